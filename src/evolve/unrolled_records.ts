import type { Codec, Fill, Read } from "../codec/codec.ts";
import { isRecord } from "../codec/messages.ts";
import type { MemoryView, Region } from "../memory/memory.ts";
import { formatNamed, formatOf, type NumberFormat } from "../types/shared/numbers.ts";
import type { ScalarKind } from "../types/shared/scalar.ts";

// Reads and writes the records of a long slice where no code may be generated. V8 learns one name
// at each place that says `record[name]`, and a loop over fields is one place for them all. So the
// first fields have a line each, and short slices, which would teach it other names, stay away.

const F64 = /* @__PURE__ */ formatNamed("f64");
const U32 = /* @__PURE__ */ formatNamed("u32");

interface Field {
  readonly name: string;
  readonly offset: number;
  readonly format: NumberFormat;
  readonly kind: ScalarKind<unknown>;
}

/** The fields of a struct of scalars, which is the one type with both `fields` and a `load`. */
function fieldsOf({ kind: { load, fields } }: Codec): Field[] | undefined {
  return load && fields?.codecs.map((codec, index) => ({
    name: fields.names[index],
    offset: fields.offsets[index],
    format: formatOf(codec),
    kind: codec.kind as ScalarKind<unknown>,
  }));
}

// These two call nothing for the commonest numbers, or V8 would have no room to inline them.

function get(field: Field, view: MemoryView, record: number): unknown {
  const at = record + field.offset;
  if (field.format === F64) return view.getFloat64(at, true);
  return field.format === U32 ? view.getUint32(at, true) : field.kind.scalar.get(view, at);
}

function put(field: Field, heap: Region, record: number, value: unknown): boolean {
  const at = record + field.offset;
  const isNumber = typeof value === "number";
  if (isNumber && field.format === F64) heap.view.setFloat64(at, value, true);
  else if (isNumber && field.format === U32 && value >>> 0 === value) {
    heap.view.setInt32(at, value, true);
  } // Only the general path tells a unit from a missing field.
  else return value !== undefined && field.kind.store(heap, at, value);
  return true;
}

export function unrolledReader(codec: Codec): Read | undefined {
  const fields = fieldsOf(codec);
  if (fields === undefined) return undefined;
  const [a, b, c, d, e, f, g, h] = fields as (Field | undefined)[];
  const rest = fields.slice(8);
  return ({ view }, at) => {
    const record: Record<string, unknown> = {};
    if (a) record[a.name] = get(a, view, at);
    if (b) record[b.name] = get(b, view, at);
    if (c) record[c.name] = get(c, view, at);
    if (d) record[d.name] = get(d, view, at);
    if (e) record[e.name] = get(e, view, at);
    if (f) record[f.name] = get(f, view, at);
    if (g) record[g.name] = get(g, view, at);
    if (h) record[h.name] = get(h, view, at);
    for (let index = 0; index < rest.length; index++) {
      record[rest[index].name] = get(rest[index], view, at);
    }
    return record;
  };
}

/** Unlike other short cuts it may stop half way, which does no harm where no value lies. */
export function unrolledFiller(codec: Codec): Fill | undefined {
  const fields = fieldsOf(codec);
  if (fields === undefined) return undefined;
  const [a, b, c, d, e, f, g, h] = fields as (Field | undefined)[];
  const rest = fields.slice(8);
  return (_allocator, heap, at, value) => {
    const record = value as Record<string, unknown>;
    // No handle is a plain object, and that is the quicker question.
    let fits = (record?.constructor === Object || isRecord(record)) &&
      (!a || put(a, heap, at, record[a.name])) &&
      (!b || put(b, heap, at, record[b.name])) &&
      (!c || put(c, heap, at, record[c.name])) &&
      (!d || put(d, heap, at, record[d.name])) &&
      (!e || put(e, heap, at, record[e.name])) &&
      (!f || put(f, heap, at, record[f.name])) &&
      (!g || put(g, heap, at, record[g.name])) &&
      (!h || put(h, heap, at, record[h.name]));
    for (let index = 0; fits && index < rest.length; index++) {
      fits = put(rest[index], heap, at, record[rest[index].name]);
    }
    return fits;
  };
}

import type { Codec } from "../codec/codec.ts";
import { define, type Descriptor } from "../codec/descriptor.ts";
import { ALIGNED, type Kind, PADDED } from "../codec/kind.ts";
import { writeError } from "../codec/messages.ts";
import { placeOf } from "../codec/place.ts";
import { shapeOf, type StructRepr } from "../codec/shape.ts";
import type { Forms, Input, Plain, SizedType } from "../codec/type.ts";
import { checkAddresses } from "../engine/addresses.ts";
import { dataBytes } from "../engine/bytes.ts";
import { unionLayout } from "../layout/repr.ts";
import type { Target } from "../layout/target.ts";
import { copyBytes, Region } from "../memory/memory.ts";
import { recordViewer } from "../views/record_view.ts";
import { openPlace } from "../views/view.ts";
import { FieldList, type Fields, type RecordView } from "./shared/fields.ts";
import { checkOptions } from "./shared/options.ts";
import { checkRecord, membersOfFields, recordKind } from "./shared/record.ts";

/** The type of `t.union`. One field goes in; every field comes out, and may go back in. */
export interface UnionType<F> extends SizedType {
  /** For the type checker only. */
  readonly "~forms": Forms<
    { [K in keyof F]: { readonly [Only in K]: Input<F[K]> } }[keyof F],
    { readonly [K in keyof F]: Plain<F[K]> },
    RecordView<F>
  >;
}

/** The exact bytes behind each union that was read, since no one field need cover them all. */
const snapshots = new WeakMap<object, { codec: Codec; memory: Region }>();

/** The same union on another target has the same bytes, unless it holds a word at any depth. */
function liesAlike(a: Codec, b: Codec): boolean {
  return a === b ||
    (a.type === b.type && JSON.stringify(shapeOf(a)) === JSON.stringify(shapeOf(b)));
}

function deepFreeze<V>(value: V): V {
  // That is true of a primitive as well.
  if (Object.isFrozen(value)) return value;
  Object.values(value as object).forEach(deepFreeze);
  return Object.freeze(value);
}

function unionKind(list: FieldList, repr: StructRepr, target: Target, type: Descriptor): Kind {
  const layout = unionLayout(list.layouts(target));
  const zeros = list.names.map(() => 0);
  const members = list.parts(target, { offsets: zeros, shifts: zeros }, repr.name);
  const { names, codecs } = members;
  const owner = codecs.findIndex((codec) => !codec.plain);
  if (owner >= 0) {
    throw new TypeError(
      `Cannot use ${codecs[owner].name} as the field ${JSON.stringify(names[owner])} of ` +
        "t.union: a union holds only plain data, since it cannot know which field to drop",
    );
  }
  const self = () => type.codec(target);
  return {
    ...layout,
    traits: PADDED | (recordKind(members, layout).traits & ALIGNED),
    weight: Infinity,
    members,
    write(writer, offset, value, path) {
      checkRecord(value, "an object with one field", path);
      const viewed = placeOf(value);
      if (viewed?.codec.kind === this) {
        const place = openPlace(viewed);
        if (writer.mode !== "unwrap") checkAddresses(place, writer.context.allocator, { path });
        return copyBytes(place.memory, place.address, writer.memory, offset, layout.size);
      }
      const snapshot = snapshots.get(value);
      if (snapshot !== undefined && liesAlike(snapshot.codec, self())) {
        return copyBytes(snapshot.memory, 0, writer.memory, offset, layout.size);
      }
      const given = names.filter((name) => Object.hasOwn(value, name));
      if (given.length === 0 || (given.length > 1 && writer.mode !== "json")) {
        const reason = `expected one of the fields ${names.join(", ")}, got ${given.length}`;
        throw writeError(path, TypeError, reason);
      }
      // A draft starts as zeros, so the other bytes need no clearing.
      // JSON has every field but not a NaN's bits, so a second pass mends what a NaN overwrote.
      for (const key of given.length > 1 ? [...given, ...given] : given) {
        writer.write(codecs[names.indexOf(key)], offset, value[key], { parent: path, key });
      }
    },
    read(reader, memory, address) {
      const result = {};
      for (const [index, name] of names.entries()) {
        try {
          const value = deepFreeze(reader.value(codecs[index], memory, address));
          Object.defineProperty(result, name, { value, enumerable: true });
        } catch (error) {
          if (!(error instanceof RangeError)) throw error;
          Object.defineProperty(result, name, {
            get() {
              throw error;
            },
          });
        }
      }
      const copy = Region.over(dataBytes(self(), memory, address).buffer);
      snapshots.set(result, { codec: self(), memory: copy });
      // Frozen, because a change to one field would not reach the snapshot.
      return Object.freeze(result);
    },
    blank: (open) => ({ [names[0]]: codecs[0].kind.blank(open) }),
    shape: () => ({ form: "union", repr, members: membersOfFields(members) }),
    viewer: (codec) => recordViewer({ codec, parts: members }),
    key: (memory, address) => dataBytes(self(), memory, address),
  };
}

/**
 * A `#[repr(C)]` union of plain data. An object with one field goes in, and the other bytes become
 * zeros. What comes out is a frozen object with every field, which can be written back whole.
 *
 * @example
 * ```ts
 * import { Box, t } from "@evolvebox/core";
 * import assert from "node:assert/strict";
 *
 * using bits = Box.new(t.union({ float: t.f32, int: t.u32 }), { float: 1 });
 * assert.equal(bits.value.int, 0x3f80_0000);
 * ```
 */
export function union<F extends Fields>(
  fields: F,
  options: { readonly name?: string } = {},
): UnionType<F> {
  const list = new FieldList(fields, "t.union");
  checkOptions(options, "t.union", ["name"]);
  if (list.names.length === 0) throw new TypeError("Cannot make a t.union with no field");
  const { name } = options;
  return define({
    form: "union",
    children: list.types,
    name: () => name ?? `union { ${list.names.join(", ")} }`,
    kind: (target, self) => unionKind(list, { name }, target, self),
  });
}

import { type Codec, Parts, type Viewer } from "../codec/codec.ts";
import { define } from "../codec/descriptor.ts";
import { ALIGNED, type Key, type Kind, PADDED, type Reader, type Writer } from "../codec/kind.ts";
import { type Path, writeError } from "../codec/messages.ts";
import { placeOf } from "../codec/place.ts";
import { membersOf, type Shape, type ShapeDetails, shapeOf } from "../codec/shape.ts";
import type { Forms, Input, Plain, SizedType } from "../codec/type.ts";
import { checkAddresses } from "../engine/addresses.ts";
import { dataBytes } from "../engine/bytes.ts";
import { unionLayout } from "../layout/repr.ts";
import type { Target } from "../layout/target.ts";
import { copyBytes, Region } from "../memory/memory.ts";
import { recordViewer } from "../views/record_view.ts";
import { openPlace } from "../views/view.ts";
import {
  checkOptions,
  checkRecord,
  codecsOf,
  type FieldList,
  fieldList,
  type Fields,
  layoutsOf,
  membersOfFields,
  type RecordView,
  traitsOfFields,
} from "./shared/fields.ts";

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
  return a === b || (a.type === b.type && hasSameSizes(shapeOf(a), shapeOf(b)));
}

function hasSameSizes(a: Shape, b: Shape): boolean {
  const [left, right] = [a, b].map(sizedParts);
  return a.size === b.size && left.every((part, index) => hasSameSizes(part, right[index]));
}

function sizedParts(shape: Shape): Shape[] {
  if (shape.form === "bits") return [shape.inner];
  const parts = membersOf(shape).map((member) => member.shape);
  return shape.form === "enum" ? [shape.tag, ...parts] : parts;
}

function deepFreeze<V>(value: V): V {
  // That is true of a primitive as well.
  if (Object.isFrozen(value)) return value;
  Object.values(value as object).forEach(deepFreeze);
  return Object.freeze(value);
}

class UnionKind implements Kind {
  readonly size: number;
  readonly align: number;
  readonly traits: number;
  readonly weight = Infinity;
  readonly members: Parts;
  readonly #list: FieldList;
  readonly #self: () => Codec;

  constructor(list: FieldList, label: string | undefined, target: Target, self: () => Codec) {
    const codecs = codecsOf(list, target);
    const owner = codecs.findIndex((codec) => !codec.plain);
    if (owner >= 0) {
      throw new TypeError(
        `Cannot use ${codecs[owner].name} as the field ${JSON.stringify(list.names[owner])} of ` +
          "t.union: a union holds only plain data, since it cannot know which field to drop",
      );
    }
    ({ size: this.size, align: this.align } = unionLayout(layoutsOf(list, target)));
    this.members = new Parts("record", codecs, codecs.map(() => 0), { names: list.names, label });
    this.traits = PADDED | (traitsOfFields(list, this.members, this.size) & ALIGNED);
    this.#list = list;
    this.#self = self;
  }

  write(writer: Writer, offset: number, value: unknown, path: Path): void {
    checkRecord(value, "an object with one field", path);
    const viewed = placeOf(value);
    if (viewed?.codec.kind === this) {
      const place = openPlace(viewed);
      if (writer.mode !== "unwrap") checkAddresses(place, writer.context.allocator, { path });
      return copyBytes(place.memory, place.address, writer.memory, offset, this.size);
    }
    const snapshot = snapshots.get(value);
    if (snapshot !== undefined && liesAlike(snapshot.codec, this.#self())) {
      return copyBytes(snapshot.memory, 0, writer.memory, offset, this.size);
    }
    const { names, codecs } = this.members;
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
  }

  read(reader: Reader, memory: Region, address: number): unknown {
    const { names, codecs } = this.members;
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
    const copy = Region.over(dataBytes(this.#self(), memory, address).buffer);
    snapshots.set(result, { codec: this.#self(), memory: copy });
    // Frozen, because a change to one field would not reach the snapshot.
    return Object.freeze(result);
  }

  blank(open: Set<Kind>): unknown {
    return { [this.members.names[0]]: this.members.codecs[0].kind.blank(open) };
  }

  shape(): ShapeDetails {
    const { members } = this;
    return {
      form: "union",
      repr: { name: members.label },
      members: membersOfFields(this.#list, members),
    };
  }

  viewer(codec: Codec): Viewer {
    return recordViewer({ codec, parts: this.members });
  }

  key(memory: Region, address: number): Key {
    return dataBytes(this.#self(), memory, address);
  }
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
  const list = fieldList(fields, "t.union");
  checkOptions(options, "t.union", ["name"]);
  if (list.names.length === 0) throw new TypeError("Cannot make a t.union with no field");
  const { name } = options;
  const type = define<UnionType<F> & { codec(target: Target): Codec }>({
    form: "union",
    children: list.types,
    name: () => name ?? `union { ${list.names.join(", ")} }`,
    kind: (target): Kind => new UnionKind(list, name, target, () => type.codec(target)),
  });
  return type;
}

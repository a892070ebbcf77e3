import { descriptorOf } from "../../codec/descriptor.ts";
import { membersOf, type Shape, shapeOf } from "../../codec/shape.ts";
import type { SizedType } from "../../codec/type.ts";
import { alignUp } from "../../layout/layout.ts";
import type { Target } from "../../layout/target.ts";
import * as t from "../../t.ts";
import { extentOf } from "../layout/against/compare.ts";
import type { Extent } from "../layout/against/header.ts";
import { keyOf, objectOf, quoted } from "./text.ts";

/** A descriptor and its source text, made together so that what is checked is what is written. */
export interface Described {
  readonly text: string;
  readonly type: SizedType;
  /** Whether padding stands in it for something else, which C may pass in other registers. */
  readonly isPadded?: boolean;
}

/** A field, and where the compiler put it. */
export interface Placed extends Described, Extent {
  readonly name: string;
}

/** What a struct or a union must come to. C cannot measure an unnamed member, so that has no size. */
export interface Goal {
  readonly name?: string;
  readonly size?: number;
  readonly align: number;
  readonly target: Target;
}

const PACKINGS = [undefined, 16, 8, 4, 2, 1];

export const U8: Described = { text: "t.u8", type: t.u8 };

export function shapeFor({ type }: Described, target: Target): Shape {
  return shapeOf(descriptorOf(type, "bindgen").codec(target));
}

export function wrapped(form: "array" | "bits", inner: Described, count: number): Described {
  const make = t[form] as (type: SizedType, count: number) => SizedType;
  return { ...inner, text: `t.${form}(${inner.text}, ${count})`, type: make(inner.type, count) };
}

/** A struct or a union as a member of another, from the bit `start`. */
export function nested(name: string, inner: Described, start: number, target: Target): Placed {
  return { ...inner, name, start, width: 8 * shapeFor(inner, target).size };
}

/** The fields that fill the bits from `start` to `end`: whole bytes, and bits on either side. */
function padding(start: number, end: number): Placed[] {
  if (start >= end) return [];
  const isBytes = start % 8 === 0 && end - start >= 8;
  const width = isBytes ? (end - start) & ~7 : Math.min(end - start, 8 - start % 8);
  const name = `_padding_${start >> 3}${isBytes ? "" : `_${start % 8}`}`;
  const filler = isBytes ? wrapped("array", U8, width / 8) : wrapped("bits", U8, width);
  return [{ ...filler, name, start, width, isPadded: true }, ...padding(start + width, end)];
}

function record(
  kind: "struct" | "union",
  fields: readonly Placed[],
  options: { name?: string; packed?: number; align?: number },
): Described {
  const given = Object.entries(options).filter(([, value]) => value !== undefined);
  const list = given.map(([key, it]) => `${key}: ${typeof it === "string" ? quoted(it) : it}`);
  const body = objectOf(fields.map(({ name, text }) => `${keyOf(name)}: ${text}`));
  const types = Object.fromEntries(fields.map(({ name, type }) => [name, type]));
  return {
    text: `t.${kind}(${body}${list.length > 0 ? `, { ${list.join(", ")} }` : ""})`,
    type: t[kind](types, Object.fromEntries(given)),
    isPadded: fields.some((it) => it.isPadded),
  };
}

/** The fields, with padding in every gap up to the bit `end`. */
function padded(fields: readonly Placed[], end: number): Placed[] {
  const ends = [0, ...fields.map(({ start, width }) => start + width)];
  const filled = fields.flatMap((field, at) => [...padding(ends[at], field.start), field]);
  return [...filled, ...padding(ends.at(-1)!, end)];
}

/** The plainest struct that has the compiler's layout, whatever attribute or pragma caused that. */
export function structOf(fields: readonly Placed[], goal: Goal): Described {
  const { name, size, align, target } = goal;
  for (const packed of PACKINGS) {
    for (const list of [fields, padded(fields, 0), padded(fields, 8 * (size ?? 0))]) {
      const plain = record("struct", list, { name, packed });
      const own = shapeFor(plain, target);
      const isPlaced = membersOf(own).every((it, at) => extentOf(it).start === list[at].start);
      if (!isPlaced || own.align > align || alignUp(own.size, align) < (size ?? 0)) continue;
      if (size === undefined || own.align === align) return plain;
      if (packed === undefined) return record("struct", list, { name, align });
      // A struct around it adds the alignment that a packed one cannot have.
      return structOf([nested("unnamed", record("struct", list, { packed }), 0, target)], goal);
    }
  }
  throw new TypeError("no packing puts them where the compiler does");
}

/** A union has no packing, alignment or padding of its own, so a struct around it adds those. */
export function unionOf(fields: readonly Placed[], goal: Goal): Described {
  const { name, size, align, target } = goal;
  const plain = record("union", fields, { name });
  const own = shapeFor(plain, target);
  const fits = size === undefined ? own.align <= align : own.size === size && own.align === align;
  return fits ? plain : structOf([nested("unnamed", record("union", fields, {}), 0, target)], goal);
}

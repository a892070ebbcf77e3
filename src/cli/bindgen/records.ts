import { descriptorOf } from "../../codec/descriptor.ts";
import type { SizedType } from "../../codec/type.ts";
import { alignUp, type Layout } from "../../layout/layout.ts";
import { type FieldLayout, structLayout, unionLayout } from "../../layout/repr.ts";
import type { Target } from "../../layout/target.ts";
import * as t from "../../t.ts";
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
  readonly layout: FieldLayout;
}

/** What a struct or a union must come to. C cannot measure an unnamed member, so that has no size. */
export interface Goal {
  readonly name?: string;
  readonly size?: number;
  readonly align: number;
  readonly target: Target;
}

const PACKINGS = [undefined, 16, 8, 4, 2, 1];

export function layoutOf({ type }: Described, target: Target): Layout {
  const { size, align } = descriptorOf(type, "bindgen").codec(target);
  return { size, align };
}

export function bytes(length: number): Described {
  return { text: `t.array(t.u8, ${length})`, type: t.array(t.u8, length), isPadded: true };
}

/** The fields that fill the bits from `start` to `end`: whole bytes, and bits on either side. */
function padding(start: number, end: number): Placed[] {
  if (start >= end) return [];
  const isBytes = start % 8 === 0 && end - start >= 8;
  const width = isBytes ? (end - start) & ~7 : Math.min(end - start, 8 - start % 8);
  const name = `_padding_${start >> 3}${isBytes ? "" : `_${start % 8}`}`;
  const filler = isBytes ? { ...bytes(width / 8), layout: { size: width / 8, align: 1 } } : {
    text: `t.bits(t.u8, ${width})`,
    type: t.bits(t.u8, width),
    layout: { size: 1, align: 1, bits: width },
  };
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

/** A struct of one member, which adds the packing or the alignment that the member cannot have. */
function around(inner: Described, goal: Goal): Described | undefined {
  const layout = layoutOf(inner, goal.target);
  return structOf([{ ...inner, name: "unnamed", layout, start: 0, width: 8 * layout.size }], goal);
}

/** The fields with any padding that puts each in its place, unless this packing cannot. */
function padded(fields: readonly Placed[], packed: number | undefined): Placed[] | undefined {
  const placed: Placed[] = [];
  const startOf = (field: Placed) => {
    const { offsets, shifts } = structLayout([...placed, field].map((it) => it.layout), { packed });
    return 8 * offsets.at(-1)! + shifts.at(-1)!;
  };
  for (const field of fields) {
    if (startOf(field) < field.start) placed.push(...padding(endOf(placed), field.start));
    if (startOf(field) !== field.start) return undefined;
    placed.push(field);
  }
  return placed;
}

function endOf(fields: readonly Placed[]): number {
  const last = fields.at(-1);
  return last ? last.start + last.width : 0;
}

/** The plainest struct that has the compiler's layout, whatever attribute or pragma caused that. */
export function structOf(fields: readonly Placed[], goal: Goal): Described | undefined {
  const { name, size, align } = goal;
  for (const packed of PACKINGS) {
    const placed = padded(fields, packed);
    if (placed === undefined) continue;
    const own = structLayout(placed.map((it) => it.layout), { packed });
    if (own.align > align) continue;
    if (size === undefined) return record("struct", placed, { packed });
    if (alignUp(own.size, align) < size) placed.push(...padding(endOf(placed), 8 * size));
    if (own.align === align) return record("struct", placed, { name, packed });
    if (packed === undefined) return record("struct", placed, { name, align });
    return around(record("struct", placed, { packed }), goal);
  }
}

export function unionOf(fields: readonly Placed[], goal: Goal): Described | undefined {
  const { name, size, align } = goal;
  const own = unionLayout(fields.map((it) => it.layout));
  if (own.align > align) return around(record("union", fields, {}), goal);
  const isWhole = size === undefined || (own.size === size && own.align === align);
  if (isWhole) return record("union", fields, { name });
  const { text, type } = bytes(size);
  const filler = { text: `t.aligned(${text}, ${align})`, type: t.aligned(type, align) };
  return record("union", [...fields, { ...padding(0, 8 * size)[0], ...filler }], { name });
}

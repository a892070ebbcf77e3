// In memory, each call of `t.struct` or `t.enum` makes a new type. In the store, types that are
// written alike are one, and each file of a migration folder is likely to write its own.
import { type Descriptor, sameType } from "../codec/descriptor.ts";
import { ALIGNED } from "../codec/kind.ts";
import type { SizedType } from "../codec/type.ts";
import { aligned } from "../types/aligned.ts";
import { struct } from "../types/struct.ts";
import { type Described, describeRecords, describeType } from "./format/describe_type.ts";
import { isStoredAs } from "./format/difference.ts";
import { STORED_TARGET } from "./format/stored_layout.ts";

/**
 * The type to load the old records as. It is stored as `from` is, but each field that is not `named`
 * and is written alike in `to` has its descriptor from there, so that `evolveFields` carries it.
 */
export function withKeptFields(
  action: string,
  from: Described,
  to: Described,
  named: readonly string[],
): Described {
  const [old, next] = [structOf(action, from), structOf(action, to)];
  let isChanged = false;
  const fields = old.fields.map(({ name, align, type }) => {
    const same = next.fields.find((field) => field.name === name)?.type;
    const isKept = same !== undefined && !named.includes(name) && !sameType(type, same) &&
      isAlike(action, type, same);
    isChanged ||= isKept;
    const chosen = (isKept ? same : type) as unknown as SizedType;
    return [name, align === undefined ? chosen : aligned(chosen, align)] as const;
  });
  if (!isChanged) return from;
  return describeRecords("t.struct", action, struct(Object.fromEntries(fields), old.options));
}

function structOf(action: string, { type, schema: { types: [, record] } }: Described) {
  const { name: typeName, children } = type.children[0].resolved;
  if (record?.form !== "struct") {
    throw new TypeError(
      `Cannot ${action}: ${typeName} is not a struct, so it has no fields to name. ` +
        "Give a function from the old record to the new one",
    );
  }
  const { name, packed, align } = record;
  const fields = record.fields.map((field, at) => ({ ...field, type: children[at].resolved }));
  return { fields, options: { name, packed, align } };
}

function isAlike(action: string, old: Descriptor, next: Descriptor): boolean {
  const [before, after] = [old, next].map((type) => type.codec(STORED_TARGET).kind);
  // These two decide where the field lies, and whether a packed struct may hold it.
  return before.align === after.align && ((before.traits ^ after.traits) & ALIGNED) === 0 &&
    isStoredAs(describeType(action, old).text, describeType(action, next)) &&
    isViewedAlike(old, next);
}

/** A `t.string` is stored as a `t.box(t.str)` is, but a function that reads one expects that one. */
function isViewedAlike(old: Descriptor, next: Descriptor): boolean {
  const pairs = [[old, next]];
  const met = new Map<Descriptor, Set<Descriptor>>();
  for (const [{ resolved: left }, { resolved: right }] of pairs) {
    if (left === right || met.get(left)?.has(right)) continue;
    if (left.recipe.form !== right.recipe.form) return false;
    met.set(left, (met.get(left) ?? new Set<Descriptor>()).add(right));
    left.children.forEach((child, at) => pairs.push([child, right.children[at]]));
  }
  return true;
}

import type { Descriptor } from "./descriptor.ts";

/** Whether two descriptors are one type. `assumed` holds the pairs being compared further up. */
export function sameType(a: Descriptor, b: Descriptor, assumed: Descriptor[][] = []): boolean {
  const left = a.resolved;
  const right = b.resolved;
  if (left === right) return true;
  const { form, key } = left.recipe;
  if (key === undefined || key !== right.recipe.key || form !== right.recipe.form) return false;
  if (assumed.some(([x, y]) => x === left && y === right)) return true;
  const deeper = [...assumed, [left, right]];
  return left.children.length === right.children.length &&
    left.children.every((child, index) => sameType(child, right.children[index], deeper));
}

export function checkSameType(call: string, expected: Descriptor, actual: Descriptor): void {
  if (sameType(expected, actual)) return;
  const hint = expected.name === actual.name
    ? " (two descriptors with one name are two types)"
    : "";
  throw new TypeError(`Cannot call ${call}: expected ${expected.name}, got ${actual.name}${hint}`);
}

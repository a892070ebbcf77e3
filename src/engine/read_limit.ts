import type { Codec } from "../codec/codec.ts";
import { membersOf, type Shape, shapeOf } from "../codec/shape.ts";
import { memoized } from "../memory/memoized.ts";

/** A little more, and V8 ends the process: it cannot grow the array, or has no heap left. */
const MOST_VALUES = 100_000_000;

/** The JavaScript values in a copy, down to the pointers. */
const valuesIn = /* @__PURE__ */ memoized((shape: Shape): number => {
  if (shape.form === "array") return 1 + shape.length * valuesIn(shape.element);
  const lists = shape.form === "enum"
    ? shape.variants.map(({ members }) => members)
    : [membersOf(shape)];
  const sums = lists.map((members) => members.reduce((sum, { shape }) => sum + valuesIn(shape), 1));
  return sums.reduce((most, sum) => Math.max(most, sum));
});

/** Refuses at once to copy `count` of a type, if JavaScript could not hold all their values. */
export function checkReadable(codec: Codec, count = 1): void {
  // A weight counts at least every value.
  if (count * codec.kind.weight <= MOST_VALUES || !codec.kind.shape || !codec.type.sized) return;
  const shape = shapeOf(codec);
  // One array checks its elements itself, as a slice does.
  if (count === 1 && shape.form === "array" || count * valuesIn(shape) <= MOST_VALUES) return;
  throw new RangeError(
    `Cannot copy ${count} of ${codec.name} out of memory: that makes over ${MOST_VALUES} ` +
      "values. Read the parts that you need through a view, at() or an iterator",
  );
}

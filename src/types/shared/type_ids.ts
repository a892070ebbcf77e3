import { type Descriptor, sameType } from "../../codec/descriptor.ts";
import { memoized } from "../../memory/memoized.ts";

/** Every type that has been erased. A pointer's second word is an index here, plus one. */
const erased: Descriptor[] = [];

export const typeId: (type: Descriptor) => number = /* @__PURE__ */ memoized((type) => {
  const isStructural = type.recipe.key !== undefined;
  const twin = isStructural ? erased.findIndex((other) => sameType(other, type)) : -1;
  return twin >= 0 ? twin + 1 : erased.push(type);
});

export function typeWithId(id: number): Descriptor | undefined {
  return erased[id - 1];
}

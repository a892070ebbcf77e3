import { type Descriptor, sameType } from "../../codec/descriptor.ts";

/** Every type that has been erased. A pointer's second word is an index here, plus one. */
const erased: Descriptor[] = [];
const ids = new WeakMap<Descriptor, number>();

export function typeId(type: Descriptor): number {
  let id = ids.get(type);
  if (id === undefined) {
    const isStructural = type.recipe.key !== undefined;
    const twin = isStructural ? erased.findIndex((other) => sameType(other, type)) : -1;
    ids.set(type, id = twin >= 0 ? twin + 1 : erased.push(type));
  }
  return id;
}

export function typeWithId(id: number): Descriptor | undefined {
  return erased[id - 1];
}

// Names, targets, and types with values of them, for properties that need no whole program.
import fc from "fast-check";
import { describe } from "../reference/types.ts";
import { plain, show } from "../reference/values.ts";
import { Descriptors } from "./descriptors.ts";
import { Random } from "./random.ts";
import { inputOf, randomValue, storableType } from "../records/stored_values.ts";

export const TARGETS = ["native64", "wasm32"];
export const target = fc.constantFrom(...TARGETS);
/** The digit keeps a name from being any member's. */
export const fieldName = fc.stringMatching(/^[a-z]{1,4}[0-9]$/);
export const typeName = fc.stringMatching(/^[A-Z][a-z]{1,5}[0-9]$/);
export const distinct = (item, minLength, maxLength) =>
  fc.uniqueArray(item, { minLength, maxLength });
export const times = (length, make) => Array.from({ length }, (_, index) => make(index));

/**
 * A type with no handles in it, its descriptor, and as many values of it as are wanted. Call what
 * this gives: each call starts from new descriptors and the same values.
 */
export function subjects(types = storableType) {
  return fc.noBias(fc.tuple(types, fc.nat(0xffff))).map(([type, seed]) => {
    const make = () => {
      const [random, descriptors] = [new Random(seed), new Descriptors()];
      const next = () => {
        const value = randomValue(random, type);
        return { value, input: inputOf(value), shown: show(plain(value)) };
      };
      return { type, descriptor: descriptors.of(type), descriptors, random, next };
    };
    return Object.assign(make, { [fc.toStringMethod]: () => `${describe(type)}, seed ${seed}` });
  });
}

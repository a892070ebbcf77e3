// A type with no handles in it, its descriptor, and as many values of it as a property wants.
import fc from "fast-check";
import { describe } from "../../reference/types.ts";
import { plain, show } from "../../reference/values.ts";
import { Descriptors } from "../../model/descriptors.ts";
import { Random } from "../../model/random.ts";
import { inputOf, randomValue, storableType, TARGETS } from "../../records/stored_values.ts";

export const target = fc.constantFrom(...TARGETS);

/** Call what this gives: each call starts from new descriptors and the same values. */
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

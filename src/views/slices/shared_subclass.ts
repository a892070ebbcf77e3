import type { Codec } from "../../codec/codec.ts";
import type { Lease } from "../../codec/place.ts";
import { viewerOf } from "../../engine/read.ts";
import { beneath, ElementLease } from "./element_lease.ts";
import { isTracked, type Run } from "./run.ts";

// Where no class may be generated, one of closures for each element type still lets V8 inline that
// type's views. See `shared_record_view.ts`.

interface Elements {
  at(index: number): unknown;
}

type ElementsClass = new (...args: unknown[]) => Elements;

/** A subclass of `Base` with its own `at`, which looks in the run that `runOf` gives. */
export function sharedSubclass<C, Self>(
  Base: { readonly name: string },
  element: Codec,
  runOf: (self: Self) => Omit<Run, "element">,
): C {
  const [viewer, { size }, tracked] = [viewerOf(element), element, isTracked(element)];
  class Special extends (Base as ElementsClass) {
    override at(index: number): unknown {
      const { lease, address, length } = runOf(this as Elements as Self);
      if (!(Number.isInteger(index) && index >= 0 && index < length)) return super.at(index);
      lease.view;
      const at = address + index * size;
      return viewer(tracked ? new ElementLease(beneath(lease), at, size) : lease, at);
    }
  }
  return Object.defineProperty(Special, "name", { value: Base.name }) as C;
}

/** The same for a run that never changes, which its constructor takes first. */
export function sharedFixed<C>(Base: { readonly name: string }, element: Codec): C {
  class Fixed extends (Base as ElementsClass) {
    static readonly runOf = (self: Fixed) => self.#run;
    readonly #run: Omit<Run, "element">;

    constructor(lease: Lease, address: number, length: number, ...args: unknown[]) {
      super(...args);
      this.#run = { lease, address, length };
    }
  }
  Object.defineProperty(Fixed, "name", { value: Base.name });
  return sharedSubclass(Fixed, element, Fixed.runOf);
}

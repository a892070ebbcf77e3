import { Bump, Heap } from "../../mod.ts";
import { checkModel } from "./run_model.ts";
import { SUITES } from "./suites.ts";

const ALLOCATORS = {
  Heap: (target) => new Heap({ target }),
  Bump: (target) => new Bump({ parent: new Heap({ target }), capacity: 64 }),
};

/** `assertAccessors()` runs after each model, to show which accessors it really used. */
export function registerSuites(accessors, assertAccessors) {
  for (const suite of SUITES.filter((suite) => suite.accessors === accessors)) {
    const { allocator, target, family } = suite;
    Deno.test(`${family} match the interpreter: ${target} ${allocator}, ${accessors} accessors`, () => {
      checkModel(() => ALLOCATORS[allocator](target), suite);
      assertAccessors();
    });
  }
}

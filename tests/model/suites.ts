import { Bump, Heap } from "../../mod.ts";
import { FAMILIES } from "./commands.ts";
import { checkModel } from "./run_model.ts";

const ALLOCATORS = {
  Heap: (target) => new Heap({ target }),
  Bump: (target) => new Bump({ parent: new Heap({ target }), capacity: 64 }),
};

/** Makes a test of each row [family, allocator, target, runs]. */
export function testSuites(label, rows, { firstSalt = 0, afterStep }) {
  for (const [index, [family, allocator, target, runs]] of rows.entries()) {
    const [plans, salt, resets] = [FAMILIES[family], firstSalt + index, allocator === "Bump"];
    Deno.test(`${family} match the interpreter: ${target} ${allocator}, ${label}`, () => {
      checkModel(() => ALLOCATORS[allocator](target), { plans, runs, salt, resets, afterStep });
    });
  }
}

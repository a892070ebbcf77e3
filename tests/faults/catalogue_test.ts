import assert from "node:assert/strict";
import { CATALOGUE } from "./catalogue.ts";
import { fault, planted, ROOT } from "./fault.ts";

Deno.test("every fault can still be planted in src/", () => {
  const stale = Object.values(CATALOGUE).flat().flatMap((each) => {
    try {
      planted(each, Deno.readTextFileSync(new URL(each.file, ROOT)));
      return [];
    } catch (error) {
      return [error.message];
    }
  });
  assert.deepEqual(stale, []);
});

Deno.test("a fault must match exactly once, whatever the spacing", () => {
  const swap = fault("swap", "a.ts", "f(a, b)", "f(b, $&)");
  assert.equal(planted(swap, "x = f(a,\n  b);"), "x = f(b, $&);");
  assert.throws(() => planted(swap, "g(a, b)"), /0 times/);
  assert.throws(() => planted(swap, "f(a, b) + f(a, b)"), /2 times/);
});

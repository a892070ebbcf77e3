// Runs this folder's tests again where no code may be generated, as under a content security policy.
import assert from "node:assert/strict";

let refusals = 0;
globalThis.Function = function () {
  refusals++;
  throw new EvalError("Code generation is forbidden");
};

const SLOW_OR_SELF = ["depth_test.ts", "fallback_test.ts"];

for (const { name } of Deno.readDirSync(import.meta.dirname)) {
  if (!SLOW_OR_SELF.includes(name)) await import(`./${name}`);
}

Deno.test("the library asked to generate code once, and did without", async () => {
  const { Box, t } = await import("../../mod.ts");
  assert.equal(Box.new(t.u8, 1).intoInner(), 1);
  assert.equal(refusals, 1);
});

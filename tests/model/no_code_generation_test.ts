// Other programs, where `new Function` throws, as it does under a content security policy.
import assert from "node:assert/strict";
import { watchFunction } from "../support/watch_function.ts";

const attempts = watchFunction({ refuse: true });
const { Box, t } = await import("../../mod.ts");
const { testSuites } = await import("./suites.ts");

testSuites("without generated code", [
  ["boxes", "Heap", "native64", 200],
  ["boxes", "Heap", "wasm32", 150],
  ["boxes", "Bump", "native64", 50],
  ["boxes", "Bump", "wasm32", 50],
  ["collections", "Heap", "wasm32", 100],
  ["collections", "Bump", "native64", 40],
], { firstSalt: 10 });

Deno.test("the library asks to generate code once, since a policy reports every refusal", () => {
  Box.new(t.struct({ x: t.u8 }), { x: 1 }).drop();
  assert.equal(attempts.count, 1);
});

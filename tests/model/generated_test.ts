import assert from "node:assert/strict";
import { Heap } from "../../mod.ts";
import { FAMILIES } from "./commands.ts";
import { missingFrom, noteStep } from "./coverage.ts";
import { checkModel } from "./run_model.ts";
import { testSuites } from "./suites.ts";

const reached = new Set();
const afterStep = (world, step) => noteStep(reached, world, step);

testSuites("with generated code", [
  ["boxes", "Heap", "native64", 450],
  ["boxes", "Heap", "wasm32", 300],
  ["boxes", "Bump", "native64", 100],
  ["boxes", "Bump", "wasm32", 100],
  ["collections", "Heap", "native64", 200],
  ["collections", "Bump", "wasm32", 80],
], { afterStep });

// Those programs miss a few of the rarest paths, so more are drawn from just the calls concerned.
Deno.test("the programs reach every operation, failure path and kind of type", () => {
  assert.ok(reached.size > 0, "This test counts what those above it reach, so run them too");
  for (let salt = 100; salt < 200 && missingFrom(reached).length > 0; salt++) {
    const calls = missingFrom(reached).map((path) => path.replace(/^try /, ""));
    const plans = FAMILIES.all.filter((plan) => calls.some((call) => call.startsWith(plan)));
    if (plans.length > 0) checkModel(() => new Heap(), { plans, runs: 5, salt, afterStep });
  }
  assert.deepEqual(missingFrom(reached), []);
});

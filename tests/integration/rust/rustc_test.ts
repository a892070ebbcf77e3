import assert from "node:assert/strict";
import { assertLayouts, assertTranscript } from "../../reference/agreement.ts";
import { parameters } from "../../support/runs.ts";
import { layoutsFromRustc } from "./rust_layouts.ts";
import { STATEMENTS, tracesFromRustc } from "./rust_programs.ts";
import { distinctTypes, rustPrograms } from "./samples.ts";

/** The programs of one crate share much compiled code, and rustc keeps one core busy. */
const PROGRAMS_PER_CRATE = 750;
const CRATES_AT_ONCE = 2;

for (const target of ["native64", "wasm32"]) {
  const { numRuns, seed } = parameters(3000);
  Deno.test(`rustc lays out ${numRuns} types as the interpreter does on ${target} (seed ${seed})`, async () => {
    const types = distinctTypes(numRuns, seed);
    assert.equal(types.length, numRuns);
    assertLayouts(types, target, await layoutsFromRustc(types, target));
  });
}

const { numRuns, seed } = parameters(1500);
Deno.test(`rustc runs ${numRuns} programs as the interpreter does (seed ${seed})`, async () => {
  const programs = rustPrograms(numRuns, seed);
  const waiting = [...programs];
  const compileInTurn = async () => {
    while (waiting.length > 0) {
      const batch = waiting.splice(0, PROGRAMS_PER_CRATE);
      const traces = await tracesFromRustc(batch);
      batch.forEach((steps, index) => assertTranscript(steps, traces[index]));
    }
  };
  await Promise.all(Array.from({ length: CRATES_AT_ONCE }, compileInTurn));
  const used = new Set(programs.flat().map(({ op }) => op));
  assert.deepEqual(Object.keys(STATEMENTS).filter((op) => !used.has(op)), []);
});

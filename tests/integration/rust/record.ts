// Records a sample of rustc's answers, so that the interpreter is also checked without Rust.
import { runStep } from "../../reference/interpreter.ts";
import { writeRecording } from "../../reference/recording.ts";
import { World } from "../../reference/world.ts";
import { layoutsFromRustc } from "./rust_layouts.ts";
import { tracesFromRustc } from "./rust_programs.ts";
import { rustcVersion } from "./rustc.ts";
import { distinctTypes, rustPrograms } from "./samples.ts";

const SEED = 1;

/** The shortest programs that between them take every path of every operation seen. */
function mostTelling(programs) {
  const seen = new Set();
  const size = (steps) => JSON.stringify(steps).length;
  return programs.toSorted((a, b) => size(a) - size(b)).filter((steps) => {
    const before = seen.size;
    const world = new World("native64");
    for (const step of steps) {
      runStep(world, step);
      for (const note of ["", ...world.notes]) seen.add(`${step.op} ${note}`);
    }
    return seen.size > before;
  });
}

const types = distinctTypes(150, SEED);
const native64 = await layoutsFromRustc(types, "native64");
const wasm32 = await layoutsFromRustc(types, "wasm32");
const programs = mostTelling(rustPrograms(3000, SEED));
const traces = await tracesFromRustc(programs);

writeRecording([
  { compiler: await rustcVersion() },
  ...types.map((type, index) => ({ type, native64: native64[index], wasm32: wasm32[index] })),
  ...programs.map((steps, index) => ({ steps, trace: traces[index] })),
]);

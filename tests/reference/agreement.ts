// Holds the interpreter to what rustc said, live or recorded.
import assert from "node:assert/strict";
import { formatStep } from "./format.ts";
import { runStep, snapshot } from "./interpreter.ts";
import { layout } from "./layout.ts";
import { describe } from "./types.ts";
import { World } from "./world.ts";

/** `numbers` has one list [size, align, ...offsets] for each type. */
export function assertLayouts(types, target, numbers) {
  types.forEach((type, index) => {
    const { size, align, offsets = [] } = layout(type, target);
    const labelled = (list) => `${describe(type)} on ${target}: ${list}`;
    assert.equal(labelled([size, align, ...offsets.flat()]), labelled(numbers[index]));
  });
}

/** After a step, Rust prints the handles that the step used or made. */
export function isReported(step, name) {
  return name === step.subject || name === step.other || name.split("_")[0] === step.into;
}

function linesOf(world, step) {
  const { events, errors, result } = runStep(world, step);
  const state = snapshot(world);
  const names = Object.keys(state).filter((name) => isReported(step, name)).sort();
  return [
    ...events,
    ...errors.map((error) => `! ${error}`),
    ...(result === undefined ? [] : [`= ${result}`]),
    ...names.map((name) => `${name}: ${state[name]}`),
  ];
}

/** Halfway between two shortest spellings of a float, Rust and JavaScript choose differently. */
const FRACTION = /\d+\.\d+(?:e[+-]\d+)?/g;

/** `trace` has, for each step, the lines that Rust printed. */
export function assertTranscript(steps, trace) {
  const world = new World("native64");
  steps.forEach((step, index) => {
    const [interpreter, rustc] = [linesOf(world, step), trace[index]].map((each) =>
      each.join("\n").replace(FRACTION, Number)
    );
    if (interpreter === rustc) return;
    const program = steps.slice(0, index + 1).map(formatStep).join("\n");
    assert.fail(`${program}\n\nThe interpreter:\n${interpreter}\n\nrustc:\n${rustc}`);
  });
}

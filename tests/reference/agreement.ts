// Holds the interpreter to what rustc said, live or recorded.
import assert from "node:assert/strict";
import { formatStep } from "./format.ts";
import { runStep, showNamed } from "./interpreter.ts";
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

/** What a step did to the lines that show each handle. */
export function changes(before, after) {
  const nameIn = (line) => line.split(":", 1)[0];
  const gone = before.map(nameIn).filter((name) => !after.map(nameIn).includes(name));
  const changed = after.filter((line) => !before.includes(line));
  return [...changed, ...gone.map((name) => `${name}: gone`)].sort();
}

const handlesOf = (world) =>
  [...world.handles.keys()].map((name) => `${name}: ${showNamed(world, name)}`);

function linesOf(world, step) {
  const before = handlesOf(world);
  const { events, errors, result } = runStep(world, step);
  return [
    ...events,
    ...errors.map((error) => `! ${error}`),
    ...(result === undefined ? [] : [`= ${result}`]),
    ...changes(before, handlesOf(world)),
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

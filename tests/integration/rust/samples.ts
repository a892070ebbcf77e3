// Random types, and random programs kept to what Rust can express.
import fc from "fast-check";
import { commandArbitrary, newProgram, stepsOf } from "../../model/commands.ts";
import { poolArbitrary, typeArbitrary } from "../../model/type_arbitraries.ts";
import { closingSteps, runStep } from "../../reference/interpreter.ts";
import {
  children,
  describe,
  isGrowable,
  isPlain,
  isPointer,
  isUnsized,
  partType,
  reaches,
} from "../../reference/types.ts";
import { partsUsedBy, STATEMENTS } from "./rust_programs.ts";
import { reachesLongArray } from "./rust_values.ts";

const COMMANDS_PER_PROGRAM = 8;
// Programs that share types share their compiled code.
const PROGRAMS_PER_POOL = 5;

/** Paths that a Rust program cannot take. docs/testing.md gives the reasons. */
const BEYOND_RUST = [
  "second failure",
  "string copied out",
  "not cloneable",
  "no default",
  "unwritten",
  "invalid zeros",
  "leftover throws after the result",
  "extension undone",
  "index out of range",
];

export function distinctTypes(count, seed) {
  const types = new Map();
  const arbitrary = fc.noBias(typeArbitrary({ rustLayouts: true, growable: true }));
  while (types.size < count) {
    const sample = fc.sample(arbitrary, { seed: seed++, numRuns: count - types.size });
    for (const type of sample) types.set(describe(type), type);
  }
  return [...types.values()];
}

function hasTryTwin({ op, type }) {
  return /^new[UZ]|^(cloneFromRef|withCapacity|reserve)$/.test(op) ||
    (op === "new" && !isUnsized(type.inner));
}

function borrowsPackedField({ op, type, path }) {
  const holderOf = (type, { index, tag }) => partType(type, index, tag);
  return op === "replace" && path.slice(0, -1).reduce(holderOf, type).packed;
}

/** rustc drops what is left of a partly moved array piece by piece, from the last piece. */
function splitsArray({ op, type, callbacks }) {
  const ownsInArray = (type) =>
    type.kind === "array"
      ? type.length > 1 && !isPlain(type) || ownsInArray(type.inner)
      : !isPointer(type) && type.kind !== "resource" && children(type).some(ownsInArray);
  return op === "map" && ownsInArray(type.inner) && partsUsedBy(callbacks[0]).length > 0;
}

/** The programs use Rust's own `Vec` and `String`, whose `None` is not zeros. */
function zeroesGrowable({ op, type }) {
  return op.startsWith("newZeroed") && reaches(type, isGrowable);
}

function isExpressible(step, world) {
  const holdsAny = (type) => children(type).some((child) => child.inner?.kind === "any");
  const types = [step.type, step.as].filter(Boolean);
  // Only a try twin's own allocation may fail. Any other failure aborts a Rust process.
  const failure = step.faults?.failedAllocation;
  const ownAllocation = step.op === "new" ? world.allocationsTried - 1 : 0;
  const failsWell = failure === undefined ||
    (step.try && failure === ownAllocation && !world.notes.has("half-built value dropped") &&
      (step.op !== "cloneFromRef" || world.events.length === 0));
  const body = step.callbacks?.[0].body ?? [];
  return failsWell && step.op in STATEMENTS && step.type?.kind !== "evolveSlice" &&
    !borrowsPackedField(step) && !splitsArray(step) && !zeroesGrowable(step) &&
    !(step.op === "default" && reachesLongArray(step.type)) &&
    !types.some((type) => reaches(type, holdsAny)) &&
    !BEYOND_RUST.some((note) => world.notes.has(note)) &&
    body.every(({ op }) => ["new", "newVec", "extend", "move"].includes(op));
}

function programOf(pool, commands) {
  const program = newProgram("native64", pool, { watches: false });
  const kept = [];
  for (const command of commands) {
    const steps = stepsOf(command, program).map((step) =>
      step.try && !hasTryTwin(step) ? { ...step, try: false } : step
    );
    const world = program.world.fork();
    if (!steps.every((step) => runStep(world, step) && isExpressible(step, world))) continue;
    kept.push(...steps);
    program.world = world;
  }
  return [...kept, ...closingSteps(program.world)];
}

export function rustPrograms(count, seed) {
  const command = commandArbitrary([
    ...Object.keys(STATEMENTS),
    "cloneVec",
    "iterateVec",
    "cloneFromGrowable",
  ], [
    "none",
    "panic",
    "outOfMemory",
  ]);
  const commands = fc.array(command, {
    minLength: COMMANDS_PER_PROGRAM,
    maxLength: COMMANDS_PER_PROGRAM,
  });
  const numRuns = Math.ceil(count / PROGRAMS_PER_POOL);
  const pools = fc.sample(fc.noBias(poolArbitrary({ rustOnly: true })), { seed, numRuns });
  return fc.sample(commands, { seed: seed + 1, numRuns: count })
    .map((each, index) => programOf(pools[Math.floor(index / PROGRAMS_PER_POOL)], each));
}

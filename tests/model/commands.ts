// A command is { op, subjectIndex, trouble, seed }. It becomes steps only when its turn comes.
import fc from "fast-check";
import { runStep } from "../reference/interpreter.ts";
import { CONSUMING } from "../reference/operations/consuming.ts";
import { World } from "../reference/world.ts";
import { COLLECTION_PLANS } from "./collection_plans.ts";
import { addBadHandle, addMisfit } from "./literals.ts";
import { Planner } from "./planner.ts";
import { plan, PLANS } from "./plans.ts";
import { Random } from "./random.ts";

/** Operations with many paths come up more often than the rest, which weigh 1. */
const WEIGHTS = {
  new: 5,
  assign: 6,
  replace: 3,
  view: 3,
  disturbView: 4,
  map: 5,
  evolve: 4,
  evolveEach: 5,
  clone: 4,
  cloneFrom: 4,
  fromIter: 3,
  compare: 3,
  drop: 2,
  intoInner: 2,
  next: 2,
  setSlot: 2,
  assumeInit: 2,
  push: 3,
  insert: 2,
  extend: 2,
  extendEach: 3,
  retain: 2,
  reserve: 2,
  truncate: 2,
  fill: 3,
  evolveFields: 8,
};

function countOf(planner, step, counter) {
  const world = planner.world.fork();
  runStep(world, step);
  return world[counter];
}

// Each of these gives a step one kind of trouble, and tells whether the step had a place for it.

function addPanic(planner, step) {
  const { panics = [] } = step.faults ?? {};
  const first = panics.length > 0 ? panics.at(-1) + 1 : 0;
  const left = countOf(planner, step, "hooksRun") - first;
  if (left <= 0) return false;
  step.faults = { ...step.faults, panics: [...panics, first + planner.random.below(left)] };
  return true;
}

function addOutOfMemory(planner, step) {
  const count = countOf(planner, step, "allocationsTried");
  // The last one finds the most to undo.
  const fromEnd = planner.random.chance(30) ? 0 : planner.random.below(count);
  if (count > 0) step.faults = { failedAllocation: count - 1 - fromEnd };
  return count > 0;
}

const inValue = (spoil) => (planner, step) => {
  const writer = planner.random.pick((step.callbacks ?? [step]).filter((each) => each.valueType));
  return writer !== undefined && spoil(planner, writer);
};

/** A hook reaches back for the handle that is being consumed or cloned. */
function addReentry(planner, step) {
  const holdsSubject = step.op in CONSUMING || step.callbacks ||
    /^(clone(From|Field)?|(sort|binarySearch)By(Key)?|fill|retain|truncate|clear)$/.test(step.op);
  if (!holdsSubject || !step.subject || step.form === "iterator" || step.op === "write") {
    return false;
  }
  return addPanic(planner, step) && (step.faults.reenters = true);
}

function killSubject(planner, step) {
  if (!step.subject) return false;
  const op = step.form === "iterator" ? "drop" : planner.random.pick(["move", "drop"]);
  planner.emit({ op, ...planner.on(step.subject) });
  step.consumedBy = op;
  return true;
}

const TROUBLES = {
  none: [],
  panic: [addPanic],
  twoPanics: [addPanic, addPanic],
  outOfMemory: [addOutOfMemory],
  outOfMemoryAndPanic: [addOutOfMemory, addPanic],
  misfit: [inValue(addMisfit)],
  misfitAndPanic: [inValue(addMisfit), addPanic],
  badHandle: [inValue(addBadHandle)],
  reentry: [addReentry],
  useAfterMove: [killSubject],
};
const TROUBLE_WEIGHTS = {
  none: 10,
  panic: 3,
  outOfMemory: 3,
  misfit: 2,
  badHandle: 2,
  reentry: 2,
  useAfterMove: 2,
};
/** How often a command is planned before it does without its trouble. */
const ATTEMPTS = 3;

function weightedName(names, weights) {
  return fc.constantFrom(...names.flatMap((name) => Array(weights[name] ?? 1).fill(name)));
}

const COLLECTING = Object.keys(COLLECTION_PLANS);

/** The plans that one program draws from. Fewer of them meet each other more often. */
export const FAMILIES = {
  all: Object.keys(PLANS),
  boxes: Object.keys(PLANS).filter((name) => !COLLECTING.includes(name)),
  collections: [
    ...COLLECTING,
    "cloneFromGrowable",
    "assign",
    "replace",
    "evolveEach",
    "next",
    "move",
    "drop",
    "reset",
  ],
};

export function commandArbitrary(ops, troubles = Object.keys(TROUBLES)) {
  return fc.noBias(fc.record({
    op: weightedName(ops, WEIGHTS),
    subjectIndex: fc.nat(11),
    trouble: weightedName(troubles, TROUBLE_WEIGHTS),
    seed: fc.nat(0xffff),
  }));
}

/**
 * A program in the making: the reference's state, and what planning must remember. Only with `watches`
 * does a plan take views of its own accord.
 */
export function newProgram(target, pool, { watches = true } = {}) {
  return { world: new World(target), pool, names: { count: 0 }, watches };
}

export function stepsOf({ op, subjectIndex, trouble, seed }, { world, pool, names, watches }) {
  const random = new Random(seed);
  for (let attempt = 1;; attempt++) {
    const shared = { pool, names, watches, subjectIndex, random, claimed: new Set() };
    const planner = new Planner(world, shared);
    const step = plan(planner, op);
    const [isTroubled = true] = TROUBLES[trouble].map((add) => add(planner, step));
    if (isTroubled || attempt === ATTEMPTS) return [...planner.steps, step];
  }
}

// A property proves nothing about a path that its generators never take.
import { OPERATIONS, throughView } from "../reference/interpreter.ts";
import { layout } from "../reference/layout.ts";
import { VEC_CHANGES } from "../reference/operations/growing.ts";
import { reaches, SCALARS } from "../reference/types.ts";
import { MISFITS } from "./literals.ts";

const WRITING = ["type misfit", "dead handle moved", "handle moved in", "out of memory"];
const OWNING = ["half-built value dropped", "drop throws", "second failure"];
const CLONING = ["out of memory", "clone throws", "not cloneable"];
const CALLING = [
  ...["type misfit", "handle moved in", "out of memory", ...OWNING],
  ...["call throws", "callback throws", "call reenters", "leftover throws after the result"],
  "string copied out",
];
const REFUSING = [...CALLING, "err", "err holds a handle"];
const ALLOCATING = ["default", "newUninit", "newZeroed", "newUninitSlice", "newZeroedSlice"];

/** The unusual paths that each call must take, in the words of the interpreter's notes. */
const PATHS = {
  new: [...WRITING, "handle moved twice", "block refitted"],
  "try new": [...WRITING, ...OWNING],
  pin: ["out of memory"],
  "try pin": ["out of memory"],
  ...Object.fromEntries(
    ALLOCATING.flatMap((op) => [op, `try ${op}`]).map((call) => [call, ["out of memory"]]),
  ),
  fromArray: ["out of memory", "type misfit"],
  "try fromArray": ["out of memory"],
  fromIter: [...WRITING, ...OWNING, "iterator throws"],
  "try fromIter": ["out of memory", "iterator throws"],
  fromBytes: ["out of memory"],
  fromJSON: ["out of memory"],
  fromError: ["out of memory"],
  clone: [...CLONING, "half-built record", "half-built list", "clone reenters"],
  "try clone": CLONING,
  cloneFromRef: CLONING,
  "try cloneFromRef": ["out of memory"],
  cloneElsewhere: CLONING,
  cloneFrom: [...CLONING, "drop throws", "clone reenters", "drop reenters"],
  cloneField: CLONING,
  compare: ["order -1", "order 0", "order 1", "order undefined"],
  assign: [...WRITING, "drop throws", "another length"],
  replace: [...WRITING, "string copied out"],
  write: ["out of memory", "type misfit"],
  setSlot: WRITING,
  readSlot: ["unwritten", "invalid zeros"],
  assumeInit: ["unwritten", "invalid zeros"],
  drop: ["drop throws", "drop reenters"],
  dispose: ["drop throws", "dead handle disposed"],
  intoInner: ["string copied out"],
  intoArray: ["refused"],
  intoBoxedStr: ["refused"],
  downcast: ["refused"],
  next: ["exhausted"],
  nextBack: ["exhausted"],
  return: ["drop throws"],
  map: [...CALLING, "block reused"],
  "try map": [...REFUSING, "block reused"],
  evolve: CALLING,
  "try evolve": REFUSING,
  evolveEach: [...CALLING, "stopped midway"],
  "try evolveEach": [...REFUSING, "stopped midway"],
  withCapacity: ["out of memory"],
  "try withCapacity": ["out of memory"],
  push: ["type misfit", "handle moved in", "out of memory", "no room for a built value"],
  "try push": [...WRITING, "half-built value dropped"],
  insert: ["type misfit", "handle moved in", "out of memory", "index out of range"],
  extend: [...WRITING, "no room for a built value"],
  extendEach: [...WRITING, ...OWNING, "iterator throws", "extension undone"],
  pop: ["exhausted", "string copied out"],
  remove: ["index out of range", "string copied out"],
  swapRemove: ["index out of range"],
  truncate: ["drop throws", "drop reenters"],
  retain: ["call throws", "call reenters", "drop throws", "gap closed"],
  reserve: ["out of memory"],
  "try reserve": ["out of memory"],
  shrinkToFit: ["out of memory"],
  freeze: ["out of memory"],
  evolveFrom: ["out of memory", "realigned", "block reused"],
  swap: ["index out of range"],
  sortBy: ["call throws", "call reenters"],
  sortByKey: ["call throws", "call reenters"],
  binarySearchBy: ["found", "not found", "call throws"],
  binarySearchByKey: ["found", "not found", "call throws"],
  fill: [...CLONING, "type misfit", "handle moved in", "drop throws"],
  evolveFields: [...CALLING.filter((note) => note !== "string copied out"), ...[
    "field with no source",
    "stopped midway up",
    "stopped midway down",
  ]],
};

const KINDS = [
  ...Object.keys(SCALARS),
  ...["struct", "array", "union", "enum", "option", "slice", "str", "cstr", "any", "box", "string"],
  ...["evolveBox", "evolveSlice", "vec", "resource", "host", "self", "chars", "ref", "aligned"],
];

const TRAITS = ["packed", "align", "bare", "width", "bigEndian", "values", "growable"];

function noteTypes(reached, { type }, target) {
  reaches(type, (part) => {
    reached.add(part.kind);
    for (const trait of TRAITS) if (part[trait]) reached.add(trait);
    if (part.kind === "resource" && layout(part, target).size === 0) reached.add("empty resource");
  });
}

/** Adds to `reached` what the interpreter has just done. */
export function noteStep(reached, world, step) {
  const call = `${step.try || step.fallible ? "try " : ""}${step.op}`;
  if (!world.failed) reached.add(call);
  if (step.subject && !["dispose", "return"].includes(step.op)) {
    reached.add(`subject of ${step.op}`);
  }
  for (const note of world.notes) reached.add(`${call}: ${note}`).add(note);
  for (const view of world.views.values()) {
    reached.add(`view: ${throughView(world, view).stale ?? "live"}`);
  }
  if (step.op === "new") noteTypes(reached, step, world.target);
}

const ALWAYS_FAIL = ["outOfRange", "consumeBorrowed"];
const VIEW_FATES = [
  "live",
  "owner consumed",
  "pointer overwritten",
  "other variant",
  "element moved",
];

/** What no program has done, each as "call: path" or as a name. */
export function missingFrom(reached) {
  const ops = Object.keys(OPERATIONS);
  const wanted = [
    ...ops.map((op) => ALWAYS_FAIL.includes(op) ? `subject of ${op}` : op),
    ...Object.entries(PATHS)
      .flatMap(([call, notes]) => [call, ...notes.map((note) => `${call}: ${note}`)]),
    ...ops.filter((op) => reached.has(`subject of ${op}`)).map((op) => `${op}: use after move`),
    ...[...Object.keys(MISFITS), "foreign"].map((name) => `${name} misfit`),
    ...VEC_CHANGES.map((op) => `${op}: in a field`),
    ...["capacity reused", "capacity grown"].map((note) => `cloneFrom: ${note}`),
    ...[...KINDS, ...TRAITS, "empty resource"],
    ...VIEW_FATES.map((fate) => `view: ${fate}`),
  ];
  return wanted.filter((each) => !reached.has(each));
}

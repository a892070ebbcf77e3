// For each operation, how to plan a step of it. `p` is the Planner.
import {
  array,
  box,
  evolving,
  isPlain,
  leaf,
  partType,
  sameType,
  slice,
} from "../reference/types.ts";
import { nodesOf, plain, show } from "../reference/values.ts";
import { BORROW_PLANS } from "./borrowing.ts";
import { COLLECTION_PLANS, elementType } from "./collection_plans.ts";
import { PLACE_PLANS } from "./place_plans.ts";
import {
  boxOf,
  hasForm,
  isKind,
  isSized,
  maybeTry,
  onBox,
  onForms,
  onMatchingBox,
  onSizedBox,
  onSliceBox,
  READABLE,
} from "./subjects.ts";
import { roundTrips } from "./type_arbitraries.ts";

const BYTES = slice(leaf("u8"));

const onMadeBy = (p, matches, op) => p.onSome(matches, () => p.emit(plan(p, op, { try: false })));
const onAny = (p) => onMadeBy(p, boxOf(isKind("any")), "intoAny");
const onIterator = (p) => onMadeBy(p, hasForm("iterator"), "intoIter");
const onUninitSlice = (p) =>
  onMadeBy(p, (handle) => handle.form === "uninitSlice" && handle.value.slots.length > 0, "slots");
const onEverything = (p) => onForms(p, ...READABLE, "uninit", "uninitSlice", "iterator");

const making = (p, type, rest) => ({ type, ...rest, ...maybeTry(p), into: p.name() });
const filled = (p, type, options) => making(p, type, p.writing(partType(type), options));
const reserved = (p, length) => making(p, box(slice(p.sizedType())), { length });

function stagesOf(p, kind, count) {
  const stages = [p.sizedType()];
  while (stages.length < count) stages.push(p.successorOf(stages.at(-1)));
  return evolving(kind, stages, 0);
}

function endings(p, fallible) {
  const ending = p.random.pick([
    "return",
    "return",
    "return",
    "throw",
    fallible ? "err" : "return",
  ]);
  const failsAt = p.random.below(60);
  return (index, count) => index === failsAt % count ? ending : "return";
}

function evolve(p, form) {
  const canEvolve = (handle) =>
    handle.form === form && handle.value.type.position + 1 < handle.value.type.stages.length;
  const step = p.onSome(canEvolve, () => p.make(stagesOf(p, form, 2 + p.random.below(2))));
  const fallible = p.random.chance(50);
  return { ...p.evolving(step, endings(p, fallible)), fallible };
}

function guessType(p, step) {
  const [{ type }] = p.valueOf(step).parts;
  return { ...step, as: p.random.chance(40) ? p.sizedType() : type };
}

const slotOf = (p, step) => ({ ...step, index: p.random.below(p.valueOf(step).slots.length) });

export const PLANS = {
  ...PLACE_PLANS,
  ...BORROW_PLANS,
  ...COLLECTION_PLANS,
  new: (p) => filled(p, box(p.pointeeType())),
  newEvolveBox: (p) => ({
    op: "new",
    ...filled(p, stagesOf(p, "evolveBox", 1 + p.random.below(3))),
  }),
  newEvolveSlice: (p) => ({
    op: "new",
    ...filled(p, stagesOf(p, "evolveSlice", 1 + p.random.below(3))),
  }),
  pin: (p) => filled(p, box(p.sizedType())),
  default: (p) => making(p, box(p.pointeeType())),
  newUninit: (p) => making(p, box(p.sizedType())),
  newZeroed: (p) => making(p, box(p.sizedType())),
  newUninitSlice: (p) => reserved(p, p.random.below(4)),
  newZeroedSlice: (p) => reserved(p, p.random.below(4)),
  slots: (p) => ({
    op: p.random.pick(["newUninitSlice", "newZeroedSlice"]),
    ...reserved(p, 1 + p.random.below(2)),
  }),
  fromArray: (p) => filled(p, box(slice(p.sizedType()))),
  fromIter(p) {
    const length = p.random.pick([0, 1, 2, 3, 4, 5, 5, 9]);
    return { ...filled(p, box(slice(elementType(p))), { length }), throws: p.random.chance(15) };
  },
  fromError: (p) => ({ type: box(leaf("host")), value: p.name("js"), into: p.name() }),
  fromBytes(p) {
    // No bytes cannot say how many empty elements there were.
    const tellsLength = (type, { block }) => type.kind !== "slice" || block.size > 0;
    return onBox(
      p,
      (type, value) => isPlain(type) && tellsLength(type, value),
      () => p.sizedType(isPlain, BYTES),
    );
  },
  fromJSON(p) {
    const isExact = (value) => !nodesOf(value).some((part) => show(plain(part)) === "-0");
    const step = onMatchingBox(p, roundTrips);
    return isExact(p.valueOf(step)) ? step : { op: "read", ...step };
  },

  drop: onEverything,
  dispose: onEverything,
  move: (p) => onForms(p, ...READABLE, "uninit", "uninitSlice"),
  leak: (p) => onForms(p, "box"),
  rawRoundTrip: (p) => onForms(p, "box"),
  intoPin: (p) => onForms(p, "box"),
  intoInner: (p) =>
    p.onSome(
      (handle) => boxOf(isSized)(handle) || hasForm("evolveBox", "evolveSlice")(handle),
      () => p.make(box(p.sizedType())),
    ),
  take: onSizedBox,
  write(p) {
    const step = onMadeBy(p, hasForm("uninit"), "newUninit");
    return { ...step, ...p.writing(step.type.inner) };
  },
  assumeInit: (p) =>
    onMadeBy(p, hasForm("uninit", "uninitSlice"), p.random.pick(["newZeroed", "newZeroedSlice"])),
  setSlot(p) {
    const step = slotOf(p, onUninitSlice(p));
    return { ...step, ...p.writing(step.type.inner.inner) };
  },
  readSlot: (p) => slotOf(p, onUninitSlice(p)),

  intoBoxedSlice: onSizedBox,
  intoSlice: (p) => onBox(p, isKind("array"), () => array(p.sizedType(), p.random.below(4))),
  intoArray(p) {
    const step = onSliceBox(p);
    return { ...step, length: p.valueOf(step).parts[0].parts.length + p.random.pick([0, 0, 1]) };
  },
  intoIter: onSliceBox,
  next: onIterator,
  nextBack: onIterator,
  return: onIterator,
  intoBoxedBytes: (p) => onBox(p, isKind("str"), () => leaf("str")),
  intoBoxedStr: (p) => onBox(p, (type) => sameType(type, BYTES), () => BYTES),
  intoAny: onSizedBox,
  is: (p) => guessType(p, onAny(p)),
  downcast: (p) => guessType(p, onAny(p)),

  map(p) {
    const step = onSizedBox(p);
    const [as, fallible] = [p.successorOf(step.type.inner), p.random.chance(50)];
    const callback = p.callback(p.valueOf(step).parts[0], as, endings(p, fallible)(0, 1));
    return { ...step, as, fallible, callbacks: [callback] };
  },
  evolve: (p) => evolve(p, "evolveBox"),
  evolveEach: (p) => evolve(p, "evolveSlice"),
  reset: () => ({}),
};

export function plan(planner, op, overrides) {
  return { op, ...PLANS[op](planner), ...overrides };
}

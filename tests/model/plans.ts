// For each operation, how to plan a step of it. `p` is the Planner.
import {
  array,
  box,
  evolving,
  isCloneable,
  isPlain,
  isSequence,
  isUnsized,
  leaf,
  partType,
  reachesKind,
  sameType,
  slice,
  TRACER,
} from "../reference/types.ts";
import { nodesOf, plain, show, valueAt } from "../reference/values.ts";
import { roundTrips } from "./type_arbitraries.ts";

const LARGE = array(leaf("u128"), 65);
const BYTES = slice(leaf("u8"));
const READABLE = ["box", "pinned", "evolveBox", "evolveSlice", "owned"];

const hasForm = (...forms) => ({ form }) => forms.includes(form);
const boxOf = (matches) => ({ form, value }) => form === "box" && matches(value.type.inner, value);
const isSized = (type) => !isUnsized(type);
const isKind = (kind) => (type) => type.kind === kind;
const isComparable = (type) => !reachesKind(type, "host", "any");
const hasCloneRule = (type) => !reachesKind(type, "any");
const isViewed = (type) => type.kind === "struct" || isSequence(type);
const isViewable = ({ part: { type }, holder }) =>
  holder.kind !== "evolveSlice" &&
  (isViewed(type) || type.kind === "box" || (type.variants && !type.bare));
const isPlaceIn = (holders) => ({ part, holder }) =>
  holders.includes(holder.kind) && isSized(part.type);
const maybeTry = (p) => p.random.chance(40) ? { try: true } : {};

const onBox = (p, matches, typeOf) => p.onSome(boxOf(matches), () => p.make(box(typeOf())));
const onSizedBox = (p) => onBox(p, isSized, () => p.sizedType());
const onSliceBox = (p) => onBox(p, isKind("slice"), () => slice(p.sizedType()));
const onMatchingBox = (p, matches) => onBox(p, matches, () => p.pointeeType(matches));
const onForms = (p, ...forms) => p.onSome(hasForm(...forms), () => p.make(box(p.pointeeType())));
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

function pathsOf(value, path = []) {
  const isOpaque = value.type.kind === "string" || value.type.inner?.kind === "any";
  return (isOpaque ? [] : value.parts).flatMap((part, index) => {
    const deeper = [...path, { index, tag: value.tag }];
    return [{ path: deeper, part, holder: value.type }, ...pathsOf(part, deeper)];
  });
}

/** A step on a place inside a handle. A place is { path, part, holder }. */
function atPlace(p, forms, matches, fallback) {
  const places = (value) => pathsOf(value).filter(matches);
  const step = p.onSome(
    ({ form, value }) => forms.includes(form) && places(value).length > 0,
    () => p.make(box(array(fallback(), 2))),
  );
  return { ...step, path: p.random.pick(places(p.valueOf(step)))?.path };
}

function overwriting(p, forms, holders) {
  const step = atPlace(p, forms, isPlaceIn(holders), () => p.sizedType());
  return { ...step, ...p.writing(valueAt(p.valueOf(step), step.path).type) };
}

/** A second box of the subject's type: a live one, a new one, or a clone with one change. */
function withOther(p, step) {
  const [live] = p.unclaimed(({ form, value }) =>
    form === "box" && sameType(value.type, step.type)
  );
  if (live && p.random.chance(50)) return { ...step, other: p.claim(live) };
  if (!isCloneable(step.type) || !hasCloneRule(step.type) || p.random.chance(50)) {
    return { ...step, other: p.make(step.type) };
  }
  const twin = p.on(p.emit({ op: "clone", ...p.on(step.subject) }));
  const places = pathsOf(p.valueOf(twin)).filter(({ part, holder }) =>
    !["option", "resource"].includes(holder.kind) && isSized(part.type)
  );
  const place = p.random.chance(70) && p.random.pick(places);
  if (place) p.emit({ op: "assign", ...twin, path: place.path, ...p.writing(place.part.type) });
  return { ...step, other: twin.subject };
}

/** Takes a view, and then changes a place on the way to it. */
function disturbView(p) {
  const isDeep = (place) => isViewable(place) && place.path.length > 1;
  const view = atPlace(p, ["box"], isDeep, () => box(array(p.sizedType(), 1)));
  p.emit({ ...view, op: "view", into: p.name("view") });
  const step = p.on(view.subject);
  if (hasCloneRule(step.type) && p.random.chance(25)) {
    return withOther(p, { ...step, op: "cloneFrom" });
  }
  const { path, part } = p.random.pick(
    pathsOf(p.valueOf(step)).filter((place) =>
      isPlaceIn(HOLDERS)(place) &&
      place.path.every(({ index }, at) => index === view.path[at]?.index)
    ),
  );
  return { ...step, op: p.random.pick(["assign", "replace"]), path, ...p.writing(part.type) };
}

function guessType(p, step) {
  const [{ type }] = p.valueOf(step).parts;
  return { ...step, as: p.random.chance(40) ? p.sizedType() : type };
}

const slotOf = (p, step) => ({ ...step, index: p.random.below(p.valueOf(step).slots.length) });
const HOLDERS = ["box", "struct", "enum", "array", "slice"];

export const PLANS = {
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
    const element = p.random.chance(15)
      ? p.random.pick([leaf("u8"), leaf("u8"), LARGE])
      : p.sizedType();
    const length = p.random.pick([0, 1, 2, 3, 4, 5, 5, 9]);
    return { ...filled(p, box(slice(element)), { length }), throws: p.random.chance(15) };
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

  clone: (p) => ({ ...onMatchingBox(p, hasCloneRule), ...maybeTry(p) }),
  cloneElsewhere: (p) => onMatchingBox(p, hasCloneRule),
  cloneFrom: (p) => withOther(p, onMatchingBox(p, hasCloneRule)),
  cloneFromRef(p) {
    const isSource = ({ part }) => isViewed(part.type) && hasCloneRule(part.type);
    const step = atPlace(p, ["box"], isSource, () => p.sizedType(hasCloneRule));
    return { ...step, ...maybeTry(p), as: valueAt(p.valueOf(step), step.path).type };
  },
  compare: (p) => withOther(p, onMatchingBox(p, isComparable)),
  read: (p) => onForms(p, ...READABLE),
  view: (p) => ({ ...atPlace(p, READABLE, isViewable, () => p.sizedType()), into: p.name("view") }),
  disturbView,
  assign: (p) => overwriting(p, READABLE, [...HOLDERS, "evolveBox"]),
  replace: (p) => overwriting(p, ["box", "evolveBox", "owned"], HOLDERS),
  outOfRange(p) {
    const step = atPlace(p, READABLE, ({ part }) => isSequence(part.type), () => TRACER);
    const { length } = valueAt(p.valueOf(step), step.path).parts;
    return { ...step, index: p.random.pick([length, length + 7, -length - 1, 0.5]) };
  },
  consumeBorrowed: (p) => ({
    ...atPlace(
      p,
      ["box"],
      ({ part }) => part.type.kind === "box" && isSized(part.type.inner),
      () => box(TRACER),
    ),
    call: p.random.pick(["drop", "move", "intoInner", "intoRaw", "leak", "write"]),
  }),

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

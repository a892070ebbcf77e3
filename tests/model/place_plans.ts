// Plans for the operations that read, change or clone a place inside a handle. `p` is the Planner.
import { remembered } from "../reference/remembered.ts";
import {
  array,
  box,
  evolving,
  GROWABLE_STRING,
  isCloneable,
  isGrowable,
  isPlain,
  isSequence,
  isUnsized,
  leaf,
  option,
  resource,
  sameType,
  slice,
  struct,
  TRACER,
  vec,
} from "../reference/types.ts";
import { valueAt } from "../reference/values.ts";
import {
  hasCloneRule,
  hasForm,
  isComparable,
  isSized,
  maybeTry,
  onForms,
  onMatchingBox,
  READABLE,
} from "./subjects.ts";

const HOLDERS = ["box", "struct", "enum", "array", "slice"];

const isViewed = (type) => type.kind === "struct" || isSequence(type);
const isBorrowed = ({ kind }) => kind === "box" || kind === "vec";
export const isViewable = ({ part: { type }, holder }) =>
  !["evolveSlice", "vec"].includes(holder.kind) &&
  (isViewed(type) || isBorrowed(type) || (type.variants && !type.bare));
const isPlaceIn = (holders) => ({ part, holder }) =>
  holders.includes(holder.kind) && isSized(part.type);

export const pathsOf = remembered((value) => placesIn(value, []));

function placesIn(value, path) {
  const isOpaque = value.type.kind === "string" || value.type.inner?.kind === "any";
  return (isOpaque ? [] : value.parts).flatMap((part, index) => {
    const deeper = [...path, { index, tag: value.tag }];
    return [{ path: deeper, part, holder: value.type }, ...placesIn(part, deeper)];
  });
}

/** A step on a place inside a handle. A place is { path, part, holder }. */
export function atPlace(p, forms, matches, fallback) {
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

/** Assigns a whole slice or text, which must keep its length. */
function assignUnsized(p) {
  const isWhole = ({ part }) => isUnsized(part.type);
  const step = atPlace(
    p,
    READABLE,
    isWhole,
    () => box(p.random.pick([slice(p.sizedType()), leaf("str")])),
  );
  const { type, parts } = valueAt(p.valueOf(step), step.path);
  return {
    ...step,
    op: "assign",
    ...p.writing(type, { length: parts.length + p.random.pick([0, 0, 0, 1]) }),
  };
}

/** Assigns plain data from a view into the same handle, at times from the very place assigned. */
function assignFromView(p) {
  const isCopyable = (place) =>
    isPlaceIn(HOLDERS)(place) && isViewable(place) && isPlain(place.part.type);
  const step = atPlace(p, ["box"], isCopyable, () => struct([p.sizedType(isPlain, leaf("i16"))]));
  const valueType = valueAt(p.valueOf(step), step.path).type;
  const { path } = p.random.pick(
    pathsOf(p.valueOf(step)).filter(({ part }) => sameType(part.type, valueType)),
  );
  return {
    ...step,
    op: "assign",
    valueType,
    value: { copyOf: step.subject, type: step.type, path },
  };
}

function assignOwned(p) {
  const takeOne = () => `${p.emit({ op: "intoInner", ...p.on(p.make(box(TRACER))) })}_0`;
  const step = p.onSome(hasForm("owned"), takeOne);
  return { ...step, op: "assign", path: [], ...p.writing(step.type) };
}

function cloneFromInside(p) {
  const isTarget = ({ part: { type } }) => type.kind === "box" && hasCloneRule(type);
  const step = atPlace(p, ["box"], isTarget, () => box(p.pointeeType(hasCloneRule)));
  return { ...step, op: "cloneFrom", other: p.make(valueAt(p.valueOf(step), step.path).type) };
}

/** Equality goes by the contents, whatever the two lists of stages are. */
function compareStages(p) {
  const type = p.random.pick([leaf("bool"), array(leaf("f32"), 1), p.sizedType(isComparable)]);
  const subject = p.claim(p.make(evolving("evolveBox", [type, TRACER], 0)));
  const other = p.make(evolving("evolveBox", [leaf("u128"), type], 1));
  return { ...p.on(subject), op: "compare", other };
}

export const PLACE_PLANS = {
  clone: (p) => ({ ...onMatchingBox(p, hasCloneRule), ...maybeTry(p) }),
  cloneElsewhere: (p) => onMatchingBox(p, hasCloneRule),
  cloneFrom: (p) => withOther(p, onMatchingBox(p, hasCloneRule)),
  cloneFromRef(p) {
    const isSource = ({ part }) => isViewed(part.type) && hasCloneRule(part.type);
    const fallback = () =>
      p.random.chance(8) ? resource(leaf("u8"), false) : p.sizedType(hasCloneRule);
    const step = atPlace(p, ["box"], isSource, fallback);
    return { ...step, ...maybeTry(p), as: valueAt(p.valueOf(step), step.path).type };
  },
  compare: (p) => withOther(p, onMatchingBox(p, isComparable)),
  read: (p) => onForms(p, ...READABLE),
  view: (p) => ({ ...atPlace(p, READABLE, isViewable, () => p.sizedType()), into: p.name("view") }),
  disturbView,
  assign: (p) => overwriting(p, READABLE, [...HOLDERS, "evolveBox"]),
  replace: (p) => overwriting(p, ["box", "evolveBox", "owned", "vec"], HOLDERS),
  outOfRange(p) {
    const step = atPlace(p, READABLE, ({ part }) => isSequence(part.type), () => TRACER);
    const { length } = valueAt(p.valueOf(step), step.path).parts;
    return { ...step, index: p.random.pick([length, length + 7, -length - 1, 0.5]) };
  },
  consumeBorrowed(p) {
    const isOwner = ({ part: { type } }) =>
      isBorrowed(type) && (isGrowable(type) || isSized(type.inner));
    const step = atPlace(p, ["box"], isOwner, () => p.random.pick([box, vec])(TRACER));
    const calls = valueAt(p.valueOf(step), step.path).type.kind === "vec"
      ? ["intoBoxedSlice", "intoIter", "intoRawParts"]
      : ["intoInner", "intoRaw", "leak"];
    return { ...step, call: p.random.pick(["drop", "move", "write", ...calls]) };
  },
  cloneFromGrowable(p) {
    const field = p.random.pick([vec(TRACER), vec(p.sizedType(hasCloneRule)), GROWABLE_STRING]);
    const step = p.on(p.make(box(p.random.pick([field, array(field, 2), option(field)]))));
    return withOther(p, { ...step, op: "cloneFrom" });
  },
  assignUnsized,
  assignFromView,
  assignOwned,
  cloneFromInside,
  compareStages,
};

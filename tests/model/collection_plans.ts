// Plans for the operations on a Vec, on every slice, and for `evolveFields`. `p` is the Planner.
import { elementsOf } from "../reference/growth.ts";
import { visitingOrder } from "../reference/operations/evolving_fields.ts";
import { handlesIn } from "../reference/ownership.ts";
import {
  array,
  box,
  evolving,
  fieldTypes,
  isSequence,
  leaf,
  reaches,
  reachesKind,
  sameType,
  slice,
  STRING,
  struct,
  TRACER,
  vec,
} from "../reference/types.ts";
import { nodesOf, valueAt } from "../reference/values.ts";
import { isViewable, pathsOf } from "./place_plans.ts";
import { boxOf, hasCloneRule, hasForm, isComparable, isKind, maybeTry } from "./subjects.ts";

/** Past the size at which `Vec` starts from one element. */
const LARGE = array(leaf("u64"), 210);
const SLICE_OWNERS = ["box", "vec", "evolveSlice"];
const always = () => true;

export function elementType(p, matches) {
  if (!p.random.chance(25)) return p.sizedType(matches);
  const named = struct([leaf("u8"), STRING]);
  return p.random.pick([leaf("u8"), leaf("u8"), leaf("unit"), named, named, box(TRACER), LARGE]);
}

function makeVec(p, element) {
  const length = element === LARGE ? 1 : p.random.pick([0, 1, 3, 4, 4, 5]);
  return p.make(vec(element), { length });
}

/** At times takes views of parts of the subject first, to see which of them the step ends. */
function watching(p, step, path = [{ index: 0 }]) {
  const isInside = (place) => path.every(({ index }, at) => index === place.path[at]?.index);
  const places = pathsOf(p.valueOf(step)).filter((place) => isInside(place) && isViewable(place));
  while (p.shared.watches && p.random.chance(45)) {
    const place = p.random.chance(70) && p.random.pick(places);
    const on = { ...step, into: p.name("view") };
    if (place) p.emit({ ...on, op: "view", path: place.path });
    else p.emit({ ...on, op: "subarray", path, range: rangeAt(p, step, path) });
  }
  return step;
}

function onVec(p, matches = always) {
  const suits = ({ form, value }) => form === "vec" && matches(value.type.inner.inner);
  return watching(p, p.onSome(suits, () => makeVec(p, elementType(p, matches))));
}

/** A step on the borrowed Vec of a `t.vec` somewhere in a handle. */
function onField(p, matches = always) {
  const fields = (value) =>
    pathsOf(value).filter(({ part: { type } }) => type.kind === "vec" && matches(type.inner.inner));
  const step = p.onSome(
    ({ form, value }) => SLICE_OWNERS.includes(form) && fields(value).length > 0,
    () => p.make(box(struct([leaf("u8"), vec(elementType(p, matches))]))),
  );
  const { path } = p.random.pick(fields(p.valueOf(step)));
  if (p.shared.watches && p.random.chance(30)) {
    p.emit({ ...step, op: "view", path, into: p.name("view") });
  }
  return { ...watching(p, step, [...path, { index: 0 }]), path };
}

const onList = (p) => p.random.chance(40) ? onField(p) : onVec(p);
const listOf = (p, step) => valueAt(p.valueOf(step), step.path ?? []);
const elementOf = (p, step) => listOf(p, step).type.inner.inner;
const lengthOf = (p, step) => elementsOf(listOf(p, step)).length;
/** Mostly an index below `limit`. */
const indexBelow = (p, limit) => p.random.chance(10) ? limit : p.random.below(limit);
const withElement = (p, step) => ({ ...step, ...p.writing(elementOf(p, step)) });
const withIndex = (p, step, past = 0) => ({
  ...step,
  index: indexBelow(p, lengthOf(p, step) + past),
});

function withItems(p, step) {
  const length = p.random.pick(elementOf(p, step) === LARGE ? [1, 2] : [0, 1, 2, 3, 5, 9]);
  return { ...step, ...p.writing(listOf(p, step).type.inner, { length }) };
}

function rangeAt(p, step, path) {
  const { length } = valueAt(p.valueOf(step), path).parts;
  const start = p.random.chance(50) ? 0 : p.random.below(length + 1);
  return [start, length - (p.random.chance(40) ? 0 : p.random.below(length - start + 1))];
}

/** A step on an array or a slice in some handle, or on a range of it. */
function onSequence(p, matches = always) {
  const sequences = (value) =>
    pathsOf(value).filter(({ part: { type } }) => isSequence(type) && matches(type.inner));
  const element = () => p.sizedType(matches);
  const step = p.onSome(
    ({ form, value }) =>
      SLICE_OWNERS.includes(form) && sequences(value).some(({ part }) => part.parts.length > 1),
    p.random.pick([
      () => makeVec(p, element()),
      () => p.make(box(slice(element())), { length: 4 }),
      () => p.make(evolving("evolveSlice", [element()], 0), { length: 3 }),
      () => p.make(box(struct([leaf("u8"), array(element(), 3)]))),
    ]),
  );
  const { path } = p.random.pick(sequences(p.valueOf(step)));
  watching(p, step, path);
  return { ...step, path, ...p.random.chance(35) && { range: rangeAt(p, step, path) } };
}

const keyForm = (p) => p.random.pick(["number", "bigint", "text", "list"]);
const sequenceOf = (p, step) => valueAt(p.valueOf(step), step.path);

/** Two structs, of which the second keeps some fields of the first. */
function twoStructs(p) {
  const isRecord = (type) => type.kind === "struct" && !type.recursive;
  const fresh = () => Array.from({ length: 1 + p.random.below(3) }, () => p.sizedType());
  const from = p.random.chance(50) ? p.sizedType(isRecord, struct(fresh())) : struct(fresh());
  const kept = from.fields.map((field) => p.random.chance(70) ? field : p.sizedType());
  const added = p.random.pick([[], [leaf("u16")], [STRING], [p.sizedType()]]);
  const fields = [...p.random.chance(30) ? kept.slice(0, -1) : kept, ...added].slice(0, 6);
  const mayPack = !reaches(struct(fields), (type) => type.align !== undefined);
  return [from, struct(fields, mayPack && p.random.chance(15) ? { packed: 1 } : {})];
}

function changeOf(p, type, field) {
  if (!p.random.chance(30) || reachesKind(type, "host", "any")) return { field };
  const { value } = p.writing(type);
  return handlesIn(value).length > 0 ? { field } : { field, constant: value };
}

function evolveFields(p) {
  const stages = twoStructs(p);
  const form = p.random.chance(25) ? "evolveBox" : "evolveSlice";
  const step = p.on(p.make(evolving(form, stages, 0)));
  const [old, next] = stages.map((type) => fieldTypes(type));
  const isNew = (field) => field >= old.length || !sameType(old[field], next[field]);
  const named = [...next.keys()].filter((field) => isNew(field) || p.random.chance(15));
  const lacks = p.random.chance(8) ? named.find(isNew) : undefined;
  const changes = named.filter((field) => field !== lacks)
    .map((field) => changeOf(p, next[field], field));
  const length = form === "evolveBox" ? 1 : lengthOf(p, step);
  const callbacks = visitingOrder(p.world, ...stages, length).flatMap((index) =>
    changes.filter(({ constant }) => constant === undefined).map(({ field }) => ({
      name: `${index}.${field}`,
      body: [],
      ending: "return",
      ...p.writing(next[field]),
    }))
  );
  if (callbacks.length > 0 && p.random.chance(15)) p.random.pick(callbacks).ending = "throw";
  return { ...step, changes, callbacks, lacks };
}

function evolvingFrom(p, step) {
  const { inner } = step.type.inner;
  return { ...step, as: evolving("evolveSlice", [inner, p.successorOf(inner)], 0) };
}

function onEvolveSlice(p) {
  const element = p.sizedType();
  const type = evolving("evolveSlice", [element, p.successorOf(element)], p.random.below(2));
  return p.onSome(hasForm("evolveSlice"), () => p.make(type));
}

const onBoxedSlice = (p) =>
  p.onSome(boxOf(isKind("slice")), () => p.make(box(slice(p.sizedType()))));

export const COLLECTION_PLANS = {
  newVec: (p) => ({ type: vec(elementType(p)), into: p.name() }),
  withCapacity: (p) => ({
    ...COLLECTION_PLANS.newVec(p),
    length: p.random.below(7),
    ...maybeTry(p),
  }),
  push: (p) => ({ ...withElement(p, onList(p)), ...maybeTry(p) }),
  insert: (p) => withElement(p, withIndex(p, onList(p), 1)),
  extend: (p) => withItems(p, onList(p)),
  extendEach: (p) => ({ ...withItems(p, onList(p)), throws: p.random.chance(15) }),
  pop: (p) => onList(p),
  remove: (p) => withIndex(p, onList(p)),
  swapRemove: (p) => withIndex(p, onList(p)),
  truncate: (p) => ({ ...onList(p), length: p.random.below(5) }),
  clear: (p) => onList(p),
  retain(p) {
    const step = onList(p);
    return { ...step, keeps: elementsOf(listOf(p, step)).map(() => p.random.chance(55)) };
  },
  reserve: (p) => ({ ...onList(p), length: p.random.pick([0, 1, 2, 5, 20]), ...maybeTry(p) }),
  shrinkToFit: (p) => onList(p),
  freeze: (p) => onVec(p),
  intoVec: onBoxedSlice,
  evolvedIntoVec: (p) => ({ ...onEvolveSlice(p), op: "intoVec" }),
  evolveFrom: (p) => evolvingFrom(p, p.random.chance(60) ? onVec(p) : onBoxedSlice(p)),
  cloneVec: (p) => ({ ...onVec(p, hasCloneRule), op: "clone", ...maybeTry(p) }),
  moveEvolvedVec(p) {
    const handle = p.claim(p.emit({ ...onEvolveSlice(p), op: "intoVec" }));
    const { type } = p.world.handles.get(handle).value;
    return { op: "new", type: box(type), valueType: type, value: { handle }, into: p.name() };
  },
  cloneField: (p) => onField(p, hasCloneRule),
  rawPartsRoundTrip: (p) => onVec(p),
  iterateVec: (p) => ({ ...onVec(p), op: "intoIter" }),

  subarray(p) {
    const step = onSequence(p);
    return { ...step, range: rangeAt(p, step, step.path), into: p.name("view") };
  },
  swap(p) {
    const step = onSequence(p);
    const [start, end] = step.range ?? [0, sequenceOf(p, step).parts.length];
    return { ...step, index: indexBelow(p, end - start), second: p.random.below(end - start) };
  },
  reverse: (p) => onSequence(p),
  sort(p) {
    const step = onSequence(p, isComparable);
    const hasNaN = nodesOf(sequenceOf(p, step)).some(({ data }) => Number.isNaN(data));
    return hasNaN ? { ...step, op: "reverse" } : step;
  },
  sortBy: (p) => onSequence(p),
  sortByKey: (p) => ({ ...onSequence(p), keyAs: keyForm(p) }),
  binarySearchBy(p) {
    const step = onSequence(p);
    p.emit({ ...step, op: "sortBy" });
    const search = { ...step, key: p.random.below(4) };
    return p.random.chance(50) ? search : { ...search, op: "binarySearchByKey", keyAs: keyForm(p) };
  },
  fill(p) {
    const step = onSequence(p, hasCloneRule);
    return { ...step, ...p.writing(sequenceOf(p, step).type.inner) };
  },

  evolveFields,
};

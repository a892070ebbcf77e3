// Plans and calls for the operations through a Ref. `via` says how the Ref is come by.
import { addressOf, Box, bytesOf, read, Ref, t } from "../../mod.ts";
import {
  array,
  isPlain,
  isPointer,
  isSequence,
  isUnsized,
  leaf,
  struct,
} from "../reference/types.ts";
import { show, valueAt } from "../reference/values.ts";
import { atPlace } from "./place_plans.ts";
import { holderOf, viewAt } from "./places.ts";
import { hasCloneRule, onMatchingBox } from "./subjects.ts";

const isPartOf = (holder) => ["struct", "enum"].includes(holder.kind) || isSequence(holder);
/** `read()` of a Ref would follow it. */
const isRef = ({ type, parts }) =>
  type.kind === "ref" || (["option", "resource"].includes(type.kind) && parts.some(isRef));
const holdsNumbers = (type) =>
  isSequence(type) && /^[uif](8|16|32|64)$/.test(type.inner.kind) && !type.inner.bigEndian;

function borrowing(p, step, ways = ["at", "field", "over"]) {
  const { inner } = step.type;
  const can = {
    at: true,
    field: !isUnsized(inner) || inner.kind === "slice",
    // No bytes cannot say how many empty elements there are.
    over: isPlain(inner) && (inner.kind !== "slice" || p.valueOf(step).block.size > 0),
  };
  return { ...step, via: p.random.pick(ways.filter((way) => can[way])) };
}

function atBorrowed(p, matches, fallback) {
  return borrowing(p, atPlace(p, ["box"], matches, fallback));
}

export const BORROW_PLANS = {
  readBorrowed: (p) => atBorrowed(p, ({ part }) => !isRef(part), () => p.sizedType()),
  // Plain data only: the box's own views cannot know that a Ref has freed what they show.
  assignBorrowed(p) {
    const isData = (place) => isPartOf(place.holder) && isPlain(place.part.type);
    const step = atBorrowed(p, isData, () => p.sizedType(isPlain, leaf("i16")));
    return { ...step, ...p.writing(valueAt(p.valueOf(step), step.path).type) };
  },
  cloneBorrowed: (p) => borrowing(p, onMatchingBox(p, hasCloneRule), ["at"]),
  addressOf: (p) =>
    atBorrowed(p, ({ holder }) => isPartOf(holder), () => struct([leaf("u8"), p.sizedType()])),
  typedArray(p) {
    const numbers = () => array(leaf(p.random.pick(["u8", "i16", "u32", "i64", "f32", "f64"])), 3);
    return atBorrowed(p, ({ part }) => holdsNumbers(part.type), numbers);
  },
};

function borrow(lib, { via, type: { inner } }, it) {
  const type = lib.types.of(inner);
  const length = inner.kind === "slice" ? it.value.length : it.layout.size;
  if (via === "over") return Ref.over(type, bytesOf(it), { target: lib.allocator.target });
  if (via === "at") {
    return Ref.at(type, type.sized ? it.address : { address: it.address, length }, lib.allocator);
  }
  using pointer = Box.new(t.ref(type.sized ? type : lib.types.of(inner.inner)), it, lib.inner);
  return type.sized ? pointer.value : pointer.value.asSlice(length);
}

/** Runs `call` on a Ref to the subject, and disposes of that. */
const throughRef = (call) => (lib, step, it) => {
  it.address;
  // An erased value has no type to give to a Ref.
  if (step.type.inner.kind === "any") return call(lib, step, it);
  using ref = borrow(lib, step, it);
  return call(lib, step, ref);
};

function blockStart(ref, type, path) {
  const holder = (length) => viewAt(ref, type, path.slice(0, length));
  const depth = path.findLastIndex((_, length) => isPointer(holder(length).type));
  return addressOf(holder(depth).view);
}

export const BORROW_CALLS = {
  readBorrowed: throughRef((_lib, { type, path }, ref) => show(read(viewAt(ref, type, path).view))),
  assignBorrowed: throughRef((lib, { type, path, valueType, value }, ref) => {
    const { view, key } = holderOf(ref, type, path);
    if (typeof key === "number") view.set(key, lib.input(valueType, value));
    else view[key] = lib.input(valueType, value);
  }),
  cloneBorrowed: throughRef((lib, { into }, ref) => void lib.handles.set(into, ref.clone())),
  addressOf: throughRef((_lib, { type, path }, ref) => {
    const { view, key } = holderOf(ref, type, path);
    return String(addressOf(view, key) - blockStart(ref, type, path));
  }),
  typedArray: throughRef((_lib, { type, path }, ref) => {
    const { view } = viewAt(ref, type, path);
    const bytes = bytesOf(view);
    // A packed struct may leave them where no typed array can start.
    if (bytes.byteOffset % (bytes.length / view.length) > 0) return show(view.read());
    return show([...view.typedArray()]);
  }),
};

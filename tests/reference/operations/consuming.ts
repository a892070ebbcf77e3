// Operations that end their subject, or turn it into another handle on the same block.
import { drop, store, takeOut } from "../ownership.ts";
import { array, box, leaf, reachesKind, sameType, slice } from "../types.ts";
import { atom, node, plain, show, utf8 } from "../values.ts";
import { failEmptySlot } from "./making.ts";

function dropSubject(world, { subject }, { value }) {
  for (const slot of value.slots ?? []) if (slot) world.leak(slot);
  drop(world, world.consume(subject));
}

function rename(world, { subject, into }, { form }) {
  world.bind(into, form, world.consume(subject));
}

/** The same block, seen as a box of `pointee`. */
function convert(world, { subject, into }, pointee, type = pointee.type) {
  const { block } = world.consume(subject);
  world.bind(into, "box", { ...node(box(type), [pointee]), block });
}

function convertIf(world, step, pointee) {
  if (!pointee) world.notes.add("refused");
  else convert(world, step, pointee);
  return pointee ? "ok" : "err";
}

function decodeUtf8(bytes) {
  const text = new TextDecoder("utf-8", { ignoreBOM: true }).decode(Uint8Array.from(bytes));
  return String(utf8(text)) === String(bytes) ? text : undefined;
}

function advance(world, { subject, into }, { value }, index) {
  const [elements] = value.parts;
  const element = elements.parts.at(index);
  if (!element) {
    world.notes.add("exhausted");
    drop(world, world.consume(subject));
    return "done";
  }
  world.update(subject, {
    ...value,
    parts: [node(elements.type, elements.parts.toSpliced(index, 1))],
  });
  takeOut(world, element, into);
  return show(plain(element));
}

export const CONSUMING = {
  drop: dropSubject,
  dispose: dropSubject,
  return: dropSubject,
  move: rename,
  rawRoundTrip: rename,
  intoPin: (world, step) => rename(world, step, { form: "pinned" }),
  intoIter: (world, step) => rename(world, step, { form: "iterator" }),
  next: (world, step, handle) => advance(world, step, handle, 0),
  nextBack: (world, step, handle) => advance(world, step, handle, -1),

  intoInner(world, { subject, into }, { value }) {
    takeOut(world, world.consume(subject).parts[0], into);
    world.free(value.block);
    return show(plain(value));
  },
  take(world, { subject, into }, { value }) {
    takeOut(world, world.consume(subject).parts[0], into);
    world.bind(into, "uninit", { ...value, parts: [], slots: [undefined] });
    return show(plain(value));
  },
  leak(world, { subject }, { value }) {
    world.leak(world.consume(subject));
    return show(plain(value));
  },
  write(world, step, { value }) {
    const pointee = store(world, value.type.inner, step.value);
    if (pointee) convert(world, step, pointee);
  },
  assumeInit(world, step, { form, value }) {
    const { type, slots } = value;
    if (slots.includes(undefined)) return failEmptySlot(world, value);
    convert(world, step, form === "uninit" ? slots[0] : node(type.inner, slots));
  },
  intoBoxedSlice(world, step, { value }) {
    convert(world, step, node(slice(value.type.inner), value.parts));
  },
  intoSlice(world, step, { value: { parts: [{ type, parts }] } }) {
    convert(world, step, node(slice(type.inner), parts));
  },
  intoArray(world, step, { value: { parts: [{ type, parts }] } }) {
    const fits = parts.length === step.length;
    return convertIf(world, step, fits && node(array(type.inner, step.length), parts));
  },
  intoBoxedBytes(world, step, { value }) {
    const bytes = utf8(plain(value)).map((byte) => atom(leaf("u8"), byte));
    convert(world, step, node(slice(leaf("u8")), bytes));
  },
  intoBoxedStr(world, step, { value }) {
    const text = decodeUtf8(plain(value));
    return convertIf(world, step, text !== undefined && atom(leaf("str"), text));
  },
  intoAny: (world, step, { value }) => convert(world, step, value.parts[0], leaf("any")),
  downcast(world, step, { value: { parts: [pointee] } }) {
    return convertIf(world, step, sameType(pointee.type, step.as) && pointee);
  },
  /** An arena forgets everything at once, and runs no destructor. What left it for good lives on. */
  reset(world) {
    for (const [name, { form, value }] of world.handles) {
      const needsArena = reachesKind(value.type, "box", "vec", "string", "evolveBox", "host");
      if (form !== "owned" || needsArena) world.consume(name);
    }
    world.blocks.clear();
    world.leaked = [];
  },
};

// Operations that make a Vec, change its length or its block, or turn it into another handle.
// With a `path`, a step works on the borrowed Vec of a `t.vec` inside its subject.
import {
  asInRust,
  elementLayout,
  elementsOf,
  emptyList,
  refit,
  withCapacity,
  withElements,
  withRoomFor,
} from "../growth.ts";
import { repeat, stagesLayout } from "../layout.ts";
import {
  allocateAll,
  drop,
  handlesIn,
  pushEach,
  refitMoved,
  resolve,
  takeOut,
} from "../ownership.ts";
import { box, partType, vec } from "../types.ts";
import { nodesOf, plain, show, valueAt, withValueAt } from "../values.ts";

const cut = (world, { subject, path = [] }, first) => world.cut(subject, path, first);
const listAt = (world, { subject, path = [] }) => valueAt(world.handles.get(subject).value, path);

/** Makes `next` the step's Vec. A new block ends every view of its elements. */
function settle(world, step, next) {
  if (!next) return;
  const { subject, path = [] } = step;
  if (next.block !== listAt(world, step).block) cut(world, step, -1);
  world.update(subject, withValueAt(world.handles.get(subject).value, path, next));
}

/** Puts the values of `literals` before `index`. They stay the caller's if anything fails. */
function splice(world, step, list, index, literals) {
  const checked = resolve(world, partType(list.type), literals);
  const refitted = checked && refitMoved(world, checked, literals);
  const newest = world.blocksMade;
  const placed = refitted && allocateAll(world, refitted);
  if (!placed) return;
  const roomy = withRoomFor(world, list, elementsOf(list).length + literals.length);
  if (!roomy) {
    const made = nodesOf(placed).map(({ block }) => block).filter((block) => block?.id > newest);
    if (made.length > 0) world.notes.add("no room for a built value");
    return made.sort((a, b) => b.id - a.id).forEach((block) => world.free(block));
  }
  for (const name of handlesIn(literals)) world.consume(name);
  if (index < elementsOf(list).length) cut(world, step, index);
  settle(world, step, withElements(roomy, elementsOf(list).toSpliced(index, 0, ...placed.parts)));
}

function takeAt(world, step, list, index, rest) {
  const element = elementsOf(list)[index];
  if (!element) return world.fail("RangeError", "index out of range");
  settle(world, step, withElements(list, rest(elementsOf(list))));
  takeOut(world, element, step.into);
  return show(plain(element));
}

function remove(world, step, list, index) {
  if (elementsOf(list)[index]) cut(world, step, index);
  return takeAt(world, step, list, index, (elements) => elements.toSpliced(index, 1));
}

function truncate(world, step, list, length) {
  const excess = elementsOf(list).slice(length);
  if (excess.length > 0) cut(world, step, length);
  settle(world, step, withElements(list, elementsOf(list).slice(0, length)));
  for (const element of excess) drop(world, element);
}

function turnInto(world, { subject, into }, form, type, list) {
  if (!list) return;
  world.consume(subject);
  world.bind(into, form, { ...list, type });
}

const shrunk = (world, list) => withCapacity(world, list, elementsOf(list).length);

/** Each gets the Vec that its step works on. */
const CHANGES = {
  push(world, step, list) {
    if (step.try) settle(world, step, pushEach(world, list, [step.value]));
    else splice(world, step, list, elementsOf(list).length, [step.value]);
  },
  insert(world, step, list) {
    if (step.index > elementsOf(list).length) return world.fail("RangeError", "index out of range");
    splice(world, step, list, step.index, [step.value]);
  },
  extend: (world, step, list) => splice(world, step, list, elementsOf(list).length, step.value),
  extendEach(world, step, list) {
    const longer = pushEach(world, list, step.value);
    if (step.throws && !world.failed) world.fail("Panic", "iterator throws");
    if (!world.failed) return settle(world, step, longer);
    const added = elementsOf(longer).slice(elementsOf(list).length);
    if (added.length > 0) world.notes.add("extension undone");
    settle(world, step, withElements(longer, elementsOf(list)));
    for (const element of added) drop(world, element);
  },

  pop(world, step, list) {
    const { length } = elementsOf(list);
    if (length > 0) return remove(world, step, list, length - 1);
    world.notes.add("exhausted");
    return "done";
  },
  remove: (world, step, list) => remove(world, step, list, step.index),
  swapRemove(world, step, list) {
    const { subject, path = [], index } = step;
    if (elementsOf(list)[index]) {
      if (elementLayout(world, list).size > 0) {
        world.disturb(subject, [...path, { index: 0 }], (at) => at === index);
      }
      cut(world, step, elementsOf(list).length - 1);
    }
    return takeAt(world, step, list, index, (all) => all.with(index, all.at(-1)).slice(0, -1));
  },
  truncate: (world, step, list) => truncate(world, step, list, step.length),
  clear: (world, step, list) => truncate(world, step, list, 0),
  retain(world, step, list) {
    const { keeps } = step;
    if (keeps.length > 0) cut(world, step, 0);
    const kept = elementsOf(list).filter((element, index) => {
      if (world.failed || !world.hook("call", element) || keeps[index]) return true;
      drop(world, element);
    });
    if (world.failed && kept.length < keeps.length) world.notes.add("gap closed");
    settle(world, step, withElements(list, kept));
  },

  reserve(world, step, list) {
    settle(world, step, withRoomFor(world, list, elementsOf(list).length + step.length));
  },
  shrinkToFit: (world, step, list) => settle(world, step, shrunk(world, list)),
};

export const VEC_CHANGES = Object.keys(CHANGES);

const onList = (change) => (world, step) => {
  if (step.path) world.notes.add("in a field");
  return change(world, step, listAt(world, step));
};

export const GROWING = {
  ...Object.fromEntries(VEC_CHANGES.map((name) => [name, onList(CHANGES[name])])),
  newVec: (world, { type, into }) => world.bind(into, "vec", emptyList(world, type)),
  withCapacity(world, { type, length, into }) {
    world.bind(into, "vec", withCapacity(world, emptyList(world, type), length));
  },

  freeze: (world, step, { value }) =>
    turnInto(world, step, "box", box(value.type.inner), shrunk(world, value)),
  rawPartsRoundTrip: (world, step, { value }) =>
    turnInto(world, step, "vec", value.type, asInRust(world, value)),
  intoVec: (world, step, { value }) =>
    turnInto(world, step, "vec", vec(partType(value.type).inner), value),
  evolveFrom(world, step, { value }) {
    const { block } = value;
    const needed = repeat(stagesLayout(step.as.stages, world.target), elementsOf(value).length);
    const [size, align] = ["size", "align"].map((key) => Math.max(block[key], needed[key]));
    const list = refit(world, value, { size, align });
    if (list?.block === block) world.notes.add("block reused");
    turnInto(world, step, "evolveSlice", step.as, list);
  },
};

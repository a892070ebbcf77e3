// Operations that make a Vec, change its length or its block, or turn it into another handle.
import {
  elementLayout,
  elementsOf,
  emptyList,
  pushEach,
  refit,
  withCapacity,
  withElements,
  withRoomFor,
} from "../growth.ts";
import { repeat, stagesLayout } from "../layout.ts";
import { allocateAll, drop, handlesIn, resolve, takeOut } from "../ownership.ts";
import { box, partType, vec } from "../types.ts";
import { nodesOf, plain, show } from "../values.ts";

const ELEMENTS = [{ index: 0 }];

/** Ends the views of the elements from `first` on, and of each range that holds one of them. */
function cut(world, subject, list, first) {
  const isHollow = elementLayout(world, list).size === 0;
  if (!isHollow) world.disturb(subject, ELEMENTS, (index) => index >= first);
  world.endRanges(subject, (end) => isHollow || end > first);
}

/** Makes `next` the subject's value. A new block ends every view. */
function settle(world, subject, next) {
  const { value } = world.handles.get(subject);
  if (next && next.block !== value.block) cut(world, subject, value, -1);
  if (next) world.update(subject, next);
}

/** Puts the values of `literals` before `index`. They stay the caller's if anything fails. */
function splice(world, subject, list, index, literals) {
  const newest = world.blocksMade;
  const checked = resolve(world, partType(list.type), literals);
  const placed = checked && allocateAll(world, checked);
  if (!placed) return;
  const roomy = withRoomFor(world, list, elementsOf(list).length + literals.length);
  if (!roomy) {
    const made = nodesOf(placed).map(({ block }) => block).filter((block) => block?.id > newest);
    if (made.length > 0) world.notes.add("no room for a built value");
    return made.sort((a, b) => b.id - a.id).forEach((block) => world.free(block));
  }
  for (const name of handlesIn(literals)) world.consume(name);
  if (index < elementsOf(list).length) cut(world, subject, list, index);
  settle(
    world,
    subject,
    withElements(roomy, elementsOf(list).toSpliced(index, 0, ...placed.parts)),
  );
}

function takeAt(world, { subject, into }, list, index, rest) {
  const element = elementsOf(list)[index];
  if (!element) return world.fail("RangeError", "index out of range");
  world.update(subject, withElements(list, rest(elementsOf(list))));
  takeOut(world, element, into);
  return show(plain(element));
}

function remove(world, step, list, index) {
  if (elementsOf(list)[index]) cut(world, step.subject, list, index);
  return takeAt(world, step, list, index, (elements) => elements.toSpliced(index, 1));
}

function truncate(world, subject, list, length) {
  const excess = elementsOf(list).slice(length);
  if (excess.length > 0) cut(world, subject, list, length);
  world.update(subject, withElements(list, elementsOf(list).slice(0, length)));
  for (const element of excess) drop(world, element);
}

function turnInto(world, { subject, into }, form, type, list) {
  if (!list) return;
  world.consume(subject);
  world.bind(into, form, { ...list, type });
}

const shrunk = (world, list) => withCapacity(world, list, elementsOf(list).length);

export const GROWING = {
  newVec: (world, { type, into }) => world.bind(into, "vec", emptyList(world, type)),
  withCapacity(world, { type, length, into }) {
    world.bind(into, "vec", withCapacity(world, emptyList(world, type), length));
  },

  push(world, { subject, value: literal, try: isTry }, { value }) {
    if (isTry) settle(world, subject, pushEach(world, value, [literal]));
    else splice(world, subject, value, elementsOf(value).length, [literal]);
  },
  insert(world, { subject, index, value: literal }, { value }) {
    if (index > elementsOf(value).length) return world.fail("RangeError", "index out of range");
    splice(world, subject, value, index, [literal]);
  },
  extend(world, { subject, value: literals }, { value }) {
    splice(world, subject, value, elementsOf(value).length, literals);
  },
  extendEach(world, { subject, value: items, throws }, { value }) {
    const longer = pushEach(world, value, items);
    if (throws && !world.failed) world.fail("Panic", "iterator throws");
    if (!world.failed) return settle(world, subject, longer);
    const added = elementsOf(longer).slice(elementsOf(value).length);
    if (added.length > 0) world.notes.add("extension undone");
    settle(world, subject, withElements(longer, elementsOf(value)));
    for (const element of added) drop(world, element);
  },

  pop(world, step, { value }) {
    const { length } = elementsOf(value);
    if (length > 0) return remove(world, step, value, length - 1);
    world.notes.add("exhausted");
    return "done";
  },
  remove: (world, step, { value }) => remove(world, step, value, step.index),
  swapRemove(world, step, { value }) {
    const { subject, index } = step;
    if (elementsOf(value)[index]) {
      if (elementLayout(world, value).size > 0) {
        world.disturb(subject, ELEMENTS, (at) => at === index);
      }
      cut(world, subject, value, elementsOf(value).length - 1);
    }
    return takeAt(world, step, value, index, (all) => all.with(index, all.at(-1)).slice(0, -1));
  },
  truncate: (world, { subject, length }, { value }) => truncate(world, subject, value, length),
  clear: (world, { subject }, { value }) => truncate(world, subject, value, 0),
  retain(world, { subject, keeps }, { value }) {
    if (keeps.length > 0) cut(world, subject, value, 0);
    const kept = elementsOf(value).filter((element, index) => {
      if (world.failed || !world.hook("call", element) || keeps[index]) return true;
      drop(world, element);
    });
    if (world.failed && kept.length < keeps.length) world.notes.add("gap closed");
    world.update(subject, withElements(value, kept));
  },

  reserve(world, { subject, length }, { value }) {
    settle(world, subject, withRoomFor(world, value, elementsOf(value).length + length));
  },
  shrinkToFit: (world, { subject }, { value }) => settle(world, subject, shrunk(world, value)),

  freeze: (world, step, { value }) =>
    turnInto(world, step, "box", box(value.type.inner), shrunk(world, value)),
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

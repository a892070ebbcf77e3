// Operations that leave their subject alive.
import { elementLayout } from "../growth.ts";
import { cloneFrom, drop, store, takeOut } from "../ownership.ts";
import { isCloneable, isPointer, isUnsized, sameType } from "../types.ts";
import { compare, plain, show, utf8, valueAt, withValueAt } from "../values.ts";
import { failEmptySlot } from "./making.ts";

const lengthOf = (items) => (typeof items === "string" ? utf8(items) : items).length;

/** Writes the step's value at its path, and gives what was there. */
function exchange(world, { subject, path, value: literal }, root) {
  const old = valueAt(root, path);
  if (
    isUnsized(old.type) && !literal.misfit && lengthOf(old.data ?? old.parts) !== lengthOf(literal)
  ) {
    return world.fail("RangeError", "another length");
  }
  const value = store(world, old.type, literal);
  if (!value) return;
  world.update(subject, withValueAt(root, path, value));
  world.overwrite(subject, path);
  return old;
}

export const ACCESSING = {
  read: (_world, _step, { value }) => show(plain(value)),
  is: (_world, { as }, { value }) => String(sameType(value.parts[0].type, as)),

  assign(world, step, { value }) {
    const old = exchange(world, step, value);
    if (old) drop(world, old);
  },
  replace(world, step, { value }) {
    const old = exchange(world, step, value);
    if (!old) return;
    takeOut(world, old, step.into);
    return show(plain(old));
  },
  outOfRange: (world) => world.fail("RangeError", "index out of range"),
  consumeBorrowed: (world) => world.fail("OwnershipError", "borrowed box consumed"),

  /**
   * A view of an enum is of one variant. A borrowed box goes through its own pointer, but a borrowed
   * Vec stands for its field, whatever block that has.
   */
  view(world, { subject, path, into }, { value }) {
    const passed = Array.from(
      { length: path.length + 1 },
      (_, n) => valueAt(value, path.slice(0, n)),
    );
    const lastPointer = passed.findLastIndex(({ type }, depth) =>
      isPointer(type) && !(type.kind === "vec" && depth === path.length)
    );
    // An element of size 0 holds nothing, so its view has nothing to lose. In a field it may refuse.
    const hollowAt = passed.slice(0, -2)
      .findLastIndex((each) => each.type.kind === "vec" && elementLayout(world, each).size === 0);
    const view = { owner: subject, path, lastPointer, tag: passed.at(-1).tag };
    const hollow = hollowAt >= 0 && { hollow: passed.at(-1), mayRefuse: hollowAt > 0 };
    world.views.set(into, { ...view, ...hollow });
  },
  cloneFrom(world, { subject, other, path = [] }, { value }) {
    const old = valueAt(value, path);
    if (!isCloneable(old.type)) return world.fail("TypeError", "not cloneable");
    const source = world.handles.get(other).value;
    world.update(subject, withValueAt(value, path, cloneFrom(world, old, source, subject, path)));
  },
  compare(world, { other }, { value }) {
    const order = compare(value, world.handles.get(other).value);
    world.notes.add(`order ${order}`);
    return `${order === 0} ${order}`;
  },
  setSlot(world, { subject, type, index, value: literal }, { value }) {
    const element = store(world, type.inner.inner, literal);
    if (!element) return;
    if (value.slots[index]) world.leak(value.slots[index]);
    world.update(subject, { ...value, slots: value.slots.with(index, element) });
  },
  readSlot(world, { index }, { value }) {
    const slot = value.slots[index];
    return slot ? show(plain(slot)) : failEmptySlot(world, value);
  },
};

// Operations through a Ref to a box. A borrow changes nothing of its own, so each is the box's.
import { layout } from "../layout.ts";
import { isPointer, isSequence } from "../types.ts";
import { plain, show, valueAt } from "../values.ts";
import { ACCESSING } from "./accessing.ts";
import { MAKING } from "./making.ts";

/** How far the place at `path` lies from the start of the last block on the way. */
function offsetAt(world, root, path) {
  return path.reduce((offset, { index, tag }, depth) => {
    const { type } = valueAt(root, path.slice(0, depth));
    if (isPointer(type)) return 0;
    if (isSequence(type)) return offset + index * layout(type.inner, world.target).size;
    return offset + (layout(type, world.target).offsets?.[tag ?? 0][index] ?? 0);
  }, 0);
}

export const BORROWING = {
  readBorrowed: (_world, { path }, { value }) => show(plain(valueAt(value, path))),
  assignBorrowed: (...args) => ACCESSING.assign(...args),
  cloneBorrowed: (...args) => MAKING.clone(...args),
  typedArray: (_world, { path }, { value }) => show(plain(valueAt(value, path))),
  addressOf(world, { path }, { value }) {
    if (valueAt(value, path).type.width) return world.fail("TypeError", "address of a bitfield");
    return String(offsetAt(world, value, path));
  },
};

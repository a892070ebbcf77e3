// How the block of a Vec grows and shrinks, and which views that ends.
import { layout } from "./layout.ts";
import { adopt, drop, resolve } from "./ownership.ts";
import { partType } from "./types.ts";
import { node } from "./values.ts";

export const elementsOf = (list) => list.parts[0].parts;
export const withElements = (list, parts) => ({
  ...list,
  parts: [node(partType(list.type), parts)],
});
export const elementLayout = ({ target }, list) => layout(partType(list.type).inner, target);

export function capacityOf(world, list) {
  const { size } = elementLayout(world, list);
  return size === 0 ? Infinity : Math.floor(list.block.size / size);
}

export function emptyList(world, type) {
  const list = withElements(node(type, []), []);
  return { ...list, block: { size: 0, align: elementLayout(world, list).align } };
}

/** The list in a block of another layout, or undefined if there is no memory. */
export function refit(world, list, { size, align }) {
  const old = list.block;
  if (size === old.size && align === old.align) return list;
  const isResized = size > 0 && old.size > 0 && align === old.align;
  const block = isResized ? world.reallocate(old, size) : world.allocate({ size, align });
  if (!block) return;
  if (!isResized) world.free(old);
  if (old.size > 0 && align !== old.align) world.notes.add("realigned");
  return { ...list, block };
}

export function withCapacity(world, list, capacity) {
  const { size, align } = elementLayout(world, list);
  return refit(world, list, { size: capacity * size, align });
}

/** Rust's amortised growth. */
export function withRoomFor(world, list, count) {
  const capacity = capacityOf(world, list);
  if (count <= capacity) return list;
  const { size } = elementLayout(world, list);
  return withCapacity(
    world,
    list,
    Math.max(count, 2 * capacity, size === 1 ? 8 : size > 1024 ? 1 : 4),
  );
}

/** Moves items in one by one. Gives the list with those that it took, also after a failure. */
export function pushEach(world, list, items) {
  for (const item of items) {
    const value = resolve(world, partType(list.type).inner, item);
    const part = value && adopt(world, value, item);
    if (!part) break;
    const roomy = withRoomFor(world, list, elementsOf(list).length + 1);
    if (roomy) list = withElements(roomy, [...elementsOf(list), part]);
    else drop(world, part);
  }
  return list;
}

// How the block of a Vec or of a growable string grows and shrinks.
import { layout } from "./layout.ts";
import { leaf, partType } from "./types.ts";
import { node } from "./values.ts";

export const elementsOf = (list) => list.parts[0].parts;
export const withElements = (list, parts) => ({
  ...list,
  parts: [node(partType(list.type), parts)],
});
export const elementLayout = ({ target }, list) =>
  layout(partType(list.type).inner ?? leaf("u8"), target);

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

/** A block that came from an EvolveSlice may be too aligned, or no whole number of elements. */
export function asInRust(world, list) {
  const capacity = capacityOf(world, list);
  return withCapacity(world, list, capacity === Infinity ? 0 : capacity);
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

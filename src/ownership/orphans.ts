import { PLACE } from "../codec/place.ts";
import { attempt } from "../memory/errors.ts";
import { cellOf, Handle } from "./handle.ts";

/** Everything that a value of unknown shape holds, with the cell of each handle. No getter runs. */
export function reachableFrom(root: unknown): Set<unknown> {
  const found = new Set<unknown>();
  const pending = [root];
  while (pending.length > 0) {
    const item = pending.pop();
    if (found.has(item)) continue;
    found.add(item);
    if (item instanceof Handle) found.add(cellOf(item));
    else if (
      typeof item === "object" && item !== null && !ArrayBuffer.isView(item) && !(PLACE in item)
    ) {
      const held = item instanceof Map || item instanceof Set
        ? [...item]
        : Object.values(Object.getOwnPropertyDescriptors(item)).map(({ value }) => value);
      for (let index = held.length - 1; index >= 0; index--) pending.push(held[index]);
    }
  }
  return found;
}

/** Drops the handles in a value that nobody will get. See `dropIfOrphaned`. */
export function dropOrphans(value: unknown, generation: number, errors: unknown[]): void {
  for (const item of reachableFrom(value)) dropIfOrphaned(item, generation, errors);
}

/**
 * Drops a handle that nobody will get, if it was made since `generation` or its cell is in `lent`.
 * An older one is still known to its owner, and is left alone.
 */
export function dropIfOrphaned(
  item: unknown,
  generation: number,
  errors: unknown[],
  lent?: Set<unknown>,
): void {
  if (!(item instanceof Handle)) return;
  const cell = cellOf(item);
  if (cell.generation >= generation || lent?.has(cell)) {
    attempt(errors, () => item[Symbol.dispose]());
  }
}

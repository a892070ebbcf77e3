import { PLACE } from "../codec/place.ts";
import { attempt } from "../memory/errors.ts";
import { cellOf, Handle } from "./handle.ts";
import { disposeHost } from "./hosts.ts";

/** Everything that a value of unknown shape holds. No getter runs. */
export function reachableFrom(root: unknown): Set<unknown> {
  const found = new Set<unknown>();
  const pending = [root];
  while (pending.length > 0) {
    const item = pending.pop();
    if (found.has(item)) continue;
    found.add(item);
    if (typeof item !== "object" || item === null) continue;
    if (item instanceof Handle || ArrayBuffer.isView(item) || PLACE in item) continue;
    const held = item instanceof Map || item instanceof Set
      ? [...item]
      : Object.values(Object.getOwnPropertyDescriptors(item)).map(({ value }) => value);
    for (let index = held.length - 1; index >= 0; index--) pending.push(held[index]);
  }
  return found;
}

/**
 * Drops what a value that nobody will get holds: each handle that was made since `generation`, and
 * each of `hosts`. An older handle is still known to its owner, and is left alone.
 */
export function dropOrphans(
  value: unknown,
  generation: number,
  errors: unknown[],
  hosts: readonly unknown[] = [],
): void {
  for (const item of reachableFrom(value)) {
    if (hosts.includes(item) || item instanceof Handle && cellOf(item).generation >= generation) {
      attempt(errors, () => disposeHost(item));
    }
  }
}

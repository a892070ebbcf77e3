import type { Entry } from "../core/entry.ts";
import type { History } from "./read.ts";

/** A list in the order that one database has it. */
export interface Aligned<Db> {
  readonly entries: readonly Entry<Db>[];
  /** The database's version once it has the first `count` entries of the list as it was given. */
  versionAt(count: number): number;
}

/**
 * Version 0.1.0 read every folder by number alone, and ran files that are now left out. For a
 * database with such a past, this puts what it has first, as it has it, and the rest after that.
 * Any other disagreement stays, for the history check to refuse.
 */
export function alignEntries<Db>(
  list: readonly Entry<Db>[],
  history: History | undefined,
): Aligned<Db> {
  const leftOut = new Set(list.flatMap(({ origin }) => origin?.leftOut ?? []));
  if (!history || (leftOut.size === 0 && list.every((entry) => placeOf(entry) === undefined))) {
    return { entries: list, versionAt: (count) => count };
  }
  const rest = [...list];
  const had: Entry<Db>[] = [];
  // Once the history leaves the old order, it was written in the new one, and must keep to that.
  let oldPlace = -1;
  for (let row; (row = history.get(had.length));) {
    const at = rest.findIndex(({ name }) => (name ?? null) === row.name);
    if (at < 0 && row.name !== null && leftOut.delete(row.name)) {
      had.push(standInFor(row.name, had.at(-1)?.index ?? 0));
      continue;
    }
    const entry = rest[at];
    if (!entry) break;
    const place = placeOf(entry);
    if (place !== undefined) {
      oldPlace = place < oldPlace || entry.origin?.nested ? Infinity : place;
    }
    const mayPass = (other: Entry) => oldPlace < Infinity && cameLater(other, entry, had.length);
    if (!rest.slice(0, at).every(mayPass)) break;
    had.push(...rest.splice(at, 1));
  }
  const aligned = [...had, ...rest];
  return {
    entries: aligned.map((entry, index) => ({ ...entry, index })),
    versionAt: (count) => count && aligned.findLastIndex(({ index }) => index < count) + 1,
  };
}

function placeOf({ origin }: Entry): number | undefined {
  return origin?.byNumber;
}

/**
 * Whether `other`, which the list has before `entry`, came after it in the old order. The database
 * has `entry` at `position`.
 */
function cameLater(other: Entry, entry: Entry, position: number): boolean {
  const [otherPlace, place] = [placeOf(other), placeOf(entry)];
  if (otherPlace !== undefined) return place === undefined || otherPlace > place;
  // An entry that the program splices in has one position in both orders.
  return place !== undefined && other.index > position;
}

/** It is never run, and the history check lets a name vouch for a function. */
function standInFor(name: string, index: number): Entry<unknown> {
  const nothing = { sql: undefined, run: undefined, text: "", opaque: false };
  return { ...nothing, index, name, transaction: true, breaking: false };
}

import { type Entry, toEntry } from "../core/entry.ts";
import type { Dialect } from "../sql/tokenizer.ts";
import { isSameEntry } from "./conflicts.ts";
import type { History, HistoryRow } from "./read.ts";
import type { Status } from "./status.ts";

/**
 * Puts what a database has first, in the order that it has it, and the rest of the list after that.
 * With `outOfOrder`, any order will do. Without it, only one that is explained by a squash, or by
 * version 0.1.0, which read every folder by number alone and ran files that are now left out. Any
 * other disagreement stays, for the history check to refuse.
 */
export function aligned(status: Status, dialect: Dialect, { outOfOrder = false }): Status {
  const { entries: list, state: { history } } = status;
  const leftOut = new Set(list.flatMap(({ origin }) => origin?.leftOut ?? []));
  const mayDiffer = outOfOrder || leftOut.size > 0 ||
    list.some((entry) => (placeOf(entry) ?? squashOf(entry)) !== undefined);
  if (!history || !mayDiffer) return status;

  const rows = [...history.values()], recorded = new Set(rows.map(({ name }) => name));
  const isUnclaimed = ({ name }: Entry) => name === undefined || !recorded.has(name);
  const rest = [...list], had: Entry[] = [];
  function find(row: HistoryRow | undefined): number {
    if (!row) return rest.findIndex(isUnclaimed);
    const hasSameSql = (entry: Entry) =>
      row.checksum !== null && isUnclaimed(entry) && isSameEntry(entry, row.checksum, dialect);
    const tests: ((entry: Entry) => boolean)[] = row.name === null
      ? [hasSameSql, ({ name }) => name === undefined, isUnclaimed]
      // An entry that was renamed must not pass for a new one, and run a second time.
      : [({ name }) => name === row.name, (entry) => !leftOut.has(row.name!) && hasSameSql(entry)];
    return tests.reduce((at, test) => at < 0 ? rest.findIndex(test) : at, -1);
  }

  // Once the history leaves the old order, it was written in the new one, and must keep to that.
  let oldPlace = -1;
  while (had.length <= (rows.at(-1)?.index ?? -1)) {
    const row = history.get(had.length), at = find(row), entry = rest[at];
    if (!entry) {
      // Rows after the whole list need no stand-in: the database is simply ahead.
      if (!row?.name || !(leftOut.has(row.name) || (outOfOrder && rest.length > 0))) break;
      // A stand-in is never run, and the history check lets its name vouch for it.
      had.push(toEntry({ name: row.name }, had.at(-1)?.index ?? 0));
      continue;
    }
    const place = placeOf(entry);
    if (place !== undefined) {
      oldPlace = place < oldPlace || entry.origin?.nested ? Infinity : place;
    }
    const mayPass = (other: Entry) =>
      (squashOf(entry) !== undefined && squashOf(entry) === squashOf(other)) ||
      (oldPlace < Infinity && cameLater(other, entry, had.length));
    if (!outOfOrder && !rest.slice(0, at).every(mayPass)) break;
    had.push(...rest.splice(at, 1));
  }
  return reordered(status, [...had, ...rest]);
}

/** The status with its entries in this order. Each gets the index of its new position. */
export function reordered(status: Status, order: readonly Entry[]): Status {
  const entries = order.map((entry, at) => {
    const ahead = entry.index < at ? order.slice(0, at) : [];
    const later = ahead.filter(({ index }) => index > entry.index);
    return { ...entry, index: at, overtakenBy: [...entry.overtakenBy ?? [], ...later] };
  });
  const to = status.to && order.findLastIndex(({ index }) => index < status.to) + 1;
  return { ...status, entries, to, pending: entries.slice(status.version, to) };
}

/** The names that a history has and a list does not. */
export function unlistedNames(list: readonly Entry[], history: History | undefined): string[] {
  const known = new Set(list.flatMap(({ name, origin }) => [name, ...origin?.leftOut ?? []]));
  return [...history?.values() ?? []].flatMap(({ name }) => name && !known.has(name) ? name : []);
}

function squashOf({ origin }: Entry): string | undefined {
  return origin?.squashedInto;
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

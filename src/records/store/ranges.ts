// A chunk is stored under a position. Until a record is inserted or removed, that is the index of
// its first record. Moving all later chunks would then rewrite them, so they keep their positions,
// and the set lists the ranges of positions that hold its records, in order.
import { isLength } from "../../layout/layout.ts";

export type Range = readonly [position: number, length: number];

/** A text that is no list of ranges gives none, and so fails `cover`. */
export function parseRanges(text: string): Range[] {
  try {
    const ranges: Range[] = JSON.parse(text);
    return ranges.every((range) => isLength(range[0]) && isLength(range[1])) ? ranges : [];
  } catch {
    return [];
  }
}

/** Whether they have room for just so many records, with no position used twice. */
export function cover(ranges: readonly Range[], length: number): boolean {
  let [end, total] = [0, 0];
  for (const [position, length] of ranges.toSorted(([a], [b]) => a - b)) {
    if (position < end) return false;
    [end, total] = [position + length, total + length];
  }
  return total === length;
}

/** The ranges of the records from `start` up to `end`. */
export function rangesBetween(ranges: readonly Range[], start: number, end: number): Range[] {
  const between: Range[] = [];
  let first = 0;
  for (const range of ranges) {
    const [from, to] = [Math.max(start - first, 0), Math.min(end - first, range[1])];
    if (from < to) between.push(to - from === range[1] ? range : [range[0] + from, to - from]);
    first += range[1];
  }
  return between;
}

/** Finds free positions for `length` records that replace those from `start` up to `end`. */
export function replaceRanges(old: readonly Range[], start: number, end: number, length: number) {
  const [before, after] = [rangesBetween(old, 0, start), rangesBetween(old, end, Infinity)];
  const kept = before.concat(after);
  const endOf = (range: Range = [0, 0]) => range[0] + range[1];
  // Going on from the record before keeps the ranges few.
  const next = endOf(before.at(-1));
  const isFree = kept.every((range) => endOf(range) <= next || range[0] >= next + length);
  const position = isFree ? next : kept.reduce((top, range) => Math.max(top, endOf(range)), 0);
  const ranges: Range[] = [];
  for (const range of before.concat(length > 0 ? [[position, length]] : [], after)) {
    const last = ranges.at(-1);
    if (last === undefined || endOf(last) !== range[0]) ranges.push(range);
    else ranges[ranges.length - 1] = [last[0], last[1] + range[1]];
  }
  return { position, ranges };
}

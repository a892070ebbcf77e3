import { describe } from "../codec/messages.ts";
import { radixOrder } from "../fast/radix_sort.ts";

// An order lists the indexes of the elements, as they are to lie.

/** What `sortByKey` can order by. A list is ordered by its first item, then its second, and so on. */
export type SortKey = number | bigint | string | boolean | readonly SortKey[];

type Key = number | bigint | string | Key[];

/** Below this, clearing the buckets costs more than comparing. */
const FEWEST_FOR_RADIX = 128;

export function orderBy(length: number, compare: (a: number, b: number) => number): Uint32Array {
  return new Uint32Array(length).map((_, index) => index).sort(compare);
}

/** Asks for each key once, first to last. */
export function orderByKey(
  call: string,
  length: number,
  keyAt: (index: number) => unknown,
): Uint32Array {
  const numbers = new Float64Array(length);
  let keys: Key[] | undefined;
  for (let index = 0; index < length; index++) {
    const given = keyAt(index);
    const key = typeof given === "number" ? given : comparable(call, given, index);
    if (keys === undefined && typeof key === "number") numbers[index] = key;
    else (keys ??= Array.from(numbers.subarray(0, index))).push(key);
  }
  if (keys === undefined && length >= FEWEST_FOR_RADIX) return radixOrder(numbers);
  const all = keys ?? numbers;
  return orderBy(length, (a, b) => compareKeys(call, all[a], all[b]));
}

/** Compares the key of an element with `wanted`, in the order that `orderByKey` gives. */
export function comparerWith(
  call: string,
  wanted: unknown,
): (key: unknown, index: number) => number {
  const other = comparable(call, wanted);
  return (key, index) => compareKeys(call, comparable(call, key, index), other);
}

function comparable(call: string, key: unknown, index?: number): Key {
  if (typeof key === "number" || typeof key === "boolean") return Number(key);
  if (typeof key === "bigint") return Number.isSafeInteger(Number(key)) ? Number(key) : key;
  if (typeof key === "string") return inCodePointOrder(key);
  if (Array.isArray(key)) return Array.from(key, (item) => comparable(call, item, index));
  const subject = index === undefined ? "the wanted key" : `the key of element ${index}`;
  throw new TypeError(
    `Cannot finish ${call}: ${subject} is ${describe(key)}, and not a number, a bigint, ` +
      `a string, a boolean or an array of them${key === null ? ". Give None a key with ??" : ""}`,
  );
}

/** Moves the surrogates above the other UTF-16 units, so that `<` agrees with `compare()`. */
function inCodePointOrder(text: string): string {
  return text.replace(/[\ud800-\uffff]/g, (unit) => {
    const code = unit.charCodeAt(0);
    return String.fromCharCode(code < 0xe000 ? code + 0x2000 : code - 0x800);
  });
}

function sortOf(key: Key): string {
  return typeof key === "string" ? "a string" : typeof key === "object" ? "an array" : "a number";
}

function compareKeys(call: string, a: Key, b: Key): number {
  if (typeof a !== typeof b && sortOf(a) !== sortOf(b)) {
    throw new TypeError(`Cannot finish ${call}: one key is ${sortOf(a)}, and another ${sortOf(b)}`);
  }
  if (typeof a !== "object") return a < b ? -1 : a > b ? 1 : Number(a !== a) - Number(b !== b);
  const other = b as Key[];
  for (let index = 0; index < a.length && index < other.length; index++) {
    const ordering = compareKeys(call, a[index], other[index]);
    if (ordering !== 0) return ordering;
  }
  return a.length - other.length;
}

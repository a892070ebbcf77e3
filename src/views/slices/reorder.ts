import { checkFunction, checkIndex, describe } from "../../codec/messages.ts";
import { compareValues } from "../../engine/compare.ts";
import { err, ok, type Result } from "../../engine/result.ts";
import { permute, swapBytes } from "../../engine/shuffle_bytes.ts";
import { comparerWith, orderBy, orderByKey } from "../../engine/sort_order.ts";
import { OwnershipError } from "../../memory/errors.ts";
import { type Cell, cellBehind } from "../../ownership/cell.ts";
import { openPlace } from "../view.ts";
import { elementViewer, isTracked, type Run } from "./run.ts";

type Callback = (...views: unknown[]) => unknown;

/** Throws unless the elements may move now. */
function claimOrder(call: string, { lease, element }: Run): Cell {
  lease.open();
  const cell = cellBehind(lease);
  cell.checkUnlocked();
  if (element.plain || !cell.links?.pinned) return cell;
  throw new OwnershipError(`Cannot move a ${element.name} with ${call}: its box is pinned`);
}

/** Ends the views of `count` elements from `first`, and the boxes borrowed from them. */
export function noteMoved(call: string, run: Run, first: number, count: number): void {
  const { lease, element, address } = run;
  if (!isTracked(element)) return;
  const cell = cellBehind(lease);
  const start = address + first * element.size;
  cell.moving().reorder(start, element.size, count);
  if (!element.selfContained) cell.endChildren(start, count * element.size, call);
}

export function swap(run: Run, a: number, b: number): void {
  const { lease, element: { size }, address, length } = run;
  claimOrder("swap()", run);
  checkIndex(a, length);
  checkIndex(b, length);
  if (a === b) return;
  swapBytes(lease.open(), address + a * size, address + b * size, size);
  noteMoved("swap()", run, a, 1);
  noteMoved("swap()", run, b, 1);
}

export function reverse(run: Run): void {
  const { lease, element: { size }, address, length } = run;
  claimOrder("reverse()", run);
  if (length < 2) return;
  const memory = lease.open();
  for (let a = address, b = a + (length - 1) * size; a < b; a += size, b -= size) {
    swapBytes(memory, a, b, size);
  }
  noteMoved("reverse()", run, 0, length);
}

/** User code only decides the order. Nothing moves until it has all run, so a throw loses nothing. */
function arrange(call: string, run: Run, decide: () => Uint32Array): void {
  const { lease, element: { size }, address, length } = run;
  const cell = claimOrder(call, run);
  if (length < 2 || size === 0) return;
  const order = cell.whileLocked(call, decide);
  permute(lease.open(), address, size, order);
  noteMoved(call, run, 0, length);
}

/** A boolean would pass for a number, and give a wrong order in silence. */
function signOf(call: string, ordering: unknown): number {
  if (typeof ordering === "number" || typeof ordering === "bigint") return Number(ordering);
  throw new TypeError(
    `Cannot finish ${call}: expected a number below, at or above 0, got ${describe(ordering)}`,
  );
}

export function sort(run: Run, compare: unknown): void {
  const call = "sort()";
  if (compare === undefined) return arrange(call, run, () => naturalOrder(call, run));
  checkFunction(call, compare);
  const at = elementViewer(run);
  const compareAt = (a: number, b: number) => signOf(call, (compare as Callback)(at(a), at(b)));
  arrange(call, run, () => orderBy(run.length, compareAt));
}

function naturalOrder(call: string, run: Run): Uint32Array {
  const { lease, element: codec, address, length } = run;
  const isOwnKey = ["scalar", "string"].includes(codec.type.recipe.form);
  if (isOwnKey) return orderByKey(call, length, elementViewer(run));
  const at = (index: number) => openPlace({ lease, codec, address: address + index * codec.size });
  return orderBy(length, (a, b) => {
    const ordering = compareValues(at(a), at(b));
    if (ordering !== undefined) return ordering;
    throw new RangeError(
      `Cannot finish ${call}: elements ${a} and ${b} have no order, as with NaN. Use sortByKey()`,
    );
  });
}

export function sortByKey(run: Run, keyOf: unknown): void {
  const call = "sortByKey()";
  checkFunction(call, keyOf);
  const at = elementViewer(run);
  arrange(call, run, () => orderByKey(call, run.length, (i) => (keyOf as Callback)(at(i))));
}

/** `signAt` says on which side of the wanted element the one at an index lies. */
function search(call: string, run: Run, signAt: (index: number) => number): Result<number, number> {
  return cellBehind(run.lease).whileLocked(call, () => {
    let [low, high, isFound] = [0, run.length, false];
    while (low < high) {
      const middle = low + Math.floor((high - low) / 2);
      const sign = signAt(middle);
      if (Number.isNaN(sign)) {
        throw new RangeError(
          `Cannot finish ${call}: comparing element ${middle} gave NaN. Use binarySearchByKey()`,
        );
      }
      if (sign < 0) low = middle + 1;
      else [high, isFound] = [middle, sign === 0];
    }
    return isFound ? ok(low) : err(low);
  });
}

export function binarySearchBy(run: Run, compare: unknown): Result<number, number> {
  const call = "binarySearchBy()";
  run.lease.open();
  checkFunction(call, compare);
  const at = elementViewer(run);
  return search(call, run, (index) => signOf(call, (compare as Callback)(at(index))));
}

export function binarySearchByKey(run: Run, key: unknown, keyOf: unknown): Result<number, number> {
  const call = "binarySearchByKey()";
  run.lease.open();
  checkFunction(call, keyOf);
  const [at, compare] = [elementViewer(run), comparerWith(call, key)];
  return search(call, run, (index) => compare((keyOf as Callback)(at(index)), index));
}

import { checkIndex, describe } from "../../codec/messages.ts";
import type { LeasedPlace } from "../../codec/place.ts";
import { assign } from "../../engine/assign.ts";
import { viewerOf } from "../../engine/read.ts";
import { isLength } from "../../layout/layout.ts";
import { typedArrayOver } from "../typed_array.ts";
import { copyMissingMembers } from "../unknown_keys.ts";
import { fill } from "./fill.ts";
import * as reorder from "./reorder.ts";
import { elementAt, refuseSurplus, runOf, type Sequence } from "./run.ts";

/** Gives a class the methods of `SliceView`. Views and handles have no base class in common. */
export function addSliceMethods({ prototype }: { prototype: object }): unknown {
  return copyMissingMembers(SliceMethods.prototype, prototype);
}

abstract class SliceMethods {
  abstract readonly length: number;
  /** The elements, under a lease that covers at least those before `end`. */
  abstract "~place"(end?: number): LeasedPlace;

  at(index: number): unknown {
    return elementAt(runOf(this["~place"]()), index);
  }

  set(index: number, value: unknown): void {
    const { lease, codec, address } = this["~place"]();
    const { element, meta: length } = codec.kind as Sequence;
    lease.open();
    checkIndex(index, length);
    const path = { parent: { key: codec }, key: index };
    assign(lease, element, address + index * element.size, value, path);
  }

  typedArray(): ArrayBufferView {
    return typedArrayOver(this["~place"]());
  }

  subarray(start = 0, end: number = this.length): unknown {
    const { lease, codec, address } = this["~place"](end);
    const kind = codec.kind as Sequence;
    lease.open();
    checkRange(start, end, kind.meta);
    const range = kind.range(lease.cell.allocator.target, end - start + 0);
    return viewerOf(range)(lease, address + start * kind.element.size);
  }

  swap(a: number, b: number): void {
    reorder.swap(runOf(this["~place"]()), a, b);
  }

  reverse(): void {
    reorder.reverse(runOf(this["~place"]()));
  }

  fill(value: unknown): void {
    if (arguments.length > 1) refuseSurplus("fill()");
    fill(runOf(this["~place"]()), value);
  }

  sort(compare: unknown): void {
    reorder.sort(runOf(this["~place"]()), compare);
  }

  sortByKey(keyOf: unknown): void {
    reorder.sortByKey(runOf(this["~place"]()), keyOf);
  }

  binarySearchBy(compare: unknown): unknown {
    return reorder.binarySearchBy(runOf(this["~place"]()), compare);
  }

  binarySearchByKey(key: unknown, keyOf: unknown): unknown {
    return reorder.binarySearchByKey(runOf(this["~place"]()), key, keyOf);
  }

  /** It reads the length at each step, as an array's iterator does. */
  *iter(): Iterator<unknown> {
    for (let index = 0; index < this.length; index++) yield this.at(index);
  }

  [Symbol.iterator](): Iterator<unknown> {
    return this.iter();
  }
}

function checkRange(start: number, end: number, length: number): void {
  if (isLength(start) && isLength(end) && start <= end && end <= length) return;
  const Failure = typeof start === "number" && typeof end === "number" ? RangeError : TypeError;
  throw new Failure(
    `Cannot use the range from ${describe(start)} to ${describe(end)}: the length is ${length}`,
  );
}

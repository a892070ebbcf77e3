import type { LeasedPlace } from "../codec/place.ts";
import type { Input, View } from "../codec/type.ts";
import { openCell, Pointer, wholeOf } from "../engine/owner.ts";
import type { Result } from "../engine/result.ts";
import type { SortKey } from "../engine/sort_order.ts";
import type { SliceType } from "../types/array.ts";
import type { SliceView } from "../views/slice_view.ts";
import { fill } from "../views/slices/fill.ts";
import {
  binarySearchBy,
  binarySearchByKey,
  reverse,
  sort,
  sortByKey,
  swap,
} from "../views/slices/reorder.ts";
import {
  elementAt,
  iterate,
  refuseLength,
  refuseSurplus,
  runOf,
  setElement,
  subarray,
} from "../views/slices/run.ts";
import { type TypedArrayOf, typedArrayOver } from "../views/typed_array.ts";

/**
 * A handle that is also the {@link SliceView} of its elements: a `Vec` or an `EvolveSlice`.
 * @internal
 */
export abstract class SliceOwner<T> extends Pointer<SliceType<T>> implements SliceView<T> {
  /** How many elements there are. */
  get length(): number {
    return openCell(this).codec.kind.meta!;
  }

  /** @ignore */
  set length(_: never) {
    refuseLength();
  }

  /** A view of one element. An index outside `0` to `length - 1` throws. */
  at(index: number): View<T> {
    return elementAt(runOf(this.place()), index) as View<T>;
  }

  /** Writes one element, and drops the old one. */
  set(index: number, value: Input<T>): void {
    const place = this.place();
    setElement(runOf(place), place.codec, index, value);
  }

  /**
   * A typed array over elements that are numbers, with no copy. Nothing checks it: it must not
   * outlive them, and it becomes empty when their memory grows.
   */
  typedArray(): TypedArrayOf<T> {
    return typedArrayOver(this.place()) as TypedArrayOf<T>;
  }

  /** A view of the elements from `start` up to `end`, not a copy. Bounds past the end throw. */
  subarray(start: number = 0, end: number = this.length): SliceView<T> {
    return subarray(this.place(end), start, end) as SliceView<T>;
  }

  /** Makes two elements change places. */
  swap(a: number, b: number): void {
    swap(runOf(this.place()), a, b);
  }

  /** Turns the order round. */
  reverse(): void {
    reverse(runOf(this.place()));
  }

  /** Writes a clone of `value` over each element. */
  fill(value: Input<T>): void {
    if (arguments.length > 1) refuseSurplus("fill()");
    fill(runOf(this.place()), value);
  }

  /** A stable sort, by `compare` or else by the contents. If it throws, nothing has moved. */
  sort(compare?: (a: View<T>, b: View<T>) => number | bigint): void {
    sort(runOf(this.place()), compare);
  }

  /** A stable sort that asks for each key once. If it throws, nothing has moved. */
  sortByKey(keyOf: (element: View<T>) => SortKey): void {
    sortByKey(runOf(this.place()), keyOf);
  }

  /**
   * Searches sorted elements. `compare` is below 0 for those before the wanted one. It returns `ok`
   * of the first match's index, or `err` of the index where one would go.
   */
  binarySearchBy(compare: (element: View<T>) => number | bigint): Result<number, number> {
    return binarySearchBy(runOf(this.place()), compare);
  }

  /** The same for elements that `sortByKey` has sorted, whose order of text is not that of `<`. */
  binarySearchByKey(key: SortKey, keyOf: (element: View<T>) => SortKey): Result<number, number> {
    return binarySearchByKey(runOf(this.place()), key, keyOf);
  }

  /** Views of the elements, first to last, with `map`, `filter` and the other helpers. */
  iter(): IteratorObject<View<T>, undefined> {
    return iterate(this);
  }

  /** The same as `iter()`. */
  [Symbol.iterator](): IteratorObject<View<T>, undefined> {
    return iterate(this);
  }

  /**
   * The elements, under a lease that covers at least those before `end`.
   * @ignore
   */
  protected place(_end?: number): LeasedPlace {
    return wholeOf(this["~cell"]);
  }
}

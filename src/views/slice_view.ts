import type { Codec, Viewer } from "../codec/codec.ts";
import { type LeasedPlace, PLACE, VIEW_MARK } from "../codec/place.ts";
import type { Input, Plain, View } from "../codec/type.ts";
import { readUnchecked } from "../engine/bytes.ts";
import type { Result } from "../engine/result.ts";
import type { SortKey } from "../engine/sort_order.ts";
import { mayGenerate } from "../fast/code.ts";
import { closureSubclasses } from "../fast/slice_subclasses.ts";
import { generatedSliceViewer } from "../fast/slice_view.ts";
import { symbolMembers } from "../memory/symbol_members.ts";
import { addSliceMethods } from "./slices/methods.ts";
import { type Elements, refuseLength, type Run, runOf } from "./slices/run.ts";
import type { TypedArrayOf } from "./typed_array.ts";
import { refuseBrackets } from "./unknown_keys.ts";
import { BaseView, openPlace } from "./view.ts";

/**
 * The elements of an array or a slice, seen in place. A `Vec` and an `EvolveSlice` have the same
 * members. The view of an element throws once that element has moved.
 *
 * @example
 * ```ts
 * import { Box, ok, t } from "@evolvebox/core";
 * import assert from "node:assert/strict";
 *
 * using words = Box.new(t.slice(t.string), ["three", "a", "to"]);
 * words.value.sortByKey((word) => word.length);
 * assert.deepEqual(words.value.binarySearchBy((word) => word.length - 2), ok(1));
 * assert.deepEqual(words.value.subarray(1).read(), ["to", "three"]);
 * ```
 */
export interface SliceView<T> extends Iterable<View<T>> {
  /** How many elements there are. */
  readonly length: number;
  /** A view of one element. An index outside `0` to `length - 1` throws. */
  at(index: number): View<T>;
  /** Writes one element, and drops the old one. */
  set(index: number, value: Input<T>): void;
  /** A detached copy of the elements. */
  read(): Plain<T>[];
  /**
   * A typed array over elements that are numbers, with no copy. Nothing checks it: it must not
   * outlive them, and it becomes empty when their memory grows.
   */
  typedArray(): TypedArrayOf<T>;
  /** A view of the elements from `start` up to `end`, not a copy. Bounds past the end throw. */
  subarray(start?: number, end?: number): SliceView<T>;
  /** Makes two elements change places. */
  swap(a: number, b: number): void;
  /** Turns the order round. */
  reverse(): void;
  /** Writes a clone of `value` over each element. */
  fill(value: Input<T>): void;
  /** A stable sort, by `compare` or else by the contents. If it throws, nothing has moved. */
  sort(compare?: (a: View<T>, b: View<T>) => number | bigint): void;
  /** A stable sort that asks for each key once. If it throws, nothing has moved. */
  sortByKey(keyOf: (element: View<T>) => SortKey): void;
  /**
   * Searches sorted elements. `compare` is below 0 for those before the wanted one. It returns `ok`
   * of the first match's index, or `err` of the index where one would go.
   */
  binarySearchBy(compare: (element: View<T>) => number | bigint): Result<number, number>;
  /** The same for elements that `sortByKey` has sorted, whose order of text is not that of `<`. */
  binarySearchByKey(key: SortKey, keyOf: (element: View<T>) => SortKey): Result<number, number>;
  /** Views of the elements, first to last, with `map`, `filter` and the other helpers. */
  iter(): IteratorObject<View<T>, undefined>;
  /** The same as `iter()`. */
  [Symbol.iterator](): IteratorObject<View<T>, undefined>;
}

/** What every slice view has. A subclass says where its elements lie. */
export abstract class ElementsView extends BaseView {
  static readonly "~sliceMethods": unknown = /* @__PURE__ */ addSliceMethods(this);
  static readonly "~brackets": unknown = /* @__PURE__ */ refuseBrackets(this, true);
  declare at: Elements["at"];
  declare set: Elements["set"];

  get length(): number {
    const { lease, codec } = this[PLACE]();
    lease.open();
    return codec.kind.meta!;
  }

  set length(_: number) {
    refuseLength();
  }

  read(): unknown {
    return readUnchecked(openPlace(this[PLACE]()));
  }

  "~place"(): LeasedPlace {
    return this[PLACE]();
  }
}

export function sliceViewer(codec: Codec, element: Codec): Viewer {
  if (mayGenerate()) return generatedSliceViewer(ElementsView, codec);
  return (lease, address) => new (plainClassOf(element))({ lease, codec, address });
}

class PlainSliceView extends ElementsView {
  readonly "~this is a view: copy it with read(view)" = VIEW_MARK;
  readonly #place: LeasedPlace;
  readonly #run: Run;

  static override readonly "~symbols": unknown = /* @__PURE__ */ symbolMembers(this, () => ({
    [PLACE]() {
      return this.#place;
    },
  }));

  static runOf(view: PlainSliceView): Run {
    return view.#run;
  }

  constructor(place: LeasedPlace) {
    super();
    this.#place = place;
    this.#run = runOf(place);
  }
}

const plainClassOf = /* @__PURE__ */ closureSubclasses(
  PlainSliceView,
  (view) => PlainSliceView.runOf(view),
);

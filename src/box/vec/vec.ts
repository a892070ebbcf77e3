import { type LeasedPlace, VIEW_MARK } from "../../codec/place.ts";
import type { Input, Output, SizedType, View } from "../../codec/type.ts";
import { assign } from "../../engine/assign.ts";
import { openCell } from "../../engine/owner.ts";
import { viewerOf } from "../../engine/read.ts";
import type { Result } from "../../engine/result.ts";
import { vecSubclasses } from "../../fast/slice_subclasses.ts";
import { checkLength } from "../../layout/layout.ts";
import type { Allocator } from "../../memory/allocator.ts";
import type { AllocError } from "../../memory/errors.ts";
import { sharedHeap } from "../../memory/heap.ts";
import type { Cell } from "../../ownership/cell.ts";
import { checkCell } from "../../ownership/handle.ts";
import type { SliceType } from "../../types/array.ts";
import type { SliceView } from "../../views/slice_view.ts";
import { elementAt, refuseSurplus } from "../../views/slices/run.ts";
// `Box` imports this module too, so neither may use the other as it loads.
import { Box } from "../box.ts";
import { cloneCell } from "../cloning.ts";
import { IntoIter } from "../into_iter.ts";
import { orAllocError } from "../make.ts";
import { disownAll, fromRawParts, type RawParts } from "../raw.ts";
import { SliceOwner } from "../slice_owner.ts";
import { extend, insert, pushEach } from "./adding.ts";
import { List } from "./list.ts";
import { remove, retain, swapRemove, truncate } from "./removing.ts";

/**
 * Rust's `Vec<T>`: elements side by side in one block, which doubles when it is full. It also has
 * the members of {@link SliceView}, such as `sortByKey`, and of {@link Pointer}.
 *
 * @example
 * ```ts
 * import { t, Vec } from "@evolvebox/core";
 * import assert from "node:assert/strict";
 *
 * using rows = Vec.new(t.struct({ at: t.u32, celsius: t.f32 }));
 * rows.push({ at: 7, celsius: 20.5 });
 * rows.push({ at: 3, celsius: 18 });
 * rows.sortByKey((row) => row.at);
 * assert.deepEqual(rows.pop(), { at: 7, celsius: 20.5 });
 * assert.deepEqual([rows.length, rows.capacity], [1, 4]);
 * ```
 */
export class Vec<T> extends SliceOwner<T> {
  /** @ignore */
  "~this is a view: copy it with read(view)": object = VIEW_MARK;
  /** @ignore */
  readonly "~list": List;

  /** @ignore */
  constructor(cell: Cell) {
    super();
    this["~list"] = new List(checkCell(cell));
  }

  /** An empty `Vec`. It allocates nothing until it gets an element. */
  static new<T extends SizedType>(element: T, allocator: Allocator = sharedHeap): Vec<T> {
    if (Array.isArray(allocator) || ArrayBuffer.isView(allocator)) {
      throw new TypeError("Cannot call Vec.new(): an array is not an allocator. Use extend()");
    }
    return wrapVec(List.empty("Vec.new()", element, allocator).lease);
  }

  /** An empty `Vec` with room for exactly `capacity` elements. */
  static withCapacity<T extends SizedType>(
    element: T,
    capacity: number,
    allocator: Allocator = sharedHeap,
  ): Vec<T> {
    const call = "Vec.withCapacity()";
    const list = List.empty(call, element, allocator);
    list.setCapacity(call, checkLength(`call ${call}`, capacity));
    return wrapVec(list.lease);
  }

  /** The `try` twin of `withCapacity`. */
  static tryWithCapacity<T extends SizedType>(
    element: T,
    capacity: number,
    allocator?: Allocator,
  ): Result<Vec<T>, AllocError> {
    return orAllocError(() => Vec.withCapacity(element, capacity, allocator));
  }

  /**
   * Takes ownership of a block that `intoRawParts` or other code gave up. It must come from this
   * allocator, have room for exactly `capacity` elements, and start with `length` valid ones.
   */
  static fromRawParts<T extends SizedType>(
    element: T,
    parts: RawParts,
    allocator: Allocator = sharedHeap,
  ): Vec<T> {
    return wrapVec(fromRawParts(element, parts, allocator));
  }

  /** @ignore */
  get "~cell"(): Cell {
    return this["~list"].cell;
  }

  /** How many elements it can hold before its block must grow. */
  get capacity(): number {
    this["~list"].lease.open();
    return this["~list"].capacity;
  }

  /** A view of the elements that there are now. It does not see later ones. */
  override get value(): SliceView<T> {
    const { lease, codec, address } = this["~place"]();
    lease.open();
    return viewerOf(codec)(lease, address) as SliceView<T>;
  }

  override set value(value: Iterable<Input<T>>) {
    const { lease, codec, address } = this["~place"]();
    assign(lease, codec, address, value);
  }

  /** A view of one element. It throws once that has moved or gone, as all do when the block grows. */
  override at(index: number): View<T> {
    return elementAt(this["~list"], index) as View<T>;
  }

  /** Adds an element at the end. If it throws, it has taken nothing. */
  push(value: Input<T>): void {
    if (arguments.length > 1) refuseSurplus("push()");
    insert("push()", this["~list"], this["~list"].length, value);
  }

  /** As `push`, but a value that gets no memory is dropped. */
  tryPush(value: Input<T>): Result<void, AllocError> {
    if (arguments.length > 1) refuseSurplus("tryPush()");
    return orAllocError(() => pushEach("tryPush()", this["~list"], [value]));
  }

  /**
   * Adds all the items at the end, or none. If it throws, an array is still the caller's, and what
   * an iterator gave is dropped.
   */
  extend(items: Iterable<Input<T>> | SliceView<T> | IntoIter<T>): void {
    extend("extend()", this["~list"], items);
  }

  /** Adds an element at `index`, and shifts the later ones. If it throws, it has taken nothing. */
  insert(index: number, value: Input<T>): void {
    if (arguments.length > 2) refuseSurplus("insert()");
    insert("insert()", this["~list"], index, value);
  }

  /** Moves the last element out, or returns undefined if there is none. */
  pop(): Output<T> | undefined {
    const list = this["~list"];
    list.claim("pop()");
    return list.length === 0 ? undefined : remove("pop()", list, list.length - 1) as Output<T>;
  }

  /** Moves an element out, and shifts the later ones. */
  remove(index: number): Output<T> {
    if (arguments.length > 1) refuseSurplus("remove()");
    return remove("remove()", this["~list"], index) as Output<T>;
  }

  /** Moves an element out, and puts the last one in its place. */
  swapRemove(index: number): Output<T> {
    return swapRemove("swapRemove()", this["~list"], index) as Output<T>;
  }

  /** Drops each element for which `keep` returns false. `keep` cannot use the `Vec` itself. */
  retain(keep: (element: View<T>) => boolean): void {
    retain("retain()", this["~list"], keep);
  }

  /** Drops the elements from `length` on, and keeps the block. */
  truncate(length: number): void {
    truncate("truncate()", this["~list"], length);
  }

  /** Drops every element, and keeps the block. */
  clear(): void {
    truncate("clear()", this["~list"], 0);
  }

  /** Makes room for at least `additional` more elements. */
  reserve(additional: number): void {
    const [call, list] = ["reserve()", this["~list"]];
    const needed = list.length + checkLength(`call ${call}`, additional);
    list.changing(call, () => list.growTo(call, needed));
  }

  /** The `try` twin of `reserve`. */
  tryReserve(additional: number): Result<void, AllocError> {
    return orAllocError(() => this.reserve(additional));
  }

  /** Gives the room that is not in use back to the allocator. */
  shrinkToFit(): void {
    this["~list"].shrink("shrinkToFit()");
  }

  /** Moves the elements out, one by one. */
  intoIter(): IntoIter<T> {
    return new IntoIter(this["~cell"].handOver("intoIter()"));
  }

  /** Gives up ownership without dropping or shrinking. `Vec.fromRawParts` takes it back. */
  intoRawParts(): RawParts {
    const [call, list] = ["intoRawParts()", this["~list"]];
    list.lease.claim(call);
    list.regularize(call);
    const { cell, address, length, capacity } = list;
    disownAll(call, cell);
    return { address, length, capacity };
  }

  /** A deep copy with no room to spare, in the same allocator unless another is given. */
  clone(allocator: Allocator = this.allocator): Vec<T> {
    return wrapVec(cloneCell("clone()", openCell(this), allocator));
  }

  /** The `try` twin of `clone`. */
  tryClone(allocator?: Allocator): Result<Vec<T>, AllocError> {
    return orAllocError(() => this.clone(allocator));
  }

  /** Shrinks the block to fit, and hands it to a box. If that throws, the `Vec` lives on. */
  intoBoxedSlice(): Box<SliceType<T>> {
    this["~list"].lease.claim("intoBoxedSlice()");
    this["~list"].shrink("intoBoxedSlice()");
    return new Box(this["~cell"].handOver("intoBoxedSlice()"));
  }

  /** @ignore */
  protected override rewrap(cell: Cell): Vec<T> {
    return wrapVec(cell);
  }

  /** @ignore */
  protected override "~place"(end: number = this["~list"].length): LeasedPlace {
    const { codec, address } = this["~cell"];
    // An end that is no number is refused by the caller, before the lease matters.
    return { lease: this["~list"].leaseUpTo(typeof end === "number" ? end : 0), codec, address };
  }
}

const classFor = /* @__PURE__ */ vecSubclasses(Vec);

/** The `Vec` of a cell of elements. */
export function wrapVec<T>(cell: Cell): Vec<T> {
  return new (classFor(cell))(cell);
}

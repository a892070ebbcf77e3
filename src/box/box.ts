import { descriptorOf, sizedDescriptorOf } from "../codec/descriptor.ts";
import { VIEW_MARK } from "../codec/place.ts";
import type { Input, Output, ScalarType, SizedType, Type, View } from "../codec/type.ts";
import { assign, replaceValue } from "../engine/assign.ts";
import { openCell, type Owner, Pointer, wholeOf } from "../engine/owner.ts";
import { viewerOf } from "../engine/read.ts";
import { err, type ErrorOf, ok, type Result } from "../engine/result.ts";
import { beginMove, finishMove, takeOut } from "../engine/take.ts";
import { fastNew } from "../fast/new_box.ts";
import { fastTransform } from "../fast/transform.ts";
import type { Allocator } from "../memory/allocator.ts";
import type { AllocError } from "../memory/errors.ts";
import { sharedHeap } from "../memory/heap.ts";
import { Cell } from "../ownership/cell.ts";
import { dropCell } from "../ownership/drop.ts";
import { cellOf, checkCell, type Handle } from "../ownership/handle.ts";
import type { AnyType } from "../types/any.ts";
import type { ArrayType, SliceType } from "../types/array.ts";
import { host } from "../types/host.ts";
import type { TextType } from "../types/text.ts";
import { cloneCell, cloneOnto, cloneRef } from "./cloning.ts";
import { cellFromBytes } from "./from_bytes.ts";
import { IntoIter } from "./into_iter.ts";
import {
  checkAllocator,
  type CreateOptions,
  defaultCell,
  emptyCell,
  makeCell,
  orAllocError,
  sliceCodec,
  zeroedCell,
} from "./make.ts";
import { PinnedBox } from "./pinned_box.ts";
import { fromRaw, intoRaw, type Raw } from "./raw.ts";
import { type Converter, transform } from "./transform.ts";
import { UninitBox, UninitSlice } from "./uninit.ts";
import { collect } from "./vec/adding.ts";
import { type Vec, wrapVec } from "./vec/vec.ts";
import * as convert from "./convert.ts";

/** What `leak` returns: the value, for as long as its memory lasts, with no way to drop it. */
export type Leaked<T> = { value: View<T> } & Pick<Pointer<T>, "address" | "read">;

/**
 * Rust's `Box<T>`: the one owner of a value in linear memory. A method named `into…`, and `take`,
 * `map`, `leak`, `move` and `drop`, consume it. A box reached through a view is borrowed: it can be
 * read, written and cloned, and consuming it throws. It also has the members of {@link Pointer}.
 *
 * Each static method takes the type first and the allocator last, which defaults to a shared `Heap`.
 * A `try` twin returns an `AllocError` instead of throwing it, and throws the rest.
 *
 * @example
 * ```ts
 * import { Box, t } from "@evolvebox/core";
 * import assert from "node:assert/strict";
 *
 * using point = Box.new(t.struct({ x: t.f64, y: t.f64 }), { x: 1, y: 2 });
 * point.value.x += 1;
 * assert.deepEqual(point.read(), { x: 2, y: 2 });
 * ```
 */
export class Box<T> extends Pointer<T> {
  // A box is a handle on a `Cell`, which records where the value lies and whether it is still alive.
  // The members from here to `map` are all there is to the idea. The rest is Rust's API.
  // `value` and `drop` repeat the inherited ones, so that V8 specialises them for boxes.

  /** @ignore */
  "~this is a view: copy it with read(view)": object = VIEW_MARK;
  /** @ignore */
  "~cell": Cell;

  /** @ignore */
  constructor(cell: Cell) {
    super();
    this["~cell"] = checkCell(cell);
  }

  /** Boxes a value, moving in the handles that it holds. If it throws, it has taken nothing. */
  static new<T extends Type>(type: T, value: Input<T>, allocator: Allocator = sharedHeap): Box<T> {
    return fastNew(Box<T>, type, value, allocator) ?? new Box(make(type, value, allocator, NEW));
  }

  /** A live view of the value. Assigning to it drops the old value. */
  override get value(): View<T> {
    const cell = this["~cell"];
    cell.open();
    return viewerOf(cell.codec)(cell, cell.address) as View<T>;
  }

  override set value(value: Input<T>) {
    const cell = this["~cell"];
    assign(cell, cell.codec, cell.address, value);
  }

  /** Runs the value's destructors and frees its blocks. A second call throws. */
  override drop(): void {
    dropCell(this["~cell"], "drop()");
  }

  /** Moves the value out and frees the block. */
  intoInner(): Output<T> {
    return takeOut(cellOf(this), "intoInner()") as Output<T>;
  }

  /** Boxes `f` of the value, in the same block if both types have one size and alignment. */
  map<U extends SizedType, const R extends Input<U> = Input<U>>(
    type: U,
    f: (value: Output<T>) => R,
  ): Box<U> {
    return wrap(mapCell("map()", cellOf(this), type, f, false) as Cell);
  }

  /** As `new`, but a value that gets no memory is dropped, as in Rust. */
  static tryNew<T extends Type>(
    type: T,
    value: Input<T>,
    allocator: Allocator = sharedHeap,
  ): Result<Box<T>, AllocError> {
    return orAllocError(() => wrap(make(type, value, allocator, TRY_NEW)));
  }

  /** Boxes a value that will never move. */
  static pin<T extends Type>(
    type: T,
    value: Input<T>,
    allocator: Allocator = sharedHeap,
  ): PinnedBox<T> {
    return new PinnedBox(make(type, value, allocator, { call: "Box.pin()" }));
  }

  /** As `pin`, but a value that gets no memory is dropped. */
  static tryPin<T extends Type>(
    type: T,
    value: Input<T>,
    allocator: Allocator = sharedHeap,
  ): Result<PinnedBox<T>, AllocError> {
    const options = { call: "Box.tryPin()", consumes: true };
    return orAllocError(() => new PinnedBox(make(type, value, allocator, options)));
  }

  /** Boxes zeros, false, empty text, empty slices, null and first variants. */
  static default<T extends Type>(type: T, allocator: Allocator = sharedHeap): Box<T> {
    return wrap(defaultCell("Box.default()", type, allocator));
  }

  /** The `try` twin of `default`. */
  static tryDefault<T extends Type>(
    type: T,
    allocator: Allocator = sharedHeap,
  ): Result<Box<T>, AllocError> {
    return orAllocError(() => wrap(defaultCell("Box.tryDefault()", type, allocator)));
  }

  /** A block to be written later. */
  static newUninit<T extends SizedType>(type: T, allocator: Allocator = sharedHeap): UninitBox<T> {
    return uninitBox("Box.newUninit()", type, allocator, false);
  }

  /** The `try` twin of `newUninit`. */
  static tryNewUninit<T extends SizedType>(
    type: T,
    allocator?: Allocator,
  ): Result<UninitBox<T>, AllocError> {
    return orAllocError(() => Box.newUninit(type, allocator));
  }

  /** A block of zeros, which `assumeInit` accepts if they are a valid `T`. */
  static newZeroed<T extends SizedType>(type: T, allocator: Allocator = sharedHeap): UninitBox<T> {
    return uninitBox("Box.newZeroed()", type, allocator, true);
  }

  /** The `try` twin of `newZeroed`. */
  static tryNewZeroed<T extends SizedType>(
    type: T,
    allocator?: Allocator,
  ): Result<UninitBox<T>, AllocError> {
    return orAllocError(() => Box.newZeroed(type, allocator));
  }

  /** A block for `length` elements, to be written later. */
  static newUninitSlice<T extends SizedType>(
    element: T,
    length: number,
    allocator: Allocator = sharedHeap,
  ): UninitSlice<T> {
    return uninitSlice("Box.newUninitSlice()", element, length, allocator, false);
  }

  /** The `try` twin of `newUninitSlice`. */
  static tryNewUninitSlice<T extends SizedType>(
    element: T,
    length: number,
    allocator?: Allocator,
  ): Result<UninitSlice<T>, AllocError> {
    return orAllocError(() => Box.newUninitSlice(element, length, allocator));
  }

  /** A block of zeros for `length` elements. */
  static newZeroedSlice<T extends SizedType>(
    element: T,
    length: number,
    allocator: Allocator = sharedHeap,
  ): UninitSlice<T> {
    return uninitSlice("Box.newZeroedSlice()", element, length, allocator, true);
  }

  /** The `try` twin of `newZeroedSlice`. */
  static tryNewZeroedSlice<T extends SizedType>(
    element: T,
    length: number,
    allocator?: Allocator,
  ): Result<UninitSlice<T>, AllocError> {
    return orAllocError(() => Box.newZeroedSlice(element, length, allocator));
  }

  /** Boxes a clone of what a view or another handle shows. */
  static cloneFromRef<T extends Type>(
    type: T,
    source: NoInfer<View<T> | Owner<T>>,
    allocator: Allocator = sharedHeap,
  ): Box<T> {
    const call = "Box.cloneFromRef()";
    return wrap(cloneRef(call, descriptorOf(type, call), source, allocator));
  }

  /** The `try` twin of `cloneFromRef`. */
  static tryCloneFromRef<T extends Type>(
    type: T,
    source: NoInfer<View<T> | Owner<T>>,
    allocator?: Allocator,
  ): Result<Box<T>, AllocError> {
    return orAllocError(() => Box.cloneFromRef(type, source, allocator));
  }

  /**
   * Collects items into a slice that grows as a `Vec` does. They are moved in one by one, so a
   * failure drops those taken so far. An array is boxed all at once, as by `new`.
   */
  static fromIter<T extends SizedType>(
    element: T,
    items: Iterable<Input<T>>,
    allocator: Allocator = sharedHeap,
  ): Box<SliceType<T>> {
    return wrap(collect(element, items, allocator, { call: "Box.fromIter()" }));
  }

  /** The `try` twin of `fromIter`. */
  static tryFromIter<T extends SizedType>(
    element: T,
    items: Iterable<Input<T>>,
    allocator: Allocator = sharedHeap,
  ): Result<Box<SliceType<T>>, AllocError> {
    const options = { call: "Box.tryFromIter()", consumes: true };
    return orAllocError(() => wrap(collect(element, items, allocator, options)));
  }

  /** Copies plain data in. Bytes that are no valid `bool`, `char`, tag or UTF-8 are refused. */
  static fromBytes<T extends Type>(
    type: T,
    bytes: ArrayBufferView | ArrayBuffer,
    allocator: Allocator = sharedHeap,
  ): Box<T> {
    return wrap(cellFromBytes(descriptorOf(type, "Box.fromBytes()"), bytes, allocator));
  }

  /** Boxes what `JSON.parse` made of a box's JSON, checking it against the type. */
  static fromJSON<T extends Type>(
    type: T,
    json: unknown,
    allocator: Allocator = sharedHeap,
  ): Box<T> {
    return wrap(make(type, json, allocator, { call: "Box.fromJSON()", mode: "json" }));
  }

  /** Rust's `Box<dyn Error>`. A message becomes an `Error`. */
  static fromError(
    error: Error | string,
    allocator: Allocator = sharedHeap,
  ): Box<ScalarType<Error>> {
    const value = error instanceof Error ? error : new Error(error);
    return wrap(make(host(), value, allocator, { call: "Box.fromError()" }));
  }

  /**
   * Takes ownership of a block that `intoRaw` or other code gave up. The address must be that of a
   * valid `T`, from this allocator. A C string may be given by its address alone.
   */
  static fromRaw<T extends SizedType>(type: T, raw: number, allocator?: Allocator): Box<T>;
  /** The same for any type, sized or not. */
  static fromRaw<T extends Type>(
    type: T,
    raw: Raw<T> | (T extends TextType<"CStr"> ? number : never),
    allocator?: Allocator,
  ): Box<T>;
  static fromRaw<T extends Type>(
    type: T,
    raw: Raw<T> | (T extends TextType<"CStr"> ? number : never),
    allocator: Allocator = sharedHeap,
  ): Box<T> {
    return wrap(fromRaw(descriptorOf(type, "Box.fromRaw()"), raw, allocator));
  }

  /** Moves the value out and keeps the block, to be written again. */
  take<S extends SizedType>(this: Box<S>): [Output<S>, UninitBox<S>] {
    const cell = cellOf(this);
    convert.checkForm("take()", cell, "a sized type");
    const taken = beginMove(cell, cell.codec, cell.claim("take()"), cell.address);
    const empty = cell.handOver("take()");
    return [finishMove(taken) as Output<S>, new UninitBox(empty, { wrap, isZeroed: false })];
  }

  /** Writes a new value and moves the old one out. */
  replace(value: Input<T>): Output<T> {
    return replaceValue(wholeOf(cellOf(this)), value) as Output<T>;
  }

  /** As `map`, with a callback that returns `ok` or `err`. After an `err` the block is freed. */
  tryMap<U extends SizedType, R extends Result<Input<U>, unknown>>(
    type: U,
    f: (value: Output<T>) => R,
  ): Result<Box<U>, ErrorOf<R>> {
    const outcome = mapCell("tryMap()", cellOf(this), type, f, true);
    return outcome instanceof Cell ? ok(wrap(outcome)) : err(outcome.error as ErrorOf<R>);
  }

  /** A deep copy, in the same allocator unless another of the same target is given. */
  clone(allocator: Allocator = this.allocator): Box<T> {
    return wrap(cloneCell("clone()", openCell(this), allocator));
  }

  /** The `try` twin of `clone`. */
  tryClone(allocator?: Allocator): Result<Box<T>, AllocError> {
    return orAllocError(() => this.clone(allocator));
  }

  /** Becomes a copy of `source`, keeping the blocks that Rust's `clone_from` keeps. */
  cloneFrom(source: Owner<T>): void {
    cloneOnto(this, source);
  }

  /** Gives up ownership without dropping. `Box.fromRaw` takes it back. */
  intoRaw(): Raw<T> {
    return intoRaw(cellOf(this)) as Raw<T>;
  }

  /** Gives up ownership for good: the value is never dropped, and stays usable. */
  leak(): Leaked<T> {
    const cell = cellOf(this).handOver("leak()");
    cell.linked.lent = true;
    return wrap<T>(cell);
  }

  /** Promises that the value will never move. */
  intoPin(): PinnedBox<T> {
    return new PinnedBox(cellOf(this).handOver("intoPin()"));
  }

  /** Becomes a slice of this one value. */
  intoBoxedSlice<S extends SizedType>(this: Box<S>): Box<SliceType<S>> {
    return wrap(convert.intoBoxedSlice(cellOf(this)));
  }

  /** Turns an array into a slice. */
  intoSlice<E, N>(this: Box<ArrayType<E, N>>): Box<SliceType<E>> {
    return wrap(convert.intoSlice(cellOf(this)));
  }

  /** Turns a slice into a `Vec`, in the same block. */
  intoVec<E>(this: Box<SliceType<E>>): Vec<E> {
    convert.checkForm("intoVec()", cellOf(this), "a slice", "slice");
    return wrapVec(cellOf(this).handOver("intoVec()"));
  }

  /** Turns a slice into an array. If the length is another, the error is this box, still alive. */
  intoArray<E, N extends number>(
    this: Box<SliceType<E>>,
    length: N,
  ): Result<Box<ArrayType<E, N>>, Box<SliceType<E>>> {
    return converted(this, convert.intoArray(cellOf(this), length));
  }

  /** Moves the elements of a slice or an array out, one by one. To see them in place, use `value`. */
  intoIter<E>(this: { readonly "~type": { readonly "~element": E } } & Handle): IntoIter<E> {
    convert.checkForm("intoIter()", cellOf(this), "a slice or an array", "slice", "array");
    return new IntoIter(cellOf(this).handOver("intoIter()"));
  }

  /** Turns text into its bytes, in place. A C string keeps its NUL. */
  intoBoxedBytes(
    this: Box<TextType<"str">> | Box<TextType<"CStr">>,
  ): Box<SliceType<ScalarType<number, "u8">>> {
    return wrap(convert.intoBoxedBytes(cellOf(this)));
  }

  /** Turns bytes into a `str`, in place. If they are not UTF-8, the error is this box, still alive. */
  intoBoxedStr(
    this: Box<SliceType<ScalarType<number, "u8">>>,
  ): Result<Box<TextType<"str">>, Box<SliceType<ScalarType<number, "u8">>>> {
    return converted(this, convert.intoBoxedStr(cellOf(this)));
  }

  /** Erases the type, as `Box<dyn Any>` does. */
  intoAny<S extends SizedType>(this: Box<S>): Box<AnyType> {
    return wrap(convert.intoAny(cellOf(this)));
  }

  /** Whether the erased value is a `type`. */
  is(this: Box<AnyType>, type: SizedType): boolean {
    return convert.erasedAs("is()", cellOf(this), type) !== undefined;
  }

  /** Gives an erased value its type back. If it is another, the error is this box, still alive. */
  downcast<U extends SizedType>(this: Box<AnyType>, type: U): Result<Box<U>, Box<AnyType>> {
    return converted(this, convert.downcast(cellOf(this), type));
  }
}

function wrap<T>(cell: Cell): Box<T> {
  return new Box(cell);
}

const NEW: CreateOptions = { call: "Box.new()" };
const TRY_NEW: CreateOptions = { call: "Box.tryNew()", consumes: true };

function make(type: Type, value: unknown, allocator: Allocator, options: CreateOptions): Cell {
  return makeCell(descriptorOf(type, options.call), value, allocator, options);
}

function uninitBox<T>(call: string, type: T, allocator: Allocator, isZeroed: boolean) {
  const { target } = checkAllocator(call, allocator);
  const codec = sizedDescriptorOf(type, call).codec(target);
  const cell = (isZeroed ? zeroedCell : emptyCell)(codec, allocator);
  return new UninitBox<T>(cell, { wrap, isZeroed });
}

function uninitSlice<T>(call: string, type: T, n: number, allocator: Allocator, isZeroed: boolean) {
  const cell = (isZeroed ? zeroedCell : emptyCell)(sliceCodec(call, type, n, allocator), allocator);
  return new UninitSlice<T>(cell, { wrap, isZeroed });
}

function converted<U, T>(box: Box<T>, cell: Cell | undefined): Result<Box<U>, Box<T>> {
  return cell === undefined ? err(box) : ok(wrap(cell));
}

function mapCell(call: string, cell: Cell, type: SizedType, f: Converter, fallible: boolean) {
  const codec = sizedDescriptorOf(type, call).codec(cell.allocator.target);
  return fastTransform(call, cell, codec, codec, f, fallible) ??
    transform(call, cell, codec, codec, f, fallible);
}

import type { Allocator } from "../memory/allocator.ts";
import type { AllocError } from "../memory/errors.ts";
import { Cell } from "../types/cell.ts";
import { sizedDescriptorOf } from "../types/descriptor.ts";
import { cellOf, type Handle } from "../types/handle.ts";
import { replaceValue } from "../types/ops/assign.ts";
import { blocksOwned } from "../types/ops/blocks.ts";
import { beginTake, finishTake, takeOut } from "../types/ops/take.ts";
import { openCell, type Owner } from "../types/owner.ts";
import { err, type ErrorOf, ok, type Result } from "../types/result.ts";
import type {
  AnyType,
  ArrayType,
  Input,
  Output,
  ScalarType,
  SizedType,
  SliceType,
  TextType,
  View,
} from "../types/type.ts";
import { BoxConstructors, constructBoxesWith } from "./box_constructors.ts";
import { cloneCell, cloneOnto } from "./cloning.ts";
import * as convert from "./convert.ts";
import { IntoIter } from "./into_iter.ts";
import { orAllocError } from "./make.ts";
import { PinnedBox } from "./pinned_box.ts";
import type { Pointer } from "./pointer.ts";
import { intoRaw, type Raw } from "./raw.ts";
import { transform } from "./transform.ts";
import { Unfinished, UninitBox } from "./uninit.ts";

/** What `leak` returns: the value, for as long as its memory lasts, with no way to drop it. */
export type Leaked<T> = { value: View<T> } & Pick<Pointer<T>, "address" | "read">;

/**
 * Rust's `Box<T>`: the one owner of a value in linear memory. A method named `into…`, and `take`,
 * `map`, `leak`, `move` and `drop`, consume it. A box reached through a view is borrowed: it can be
 * read, written and cloned, and consuming it throws. It also has the members of {@link Pointer}.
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
export class Box<T> extends BoxConstructors<T> {
  /** Moves the value out and frees the block. */
  intoInner(): Output<T> {
    return takeOut(cellOf(this), "intoInner()") as Output<T>;
  }

  /** Moves the value out and keeps the block, to be written again. */
  take<S extends SizedType>(this: Box<S>): [Output<S>, UninitBox<S>] {
    const cell = cellOf(this);
    convert.checkForm("take()", cell, "a sized type");
    const taken = beginTake(cell, cell.codec, cell.claim("take()"), cell.address);
    const empty = cell.handOver("take()");
    return [
      finishTake(taken) as Output<S>,
      new UninitBox(empty, new Unfinished(empty, false, wrap)),
    ];
  }

  /** Writes a new value and moves the old one out. */
  replace(value: Input<T>): Output<T> {
    const cell = cellOf(this);
    return replaceValue(cell, cell.codec, cell.address, value) as Output<T>;
  }

  /** Boxes `f` of the value, in the same block if both types have one size and alignment. */
  map<U extends SizedType, const R extends Input<U> = Input<U>>(
    type: U,
    f: (value: Output<T>) => R,
  ): Box<U> {
    return wrap(mapCell("map()", cellOf(this), type, f, false) as Cell);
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
    const cell = cellOf(this);
    return intoRaw(cell, () => blocksOwned(cell.codec, cell.home, cell.address)) as Raw<T>;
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

  /** @ignore */
  protected override rewrap(cell: Cell): Box<T> {
    return wrap(cell);
  }
}

function wrap<T>(cell: Cell): Box<T> {
  return new Box(cell);
}

constructBoxesWith(Box);

function converted<U, T>(box: Box<T>, cell: Cell | undefined): Result<Box<U>, Box<T>> {
  return cell === undefined ? err(box) : ok(wrap(cell));
}

function mapCell(
  call: string,
  cell: Cell,
  type: SizedType,
  f: (value: never) => unknown,
  fallible: boolean,
) {
  const codec = sizedDescriptorOf(type, call).codec(cell.allocator.target);
  return transform(call, cell, codec, codec, f, fallible);
}

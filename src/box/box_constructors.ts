import type { Allocator } from "../memory/allocator.ts";
import type { AllocError } from "../memory/errors.ts";
import { sharedHeap } from "../memory/heap.ts";
import type { Cell } from "../types/cell.ts";
import {
  type Boxer,
  type Descriptor,
  descriptorOf,
  sizedDescriptorOf,
} from "../types/descriptor.ts";
import { host } from "../types/descriptors/host.ts";
import type { Owner } from "../types/owner.ts";
import type { Result } from "../types/result.ts";
import type {
  Input,
  ScalarType,
  SizedType,
  SliceType,
  TextType,
  Type,
  View,
} from "../types/type.ts";
import type { Box } from "./box.ts";
import { type BoxClass, makeBoxer } from "./boxer.ts";
import { cloneRef } from "./cloning.ts";
import { collect } from "./collect.ts";
import { defaultCell } from "./default.ts";
import { cellFromBytes } from "./from_bytes.ts";
import { LightPointer } from "./light_pointer.ts";
import {
  checkAllocator,
  emptyCell,
  makeCell,
  type Making,
  orAllocError,
  sliceCodec,
} from "./make.ts";
import { PinnedBox } from "./pinned_box.ts";
import { fromRaw, type Raw } from "./raw.ts";
import { Unfinished, UninitBox, UninitSlice } from "./uninit.ts";

let boxClass: BoxClass;

/** `Box` extends the class below, so it passes itself in rather than be imported. */
export function constructBoxesWith(construct: BoxClass): void {
  boxClass = construct;
}

function wrap<T>(cell: Cell): Box<T> {
  return new boxClass(cell) as Box<T>;
}

const TRY_NEW: Making = { call: "Box.tryNew()", consumes: true };

function make(type: Type, value: unknown, allocator: Allocator, making: Making): Cell {
  return makeCell(descriptorOf(type, making.call), value, allocator, making);
}

function firstBoxer(type: Type, allocator: Allocator): Boxer {
  const descriptor = descriptorOf(type, "Box.new()");
  return descriptor.boxer = makeBoxer(boxClass, descriptor, allocator);
}

function uninitBox<T>(call: string, type: T, allocator: Allocator, zeroed: boolean): UninitBox<T> {
  const { target } = checkAllocator(call, allocator);
  const cell = emptyCell(sizedDescriptorOf(type, call).codec(target), allocator);
  return new UninitBox(cell, new Unfinished(cell, zeroed, wrap));
}

function uninitSlice<T>(call: string, type: T, n: number, allocator: Allocator, zeroed: boolean) {
  const cell = emptyCell(sliceCodec(call, type, n, allocator), allocator);
  return new UninitSlice<T>(cell, new Unfinished(cell, zeroed, wrap));
}

/**
 * The static methods of `Box`. Each takes the type first and the allocator last, which defaults to
 * a shared `Heap`. A `try` twin returns an `AllocError` instead of throwing it, and throws the rest.
 */
export abstract class BoxConstructors<T> extends LightPointer<T> {
  /** Boxes a value, moving in the handles that it holds. If it throws, it has taken nothing. */
  static new<T extends Type>(type: T, value: Input<T>, allocator: Allocator = sharedHeap): Box<T> {
    const boxer = (type as Type as Descriptor)?.boxer ?? firstBoxer(type, allocator);
    return boxer(value, allocator) as Box<T>;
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
    const making = { call: "Box.tryPin()", consumes: true };
    return orAllocError(() => new PinnedBox(make(type, value, allocator, making)));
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
    return orAllocError(() => BoxConstructors.newUninit(type, allocator));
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
    return orAllocError(() => BoxConstructors.newZeroed(type, allocator));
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
    return orAllocError(() => BoxConstructors.newUninitSlice(element, length, allocator));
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
    return orAllocError(() => BoxConstructors.newZeroedSlice(element, length, allocator));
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
    return orAllocError(() => BoxConstructors.cloneFromRef(type, source, allocator));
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
    const making = { call: "Box.tryFromIter()", consumes: true };
    return orAllocError(() => wrap(collect(element, items, allocator, making)));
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
  static fromRaw<T extends Type>(
    type: T,
    raw: Raw<T> | (T extends TextType<"CStr"> ? number : never),
    allocator: Allocator = sharedHeap,
  ): Box<T> {
    return wrap(fromRaw(descriptorOf(type, "Box.fromRaw()"), raw, allocator));
  }
}

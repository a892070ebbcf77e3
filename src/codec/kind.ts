import type { Chain } from "../fast/chain.ts";
import type { Code } from "../fast/code.ts";
import type { Layout } from "../layout/layout.ts";
import type { FieldLayout } from "../layout/repr.ts";
import type { Target } from "../layout/target.ts";
import type { Region } from "../memory/memory.ts";
import type { Codec, Load, Parts, Store, Viewer } from "./codec.ts";
import type { Descriptor } from "./descriptor.ts";
import type { Path } from "./messages.ts";
import type { AllocContext, Block, Lease, Place } from "./place.ts";
import type { Shape, ShapeDetails } from "./shape.ts";

// Traits: a type has each one that any of its inline parts has.

/** Dropping it does something. A type without this is plain data. */
export const OWNS = 1;
/** It refers to something in one allocator, so it cannot move to another. */
export const TIED = 2;
/** Copying it out of a view would make a second owner. */
export const UNIQUE = 4;
/** Some byte patterns are no valid value. */
export const CHECKED = 8;
/** Some of its bytes may hold no data. */
export const PADDED = 16;
/** It has `repr(align)`, which rustc refuses inside `repr(packed)`. */
export const ALIGNED = 32;
/** It has elements that hold pointers, which a view may borrow without making a cell for each. */
export const LENDS = 64;

/** What a value is compared by. An `identity` is equal to itself or unordered. */
export type Key = number | bigint | Uint8Array | { readonly identity: unknown };

/**
 * How one kind of type behaves on one target. The engine follows pointers with stacks of its own, so
 * that a long list cannot overflow the call stack. Only `blank` follows them by recursion, and it
 * limits the depth. The members from `load` on serve `fast/`.
 */
export interface Kind extends Layout {
  readonly traits: number;
  /** How many values its generated code would touch: Infinity if it has none. */
  readonly weight: number;
  /** For an unsized value, the second word of a pointer to it. */
  readonly meta?: number;
  /** For an option, a resource or an erased value, the type inside it. */
  readonly inner?: Codec;
  /** Checks a value and writes it. */
  write(writer: Writer, offset: number, value: unknown, path: Path): void;
  read(reader: Reader, memory: Region, address: number): unknown;
  /** Rust's `Default`, as input. `open` holds the pointers being defaulted. */
  blank(open: Set<Kind>): unknown;
  /** What other languages see. A type that only wraps another gives that one's shape. */
  shape?(): ShapeDetails | Shape;
  /** Makes views. Without this, the view is the value. */
  viewer?(codec: Codec): Viewer;
  /** The values that lie inside this one now. */
  parts?(memory: Region, address: number): Parts;
  /** The values that always lie inside this one. */
  readonly fields?: Parts;
  /** The values that share this one's bytes. */
  readonly members?: Parts;
  /** The fields of each variant, of which one lies here at a time. */
  readonly variants?: readonly Parts[];
  /** What is compared before the parts. */
  key?(memory: Region, address: number): Key;
  /** Throws if the bytes are no valid value. */
  check?(memory: Region, address: number): void;
  /** For a bitfield: what the layout needs, and its codec when it starts at a later bit. */
  readonly bitfield?: { readonly layout: FieldLayout; from(shift: number): Codec };
  /** Copies the bits that are its own, where it shares its bytes with other fields. */
  copyBits?(from: Region, source: number, to: Region, destination: number): void;
  /** The block that a pointer owns. It lies in `heap`, which is `memory` unless that is given. */
  pointee?(memory: Region, address: number, heap?: Region): Block;
  /** Writes a pointer to a block. */
  point?(memory: Region, slot: number, address: number, pointee: Codec): void;
  /** The block that a pointer needs for this pointee. */
  layoutFor?(pointee: Codec): Layout;
  /** For a growable pointer, its elements, so that `clone_from` can keep their block. */
  reuse?(owner: Lease, slot: number, codec: Codec): Reusable;
  /** The same kind, with the name of its field for messages. */
  inField?(name: string): Kind | undefined;
  /** Runs before the parts are dropped. */
  destroy?(context: AllocContext, memory: Region, address: number): void;
  /** Returns the input for a copy, where copying the bytes is not enough. */
  duplicate?(original: Lease, address: number, into: AllocContext): unknown;

  /** Read and write a scalar where no code may be generated. */
  readonly load?: Load;
  readonly store?: Store;
  /** Whether every block that this pointer may own is plain data. */
  pointsToPlain?(): boolean;
  /** Statements that free the block of the pointer at `a + at` in `m`, and drop nothing in it. */
  emitFree?(code: Code, at: number): string;
  /** An expression for the value at `a + at` in the view `d`. */
  emitRead?(code: Code, at: number): string;
  /** An expression for what `viewer` gives, which saves a call. See `fast/record_view.ts`. */
  emitView?(code: Code, at: number, chain: Chain, codec: Codec): string | undefined;
  /** Adds the checks of the local `value` to `code`, and returns statements that store it. */
  emitWrite?(code: Code, value: string, at: number): string;
}

/** Elements in a block that can grow. */
export interface Reusable {
  readonly lease: Lease;
  readonly element: Codec;
  readonly length: number;
  addressOf(index: number): number;
  /** Drops the elements from `length` on. */
  truncate(call: string, length: number): void;
  growTo(call: string, needed: number): void;
  setLength(length: number): void;
}

/** What a kind may ask of the engine while a value is written. Its memory starts as zeros. */
export interface Writer {
  readonly call: string;
  /** Where the value is going. */
  readonly context: AllocContext;
  readonly target: Target;
  readonly memory: Region;
  /** `json` takes what `toJSON` gives. `unwrap` replaces each handle with its contents. */
  readonly mode: "value" | "json" | "unwrap";
  /** Writes a part of the value. */
  write(codec: Codec, offset: number, value: unknown, path: Path): void;
  /** Makes room at the end, for an unsized value, and returns where. */
  reserve(size: number): number;
  /** Throws if a block of this size could never be had, so that nothing more is read for it. */
  checkLimit(size: number, align: number): void;
  /** The items of an iterable, remembered if they might have to be dropped. */
  itemsOf(value: unknown, element: Codec, path: Path): Iterable<unknown>;
  /** Has a plain value boxed, and `pointer` point to it from `slot`. */
  box(pointer: Kind, slot: number, type: Descriptor | Codec, value: unknown, path: Path): void;
  /** Takes a handle's value, or its block. `receive` writes it, once nothing can fail. */
  move(from: Place, path: Path, isBlock: boolean, receive: () => void): void;
  /** Has `refit` change the block of a handle that is moving in, once the whole value has passed. */
  beforeAllocating(refit: () => void): void;
  host(slot: number, value: unknown, path: Path): void;
}

/** What a kind may ask of the engine while a value is read. */
export interface Reader {
  /** `copy` and `json` follow pointers. `take` stops at them and makes owning handles. */
  readonly mode: "copy" | "json" | "take";
  readonly context: AllocContext;
  /** For `take`: the handles and host values that the taker must drop, in field order. */
  readonly loans: (Disposable | { readonly host: unknown })[];
  /** For `take`: what must happen once the value has certainly left its place. */
  readonly effects: (() => void)[];
  /** Reads a value that a kind returns as its own. */
  value(codec: Codec, memory: Region, address: number): unknown;
  /** Reads a value into a field or an element. */
  put(into: object, key: PropertyKey, codec: Codec, memory: Region, address: number): void;
  /** Has a pointee read later, in place of the value that the kind returns now. */
  follow(block: Block): undefined;
}

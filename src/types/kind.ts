import type { Layout } from "../layout/layout.ts";
import type { Region } from "../memory/memory.ts";
import type { Block, Site } from "./block.ts";
import type { Cell, Guard } from "./cell.ts";
import type { Codec, Store } from "./codec.ts";
import type { Draft } from "./draft.ts";
import type { Code } from "./generate/code.ts";
import type { Path } from "./misfit.ts";
import type { Reader } from "./reader.ts";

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

export type Viewer = (guard: Guard, address: number) => unknown;

/** What a value is compared by. An `identity` is equal to itself or unordered. */
export type Key = number | bigint | Uint8Array | { readonly identity: unknown };

/**
 * How one kind of type behaves on one target. The walks in `ops/` know kinds only through this,
 * and keep their own stacks, so no method here follows a pointer by recursion.
 */
export interface Kind extends Layout {
  readonly traits: number;
  /** How many values its generated code would touch: Infinity if it has none. */
  readonly weight: number;
  /** For an unsized value, the second word of a pointer to it. */
  readonly meta?: number;
  /** Checks a value and writes it into the draft. */
  write(draft: Draft, offset: number, value: unknown, path: Path): void;
  read(reader: Reader, memory: Region, address: number): unknown;
  /** Rust's `Default`, as input. `open` holds the pointers being defaulted. */
  blank(open: Set<Kind>): unknown;
  /** Makes views. Without this, the view is the value. */
  viewer?(codec: Codec): Viewer;
  /** The values that lie inside this one now. */
  parts?(memory: Region, address: number): Parts;
  /** The values that share this one's bytes. */
  readonly members?: Parts;
  /** What is compared before the parts. */
  key?(memory: Region, address: number): Key;
  /** Throws if the bytes are no valid value. */
  check?(memory: Region, address: number): void;
  /** The block that a pointer owns. */
  pointee?(memory: Region, address: number): Block;
  /** Writes a pointer to a block. */
  point?(memory: Region, slot: number, address: number, pointee: Codec): void;
  /** Runs before the parts are dropped. */
  destroy?(site: Site, memory: Region, address: number): void;
  /** Returns the input for a copy, where copying the bytes is not enough. */
  duplicate?(original: Cell, into: Site): unknown;
  /** A short cut like `Codec.store`, for where no code may be generated. */
  readonly store?: Store;
  /** An expression for the value at `a + at` in the view `d`. */
  emitRead?(code: Code, at: number): string;
  /** Adds the checks of the local `value` to `code`, and returns statements that store it. */
  emitWrite?(code: Code, value: string, at: number): string;
}

/** A `record` has named fields, a `run` has elements, and a `wrapper` has at most one value. */
type Style = "record" | "run" | "wrapper";

export class Parts {
  readonly style: Style;
  readonly count: number;
  readonly codecs: readonly Codec[];
  readonly offsets: readonly number[];
  readonly names: readonly string[];
  /** A struct's or a variant's name. */
  readonly label: string | undefined;
  /** The bytes at the start that say which parts there are. */
  readonly tagSize: number;

  constructor(
    style: Style,
    codecs: readonly Codec[],
    offsets: readonly number[],
    options: { count?: number; names?: readonly string[]; label?: string; tagSize?: number } = {},
  ) {
    this.style = style;
    this.count = options.count ?? codecs.length;
    this.codecs = codecs;
    this.offsets = offsets;
    this.names = options.names ?? [];
    this.label = options.label;
    this.tagSize = options.tagSize ?? 0;
  }

  codec(index: number): Codec {
    return this.codecs[this.style === "run" ? 0 : index];
  }

  offset(index: number): number {
    return this.style === "run" ? index * this.codecs[0].size : this.offsets[index];
  }
}

export function traitsOf(codecs: readonly Codec[]): number {
  return codecs.reduce((traits, { kind }) => traits | kind.traits, 0);
}

export function weightOf(codecs: readonly Codec[]): number {
  return codecs.reduce((weight, { kind }) => weight + kind.weight, 1);
}

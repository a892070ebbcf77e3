import { checkSameType } from "../codec/descriptor.ts";
import { describe } from "../codec/messages.ts";
import type { LeasedPlace } from "../codec/place.ts";
import type { Input, Plain, View } from "../codec/type.ts";
import type { Layout } from "../layout/layout.ts";
import type { Cell } from "../ownership/cell.ts";
import { cellOf, Handle } from "../ownership/handle.ts";
import { assign } from "./assign.ts";
import { checkPlain, dataBytes } from "./bytes.ts";
import { compareValues, hashValue } from "./compare.ts";
import { formatValue } from "./format.ts";
import { readPlace, viewerOf } from "./read.ts";

/** A handle to a whole, valid `T`: what boxes of every kind and `Owned` have in common. */
export abstract class Owner<T> extends Handle {
  /** For the type checker only. */
  declare readonly "~type": T;

  /** A live view of the value. Assigning to it drops the old value. */
  get value(): View<T> {
    const cell = openCell(this);
    return viewerOf(cell.codec)(cell, cell.address) as View<T>;
  }

  set value(value: Input<T>) {
    const cell = cellOf(this);
    assign(cell, cell.codec, cell.address, value);
  }

  /** A detached copy, as plain data. */
  read(): Plain<T> {
    return readPlace(openCell(this)) as Plain<T>;
  }

  /** A copy of the bytes of plain data, with zeros for padding. */
  toBytes(): Uint8Array<ArrayBuffer> {
    const { codec, memory, address } = openCell(this);
    checkPlain("toBytes()", codec);
    return dataBytes(codec, memory, address);
  }

  /** Whether the contents are equal. NaN equals nothing. */
  equals(other: Owner<T>): boolean {
    return compareValues(openCell(this), peerCell("equals()", this, other)) === 0;
  }

  /** The order of the contents, field by field; undefined where there is none, as with NaN. */
  compare(other: Owner<T>): -1 | 0 | 1 | undefined {
    return compareValues(openCell(this), peerCell("compare()", this, other));
  }

  /** A 32-bit hash that equal contents share. It may change between releases: do not store it. */
  hash(): number {
    return hashValue(openCell(this));
  }

  /** The contents as text: a string or a number as itself, anything else close to Rust's `Debug`. */
  override toString(): string {
    if (!this.alive) return super.toString();
    const value: unknown = this.value;
    const isBare = typeof value === "string" || typeof value === "bigint" || value instanceof Error;
    return isBare ? String(value) : this.summary();
  }

  /** The contents for `JSON.stringify`, with strings for bigints, NaN and the infinities. */
  override toJSON(): unknown {
    return readPlace(openCell(this), "json");
  }

  /**
   * Every `deepEqual` compares tags, and would otherwise never see the contents.
   * @ignore
   */
  get [Symbol.toStringTag](): string {
    const { name } = this.constructor;
    try {
      return `${name} ${this.summary()} #${this.hash()}`;
    } catch {
      return name;
    }
  }

  /** @ignore */
  protected override summary(): string {
    return formatValue(cellOf(this));
  }
}

export function openCell(handle: Handle): Cell {
  const cell = cellOf(handle);
  cell.open();
  return cell;
}

export function wholeOf(cell: Cell): LeasedPlace {
  return { lease: cell, codec: cell.codec, address: cell.address };
}

/** The cell of another handle to the same type. */
export function peerCell(call: string, handle: Handle, other: unknown): Cell {
  if (!(other instanceof Owner)) {
    throw new TypeError(`Cannot call ${call}: expected a box, got ${describe(other)}`);
  }
  const cell = openCell(other);
  checkSameType(call, cellOf(handle).codec.type, cell.codec.type);
  return cell;
}

export function layoutOfCell({ layout: { size, align } }: Cell): Layout {
  return { size, align };
}

/** An owner whose value has a block to itself. */
export abstract class Pointer<T> extends Owner<T> {
  /** Where the value lies. For a block of size 0 it is the alignment. */
  get address(): number {
    return openCell(this).address;
  }

  /** The size and alignment of the block. */
  get layout(): Layout {
    return layoutOfCell(openCell(this));
  }
}

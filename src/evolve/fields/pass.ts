import type { Lease } from "../../codec/place.ts";
import { viewerOf } from "../../engine/read.ts";
import { OwnershipError } from "../../memory/errors.ts";
import type { MemoryView, Region } from "../../memory/memory.ts";
import { Cell } from "../../ownership/cell.ts";
import { dropValue } from "../../ownership/drop.ts";
import type { Position } from "../position.ts";
import type { Changes } from "./changes.ts";
import type { Conversion } from "./conversion.ts";

export const NONE = -1;

/** One pass over the records of a block, each of which is old or new at any moment. */
export class Pass {
  /** It lends the old records to the callbacks. */
  readonly cell: Cell;
  readonly conversion: Conversion;
  readonly sources: readonly unknown[];
  readonly length: number;
  /** The index that the callbacks are told for the first record. */
  readonly firstIndex: number;
  /** 1 or -1. A larger record must not overwrite one not yet read: this or `shift` sees to that. */
  readonly direction: number;
  /** How far into the block the old records lie. */
  readonly shift: number;
  /** How many records are new. */
  done = 0;
  /** The record whose views work. */
  shown: number = NONE;
  /** The written field whose function is running. */
  asked: number = NONE;
  /** The values for the next record, if a short cut has asked for them and they were not ordinary. */
  pending: Record<string, unknown> | undefined = undefined;
  readonly errors: unknown[] = [];

  constructor(block: Cell, { conversion, sources }: Changes, length: number, position: Position) {
    const { allocator, heap, address } = block;
    this.cell = Cell.lending({ allocator, heap, memory: heap, address, codec: conversion.from });
    this.conversion = conversion;
    this.sources = sources;
    this.length = length;
    this.firstIndex = position.first;
    const growth = Math.max(conversion.to.size - conversion.from.size, 0);
    this.direction = growth > 0 && !position.inOrder ? -1 : 1;
    this.shift = position.inOrder ? growth * length : 0;
  }

  /** The record to convert next. */
  get index(): number {
    return this.direction > 0 ? this.done : this.length - 1 - this.done;
  }

  /** After a failure, the record that it came from. A destructor fails once its record is new. */
  get culprit(): number {
    return this.shown === NONE && this.done > 0 ? this.index - this.direction : this.index;
  }

  get isOver(): boolean {
    return this.done === this.length || this.errors.length > 0;
  }

  addressOf(index: number): number {
    return this.cell.address + this.shift + index * this.conversion.from.size;
  }

  /** A view of an old record. The one before it ends. */
  show(index: number): unknown {
    const lease = new OldRecordLease(this, this.cell.heap, index);
    return viewerOf(this.conversion.from)(lease, this.addressOf(index));
  }

  /** Ends the views of the old record at `address`, and drops the fields that are not carried. */
  retire(address: number): void {
    const { cell, conversion: { from, dropped } } = this;
    this.shown = NONE;
    if (!from.selfContained) cell.endChildren(address, from.size, "evolveFields()");
    for (let index = 0; index < dropped.count; index++) {
      const at = address + dropped.offsets[index];
      dropValue(cell, dropped.codecs[index], cell.heap, at, this.errors);
    }
  }

  /** Ends every view and borrowed box. */
  end(call: string): void {
    this.shown = NONE;
    this.cell.end(call);
  }
}

/** The lease of a view of one old record. */
export class OldRecordLease implements Lease {
  declare private readonly pass: Pass;
  declare readonly heap: Region;
  declare private readonly index: number;

  /** `heap` is the pass's own. A loop has it at hand, which saves each access two loads. */
  constructor(pass: Pass, heap: Region, index: number) {
    this.pass = pass;
    this.heap = heap;
    this.index = pass.shown = index;
  }

  get cell(): Cell {
    return this.pass.cell;
  }

  get view(): MemoryView {
    // Not `heap.view`, whose slow path V8 may have seen, and would then allocate the view for.
    return this.pass.shown === this.index ? this.heap.current ?? this.heap.view : refuse();
  }

  open(): Region {
    this.view;
    return this.heap;
  }
}

function refuse(): never {
  throw new OwnershipError(
    "Cannot use this view of an old record: evolveFields() has converted it. Keep a read() of it",
  );
}

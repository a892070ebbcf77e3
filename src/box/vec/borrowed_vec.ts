// The `Vec` that a view shows for a `t.vec` field. Other code may change the field's three words at any
// time, so it keeps nothing but their place, and reads them anew for each operation.

import type { Codec } from "../../codec/codec.ts";
import { checkIndex } from "../../codec/messages.ts";
import { type Lease, type LeasedPlace, NO_BLOCK, VIEW_MARK } from "../../codec/place.ts";
import { readerOf } from "../../engine/read.ts";
import { OwnershipError } from "../../memory/errors.ts";
import { sharedHeap } from "../../memory/heap.ts";
import { type Region, regionOf } from "../../memory/memory.ts";
import { Cell } from "../../ownership/cell.ts";
import { currentCell, PointeeLease } from "../../views/pointee_lease.ts";
import { elementAt, refuseLength } from "../../views/slices/run.ts";
import type { RawParts } from "../raw.ts";
import { SliceOwner } from "../slice_owner.ts";
import { List } from "./list.ts";
import type { VecKind } from "./vec_kind.ts";

/** Where the three words of a `t.vec` lie. */
export interface Field extends LeasedPlace {
  readonly codec: Codec & { readonly kind: VecKind };
}

/** The state of the `Vec` during one operation. Each change goes through to the field. */
export class BorrowedList extends List {
  readonly #field: Field;
  readonly #memory: Region;
  /** What the field holds, unless a callback has let other code change it. */
  #parts: RawParts;

  constructor(field: Field) {
    super(currentCell(field));
    this.#field = field;
    this.#memory = field.lease.open();
    this.#parts = this.#readParts();
  }

  override get viewLease(): Lease {
    return PointeeLease.of(this.#field);
  }

  /** A borrowed `Vec` may change, though nothing may consume it. */
  override claim(): Region {
    this.lease.checkUnlocked();
    return this.lease.open();
  }

  override addressOf(index: number): number {
    this.#checkUntouched();
    return super.addressOf(index);
  }

  override setCapacity(call: string, capacity: number): void {
    this.#checkUntouched();
    super.setCapacity(call, capacity);
  }

  protected override changed(): void {
    if (this.#memory.endedBy !== undefined) return;
    this.#checkUntouched();
    this.#field.codec.kind.setParts(this.#memory, this.#field.address, this);
    this.#parts = this.#readParts();
  }

  #readParts(): RawParts {
    const { lease, address, codec } = this.#field;
    return codec.kind.partsAt(lease.view, address);
  }

  #checkUntouched(): void {
    if (this.#memory.endedBy !== undefined) return;
    const [was, { address, length, capacity }] = [this.#parts, this.#readParts()];
    if (address === was.address && length === was.length && capacity === was.capacity) return;
    throw new OwnershipError(
      `Cannot finish changing this ${this.#field.codec.name}: other code changed it meanwhile, ` +
        "so elements may be lost. Call that code before or after, and not from a callback",
    );
  }
}

/** It stands in for `Vec`, and has that class's other members. */
export class BorrowedVec extends SliceOwner<unknown> {
  declare protected rewrap: never;
  "~this is a view: copy it with read(view)": object = VIEW_MARK;
  readonly "~state": Field;

  constructor(field: Field) {
    super();
    this["~state"] = field;
  }

  get "~list"(): List {
    return new BorrowedList(this["~state"]);
  }

  /** Once its field is gone, it has an ended cell, so that it can still be printed and disposed of. */
  get "~cell"(): Cell {
    try {
      return currentCell(this["~state"]);
    } catch (error) {
      if (!(error instanceof OwnershipError)) throw error;
      const { codec } = this["~state"];
      const ended = new Cell(sharedHeap, regionOf(sharedHeap), codec, 0, NO_BLOCK);
      ended.end("a drop, a move or a change of the value that held it");
      return ended;
    }
  }

  override get length(): number {
    const { lease, address, codec: { kind } } = this["~state"];
    return kind.checkedParts(lease.view, address, lease.cell.heap.view).length;
  }

  override set length(_: never) {
    refuseLength();
  }

  override at(index: number): unknown {
    const { lease, address: slot, codec: { kind, kind: { element } } } = this["~state"];
    checkIndex(index, this.length);
    if (element.kind.viewer !== undefined) {
      const block = PointeeLease.of(this["~state"]);
      const { address, length } = block;
      return elementAt({ lease: block, element, address, length }, index);
    }
    // A number is read at once, and needs no cell.
    const { heap } = lease.cell;
    const address = kind.partsAt(lease.view, slot).address + index * element.size;
    return readerOf(element)(heap, address, heap);
  }
}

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

  constructor(field: Field) {
    super(currentCell(field));
    this.#field = field;
    this.#memory = field.lease.open();
  }

  override get viewLease(): Lease {
    return PointeeLease.of(this.#field);
  }

  /** A borrowed `Vec` may change, though nothing may consume it. */
  override claim(): Region {
    this.lease.checkUnlocked();
    return this.lease.open();
  }

  protected override changed(): void {
    const { address, codec: { kind } } = this.#field;
    if (this.#memory.endedBy === undefined) kind.setParts(this.#memory, address, this);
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
    return kind.checkedLength(lease.view, address, lease.cell.heap.view);
  }

  override set length(_: never) {
    refuseLength();
  }

  override at(index: number): unknown {
    const { lease, address: slot, codec: { kind, kind: { element } } } = this["~state"];
    if (element.kind.viewer !== undefined) {
      const block = PointeeLease.of(this["~state"]);
      const { address, length } = block;
      return elementAt({ lease: block, element, address, length }, index);
    }
    // A number is read at once, and needs no cell.
    checkIndex(index, this.length);
    const { heap } = lease.cell;
    return readerOf(element)(heap, kind.addressAt(lease.view, slot) + index * element.size, heap);
  }
}

// The `Vec` that a view shows for a `t.vec` field. Other code may change the field's three words at any
// time, so it keeps nothing but their place, and reads them anew for each operation.

import type { Codec, Viewer } from "../../codec/codec.ts";
import { checkIndex } from "../../codec/messages.ts";
import { type Lease, type LeasedPlace, NO_BLOCK } from "../../codec/place.ts";
import { readerOf } from "../../engine/read.ts";
import { standInFor } from "../../fast/light_box.ts";
import { OwnershipError } from "../../memory/errors.ts";
import { sharedHeap } from "../../memory/heap.ts";
import { type MemoryView, type Region, regionOf } from "../../memory/memory.ts";
import { Cell, cellBehind } from "../../ownership/cell.ts";
import { elementAt, refuseLength, runOf } from "../../views/slices/run.ts";
import { SliceOwner } from "../slice_owner.ts";
import { List } from "./list.ts";
import { Vec } from "./vec.ts";
import type { VecKind } from "./vec_kind.ts";

/** Where the three words lie. */
interface Field extends LeasedPlace {
  readonly codec: Codec & { readonly kind: VecKind };
}

/** The cell of the block that the field has now. The views of any earlier block end. */
function currentCell({ lease, address: slot, codec: pointer }: Field): Cell {
  const memory = lease.open();
  const parent = cellBehind(lease);
  const { address, codec } = pointer.kind.pointee(memory, slot, parent.heap);
  const cell = parent.child(slot, pointer);
  if (codec.size < cell.codec.size) {
    cell.moving().cut(address + codec.size);
    cell.endChildren(address + codec.size, cell.codec.size - codec.size, "a shortening of its Vec");
  }
  cell.codec = codec;
  return cell;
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
    return new BlockLease(this.#field, this.lease);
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

/** The lease of the elements' views. It notices when other code has moved or shortened the block. */
class BlockLease implements Lease {
  readonly #field: Field;
  readonly cell: Cell;

  constructor(field: Field, cell: Cell) {
    this.#field = field;
    this.cell = cell;
  }

  get view(): MemoryView {
    const { lease: { view }, address: slot, codec: { kind } } = this.#field;
    const { address, codec } = this.cell;
    const isAsSeen = kind.addressAt(view, slot) === address &&
      kind.lengthAt(view, slot) >= codec.kind.meta!;
    if (!isAsSeen) currentCell(this.#field);
    return this.cell.view;
  }

  open(): Region {
    this.view;
    return this.cell.memory;
  }
}

/** It stands in for `Vec`, and has that class's other members. */
class BorrowedVec extends SliceOwner<unknown> {
  declare protected rewrap: never;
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
    const { lease, address: slot, codec: { kind } } = this["~state"];
    const { element } = kind;
    if (element.kind.viewer !== undefined) return elementAt(runOf(this.place()), index);
    // A number is read at once, and needs no cell.
    checkIndex(index, this.length);
    const { heap } = lease.cell;
    return readerOf(element)(heap, kind.addressAt(lease.view, slot) + index * element.size, heap);
  }
}

export function borrowedVecViewer(codec: Field["codec"]): Viewer {
  standInFor(Vec, BorrowedVec);
  return (lease, address) => {
    lease.view;
    return new BorrowedVec({ lease, address, codec });
  };
}

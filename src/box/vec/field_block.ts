import type { Codec } from "../../codec/codec.ts";
import type { Lease, LeasedPlace } from "../../codec/place.ts";
import type { MemoryView, Region } from "../../memory/memory.ts";
import { getWord } from "../../memory/word.ts";
import { type Cell, cellBehind } from "../../ownership/cell.ts";
import type { VecKind } from "./vec_kind.ts";

/** Where the three words of a `t.vec` lie. */
export interface Field extends LeasedPlace {
  readonly codec: Codec & { readonly kind: VecKind };
}

/** The cell of the block that the field has now. The views of any earlier block end. */
export function currentCell({ lease, address: slot, codec: pointer }: Field): Cell {
  const memory = lease.open();
  const parent = cellBehind(lease);
  const cell = parent.child(slot, pointer);
  const length = pointer.kind.lengthAt(memory.view, slot);
  if (length === cell.codec.kind.meta) return cell;
  const { codec } = pointer.kind.pointee(memory, slot);
  const lost = cell.codec.size - codec.size;
  cell.codec = codec;
  if (lost <= 0) return cell;
  cell.moving().cut(cell.address + codec.size);
  cell.endChildren(cell.address + codec.size, lost, "a shortening of its Vec");
  return cell;
}

/** The lease of the elements' views. It notices when other code has moved or shortened the block. */
export class BlockLease implements Lease {
  declare readonly cell: Cell;
  /** The length when it was made. */
  declare readonly length: number;
  declare private readonly field: Field;

  constructor(field: Field) {
    this.field = field;
    this.cell = currentCell(field);
    this.length = this.cell.codec.kind.meta!;
  }

  /** Whether the field still has this block, with at least this length. */
  get isIntact(): boolean {
    const { lease: { view }, address: slot, codec: { align: word } } = this.field;
    return getWord(view, slot, word) === this.cell.address &&
      getWord(view, slot + word, word) >= this.length && this.cell.consumedBy === undefined;
  }

  get view(): MemoryView {
    if (!this.isIntact) currentCell(this.field);
    return this.cell.view;
  }

  open(): Region {
    this.view;
    return this.cell.memory;
  }
}

import { openCell, Owner } from "../engine/owner.ts";
import type { Layout } from "../layout/layout.ts";
import type { Cell } from "../ownership/cell.ts";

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

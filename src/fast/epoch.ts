// Most loops are over the elements of a `Vec` or of a slice in a box. Their views hold an epoch in
// place of an `ElementLease`, so making one allocates nothing more, and checking it takes two loads.

import type { Region } from "../memory/memory.ts";
import type { Cell } from "../ownership/cell.ts";
import { MOVE_CLOCK } from "../ownership/moves.ts";

/** The time between two moves among the elements of a cell. */
export class Epoch {
  /** The cell's memory, until the epoch ends. */
  declare memory: Region;
  declare readonly cell: Cell;
  declare readonly since: number;
  /** Where the elements lay meanwhile. */
  declare readonly address: number;

  constructor(cell: Cell) {
    this.memory = cell.memory;
    this.cell = cell;
    this.since = MOVE_CLOCK.now;
    this.address = cell.address;
  }
}

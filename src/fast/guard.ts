// A lease may be a chain of conditions, which is too much code to inline at each access of a loop.
// A guard answers for the whole chain with two loads. Through leases alone, a loop of ten reads and
// writes takes 6 times as long.

import { GONE, type Region } from "../memory/memory.ts";
import type { Cell } from "../ownership/cell.ts";
import { MOVE_CLOCK } from "../ownership/moves.ts";

/** While its `memory` is readable, the lease that gave it would pass. It is a `Cell` or an `Epoch`. */
export interface Guard {
  readonly memory: Region;
  /** The guard for views of elements. A cell has one once its `elementGuard` is read. */
  readonly elements: Guard | undefined;
}

/**
 * What a generated view keeps beside its address. A view into a cell, or into one of the elements
 * that the cell consists of, needs only its guard, from which its lease can be worked out.
 */
export type Holds = "guard" | "lease" | "both";

/** The time between two changes in a cell. */
export class Epoch implements Guard {
  declare memory: Region;
  declare readonly elements: Guard;
  /** The guard for what the pointers in the guarded values own, if they may be borrowed lazily. */
  declare pointees: Epoch | undefined;
  declare readonly cell: Cell;
  declare readonly since: number;
  /** Where the cell's value lay meanwhile. */
  declare readonly address: number;

  constructor(cell: Cell, pointees?: Epoch) {
    this.memory = cell.memory;
    this.pointees = pointees;
    this.elements = this;
    this.cell = cell;
    this.since = MOVE_CLOCK.now;
    this.address = cell.address;
  }

  /** Ends this epoch, which sends each of its views back to its lease, and begins another. */
  next(): Epoch {
    this.memory = GONE;
    return new Epoch(this.cell, this.pointees);
  }

  renewPointees(): void {
    this.pointees &&= this.pointees.next();
  }
}

import { freeBlock } from "../codec/place.ts";
import type { Output } from "../codec/type.ts";
import { openCell } from "../engine/owner.ts";
import { beginMove, finishMove } from "../engine/take.ts";
import { attempt, throwAny } from "../memory/errors.ts";
import type { Cell } from "../ownership/cell.ts";
import { dropRun } from "../ownership/drop.ts";
import { cellOf, checkCell, Handle } from "../ownership/handle.ts";
import type { ElementsKind } from "../types/shared/elements.ts";

const FINISHED = "the end of its iteration";

/**
 * Moves the elements out of a boxed slice or array, from either end. When it runs out or is
 * stopped, it drops what is left and frees the block.
 *
 * @example
 * ```ts
 * import { Box, t } from "@evolvebox/core";
 * import assert from "node:assert/strict";
 *
 * const letters = Box.new(t.slice(t.char), ["a", "b", "c"]).intoIter();
 * assert.equal(letters.nextBack().value, "c");
 * assert.deepEqual([...letters], ["a", "b"]);
 * ```
 */
export class IntoIter<T> extends Handle implements IterableIterator<Output<T>, undefined> {
  #front: number;
  #back: number;
  /** @ignore */
  "~cell": Cell;

  /** @ignore */
  constructor(cell: Cell, front: number = 0, back: number = cell.codec.kind.meta!) {
    super();
    this["~cell"] = checkCell(cell);
    this.#front = front;
    this.#back = back;
  }

  /** How many elements are left. */
  get length(): number {
    if (cellOf(this).consumedBy === FINISHED) return 0;
    openCell(this);
    return this.#back - this.#front;
  }

  /** Moves the first element out. */
  next(): IteratorResult<Output<T>, undefined> {
    return this.length === 0 ? this.return() : this.#take(this.#front, () => this.#front++);
  }

  /** Moves the last element out. */
  nextBack(): IteratorResult<Output<T>, undefined> {
    return this.length === 0 ? this.return() : this.#take(this.#back - 1, () => this.#back--);
  }

  /** Stops early. A `break` out of `for...of` calls it. */
  return(): IteratorResult<Output<T>, undefined> {
    if (this.alive) this.destroy(cellOf(this), FINISHED);
    return { done: true, value: undefined };
  }

  /** Returns itself. */
  [Symbol.iterator](): this {
    return this;
  }

  /** @ignore */
  protected override destroy(cell: Cell, call: string): void {
    cell.consume(call);
    const { element } = cell.codec.kind as ElementsKind;
    const errors: unknown[] = [];
    const first = cell.address + this.#front * element.size;
    dropRun(cell, element, first, this.#back - this.#front, errors);
    attempt(errors, () => freeBlock(cell, cell.address, cell.layout));
    throwAny(errors);
  }

  /** @ignore */
  protected override rewrap(cell: Cell): IntoIter<T> {
    return new IntoIter(cell, this.#front, this.#back);
  }

  /** @ignore */
  protected override summary(): string {
    return `${this.length} left`;
  }

  #take(index: number, advance: () => void): IteratorResult<Output<T>, undefined> {
    const cell = cellOf(this);
    const { element } = cell.codec.kind as ElementsKind;
    const taken = beginMove(cell, element, cell.memory, cell.address + index * element.size);
    advance();
    return { done: false, value: finishMove(taken) as Output<T> };
  }
}

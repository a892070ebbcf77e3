import type { Allocator } from "../memory/allocator.ts";
import { throwAny } from "../memory/errors.ts";
import type { Region } from "../memory/memory.ts";
import { Cell, freeBlock } from "./cell.ts";
import { LABEL } from "./misfit.ts";
import { dropBlock } from "./ops/drop.ts";

// Set once, from inside the class: the only ways in to its private field.
export let cellOf: (handle: Handle) => Cell;
export let rebind: (handle: Handle, cell: Cell) => void;
export let isHandle: (value: unknown) => value is Handle;

/** The owner of a value. Consuming it kills it, and every view taken from it. */
export abstract class Handle implements Disposable {
  #cell: Cell;

  static {
    cellOf = (handle) => handle.#cell;
    rebind = (handle, cell) => void (handle.#cell = cell);
    isHandle = (value) => typeof value === "object" && value !== null && #cell in value;
  }

  /** @ignore */
  constructor(cell: Cell) {
    if (!(cell instanceof Cell)) {
      throw new TypeError(
        `Cannot construct a ${new.target.name}: use a static method, such as new()`,
      );
    }
    this.#cell = cell;
  }

  /** Whether it can still be used. */
  get alive(): boolean {
    return this.#cell.endedBy === undefined;
  }

  /** The allocator that its blocks come from. */
  get allocator(): Allocator {
    this.#cell.open();
    return this.#cell.allocator;
  }

  /** Runs the value's destructors and frees its blocks. A second call throws. */
  drop(): void {
    const cell = this.#cell;
    const memory = cell.claim("drop()");
    cell.end("drop()");
    this.destroy(cell, memory);
  }

  /** Drops the value, unless this handle is dead or borrowed. */
  [Symbol.dispose](): void {
    const cell = this.#cell;
    if (cell.endedBy !== undefined || cell.links?.lent) return;
    const memory = cell.claim("using");
    cell.end("the end of its using scope");
    this.destroy(cell, memory);
  }

  /** Returns a fresh handle and kills this one: the way to return a value from under `using`. */
  move(): this {
    return this.rewrap(this.#cell.handOver("move()")) as this;
  }

  /** @ignore */
  get [LABEL](): string {
    return `${this.constructor.name}<${this.#cell.codec.name}>`;
  }

  /** @ignore */
  [Symbol.for("nodejs.util.inspect.custom")](): string {
    return this.describe();
  }

  /** Its type and contents, or the call that consumed it. */
  toString(): string {
    return this.describe();
  }

  /** The same as `toString()`. */
  toJSON(): unknown {
    return this.describe();
  }

  /** @ignore */
  protected destroy(cell: Cell, memory: Region): void {
    if (cell.codec.plain) return freeBlock(cell, cell.address, cell.layout);
    const errors: unknown[] = [];
    dropBlock(cell, memory, errors);
    throwAny(errors);
  }

  /** @ignore */
  protected abstract rewrap(cell: Cell): Handle;

  /** @ignore */
  protected abstract summary(): string;

  /** @ignore */
  private describe(): string {
    const { endedBy } = this.#cell;
    return `${this[LABEL]}(${endedBy === undefined ? this.summary() : `consumed by ${endedBy}`})`;
  }
}

import { LABEL } from "../codec/messages.ts";
import type { Allocator } from "../memory/allocator.ts";
import { INSPECT, symbolMembers } from "../memory/symbol_members.ts";
import { Cell } from "./cell.ts";
import { dropCell } from "./drop.ts";
import { asText, catchForgottenValue } from "./forgotten_value.ts";

export const END_OF_SCOPE = "the end of its using scope";

/** The owner of a value. Consuming it kills it, and every view taken from it. */
export abstract class Handle implements Disposable {
  /**
   * Each subclass sets this in a constructor of its own, and it is not `#private`: V8 slows down
   * on any line that has seen more than four subclasses.
   * @ignore
   */
  abstract "~cell": Cell;

  /** @ignore */
  static readonly "~symbols": unknown = /* @__PURE__ */ symbolMembers(this, () => ({
    get [LABEL]() {
      return labelOf(this);
    },
    // Jest would otherwise copy the whole memory for its diff, and fail on the `DataView`.
    get [Symbol.for("@jest/serializableProperties")]() {
      return [Symbol.toStringTag];
    },
    [INSPECT]() {
      return this.describe();
    },
    [Symbol.toPrimitive](hint: string) {
      return asText(this.toString(), hint);
    },
  }));

  /** @ignore */
  static readonly "~forgottenValue": unknown = /* @__PURE__ */ catchForgottenValue(this);

  /** Whether it can still be used. */
  get alive(): boolean {
    return this["~cell"].endedBy === undefined;
  }

  /** The allocator that its blocks come from. */
  get allocator(): Allocator {
    this["~cell"].open();
    return this["~cell"].allocator;
  }

  /** Runs the value's destructors and frees its blocks. A second call throws. */
  drop(): void {
    this.destroy(this["~cell"], "drop()");
  }

  /** Drops the value, unless this handle is dead or borrowed. */
  [Symbol.dispose](): void {
    const cell = this["~cell"];
    if (cell.endedBy === undefined && !cell.links?.lent) {
      this.destroy(cell, END_OF_SCOPE);
    }
  }

  /** Returns a fresh handle and kills this one: the way to return a value from under `using`. */
  move(): this {
    return this.rewrap(this["~cell"].handOver("move()")) as this;
  }

  /** Its type and contents, or the call that consumed it. */
  toString(): string {
    return this.describe();
  }

  /** The same as `toString()`, but it throws once the handle is consumed. */
  toJSON(): unknown {
    this["~cell"].checkAlive();
    return this.describe();
  }

  /** @ignore */
  protected destroy(cell: Cell, call: string): void {
    dropCell(cell, call);
  }

  /** @ignore */
  protected rewrap(cell: Cell): Handle {
    return new (this.constructor as new (cell: Cell) => Handle)(cell);
  }

  /** @ignore */
  protected abstract summary(): string;

  /** @ignore */
  private describe(): string {
    const { endedBy } = this["~cell"];
    return `${labelOf(this)}(${endedBy === undefined ? this.summary() : `consumed by ${endedBy}`})`;
  }
}

function labelOf(handle: Handle): string {
  return `${handle.constructor.name}<${cellOf(handle).codec.name}>`;
}

/** Refuses `new Box(...)` and its like, which untyped code can reach. */
export function checkCell(cell: Cell): Cell {
  if (cell instanceof Cell) return cell;
  throw new TypeError("Cannot construct a handle directly: use a static method, such as Box.new()");
}

export function cellOf(handle: Handle): Cell {
  return handle["~cell"];
}

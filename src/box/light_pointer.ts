import type { MemoryView, Region } from "../memory/memory.ts";
import { outOfLine } from "../memory/out_of_line.ts";
import type { Cell, Guard } from "../types/cell.ts";
import { checkCell, END_OF_SCOPE } from "../types/handle.ts";
import { dropCell } from "../types/ops/drop.ts";
import type { Input, View } from "../types/type.ts";
import type { Mould } from "./mould.ts";
import { Pointer } from "./pointer.ts";

// What stands in place of the address once the mould no longer holds the value.
const HAS_CELL = 0;
const DROPPED = -1;
const DISPOSED = -2;

const dropWithCell = outOfLine((box: LightPointer<unknown>) => dropCell(box["~cell"], "drop()"));

/**
 * A pointer that starts without a cell. A new box of plain data holds only its address and a mould,
 * and guards its own views, so making, using and dropping it costs one small object. Any other use
 * gives it a cell, which takes over.
 * @ignore
 */
export abstract class LightPointer<T> extends Pointer<T> {
  /** A mould until the address is `HAS_CELL`. Not `#private`, which is slower to construct. */
  declare private "~owner": Cell | Mould;
  declare private "~address": number;
  declare private readonly "~generation": number;

  /** @ignore */
  constructor(owner: Cell | Mould, address?: number, generation?: number) {
    super();
    this["~owner"] = generation === undefined ? checkCell(owner as Cell) : owner;
    this["~address"] = generation === undefined ? HAS_CELL : address!;
    this["~generation"] = generation ?? 0;
  }

  /** @ignore */
  get "~cell"(): Cell {
    const address = this["~address"];
    if (address === HAS_CELL) return this["~owner"] as Cell;
    const cell = (this["~owner"] as Mould).cast(address, this["~generation"]);
    if (address < 0) cell.end(address === DROPPED ? "drop()" : END_OF_SCOPE);
    return this["~cell"] = cell;
  }

  set "~cell"(cell: Cell) {
    this["~owner"] = cell;
    this["~address"] = HAS_CELL;
  }

  /** A live view of the value. Assigning to it drops the old value. */
  override get value(): View<T> {
    const mould = this.liveMould();
    if (mould !== undefined) return mould.codec.viewer(this.asGuard(), this["~address"]) as View<T>;
    // Not `super.value`, which serves every kind of handle, and so V8 specialises it for none.
    const cell = this["~cell"];
    cell.open();
    return cell.codec.viewer(cell, cell.address) as View<T>;
  }

  override set value(value: Input<T>) {
    const mould = this.liveMould();
    if (!mould?.codec.store(this.asGuard(), this["~address"], value)) super.value = value;
  }

  /** Runs the value's destructors and frees its blocks. A second call throws. */
  override drop(): void {
    const mould = this.liveMould();
    if (mould === undefined) dropWithCell(this);
    else this.free(mould, DROPPED);
  }

  /** Drops the value, unless this handle is dead or borrowed. */
  override [Symbol.dispose](): void {
    const mould = this.liveMould();
    if (mould === undefined) super[Symbol.dispose]();
    else this.free(mould, DISPOSED);
  }

  private free(mould: Mould, end: number): void {
    const address = this["~address"];
    this["~address"] = end;
    if (mould.bin?.refill(address)) return;
    mould.allocator.deallocate(address, mould.codec.size, mould.codec.align);
  }

  private get view(): MemoryView {
    return this.liveMould()?.home.current ?? this["~cell"].view;
  }

  private get cell(): Cell {
    return this["~cell"];
  }

  private open(): Region {
    return this.liveMould()?.home ?? this["~cell"].open();
  }

  /** The three members above are private, so that users do not see them. */
  private asGuard(): Guard {
    return this as unknown as Guard;
  }

  private liveMould(): Mould | undefined {
    const mould = this["~owner"] as Mould;
    return this["~address"] > 0 && mould.home.current !== undefined ? mould : undefined;
  }
}

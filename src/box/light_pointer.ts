import { type AllocContext, freeBlock, type Lease } from "../codec/place.ts";
import type { Input, View } from "../codec/type.ts";
import { Pointer } from "../engine/owner.ts";
import { viewerOf } from "../engine/read.ts";
import { storerOf } from "../fast/write.ts";
import { attempt, throwAny } from "../memory/errors.ts";
import type { MemoryView, Region } from "../memory/memory.ts";
import { outOfLine } from "../memory/out_of_line.ts";
import type { Cell } from "../ownership/cell.ts";
import { dropCell, dropValue } from "../ownership/drop.ts";
import { freerOf } from "../ownership/free_pointees.ts";
import { END_OF_SCOPE } from "../ownership/handle.ts";
import type { NewCache } from "./new_cache.ts";

// What stands in place of the address once the cache no longer holds the value.
export const HAS_CELL = 0;
const DROPPED = -1;
const DISPOSED = -2;

const dropWithCell = /* @__PURE__ */ outOfLine((box: LightPointer<unknown>) =>
  dropCell(box["~cell"], "drop()")
);

function dropWithStrings(cache: NewCache, address: number): void {
  const { codec, heap } = cache;
  const free = freerOf(codec);
  const errors = free === null ? [] : free(cache, heap, address);
  if (errors === undefined && heap.current !== undefined) return cache.free(address);
  dropTheRest(cache, address, errors ?? [], free === null);
}

const dropTheRest = /* @__PURE__ */ outOfLine(
  (cache: NewCache, address: number, errors: unknown[], holdsStrings: boolean) => {
    if (holdsStrings) dropValue(cache, cache.codec, cache.heap, address, errors);
    attempt(errors, () => freeBlock(cache, address, cache.codec));
    throwAny(errors);
  },
);

/**
 * A pointer that starts without a cell. A new box of plain data and strings holds only its address and a cache,
 * and is the lease of its own views, so making, using and dropping it costs one small object. Any other use
 * gives it a cell, which takes over.
 * @ignore
 */
export abstract class LightPointer<T> extends Pointer<T> {
  /** A cache until the address is `HAS_CELL`. Not `#private`, which is slower to construct. */
  protected abstract "~owner": Cell | NewCache;
  protected abstract "~address": number;
  protected abstract readonly "~generation": number;

  /** @ignore */
  get "~cell"(): Cell {
    const address = this["~address"];
    if (address === HAS_CELL) return this["~owner"] as Cell;
    const cell = (this["~owner"] as NewCache).cast(address, this["~generation"]);
    if (address < 0) cell.end(address === DROPPED ? "drop()" : END_OF_SCOPE);
    return this["~cell"] = cell;
  }

  set "~cell"(cell: Cell) {
    this["~owner"] = cell;
    this["~address"] = HAS_CELL;
  }

  /** A live view of the value. Assigning to it drops the old value. */
  override get value(): View<T> {
    const cache = this.liveCache();
    if (cache !== undefined) {
      return viewerOf(cache.codec)(this.asLease(), this["~address"]) as View<T>;
    }
    // Not `super.value`, which serves every kind of handle, and so V8 specialises it for none.
    const cell = this["~cell"];
    cell.open();
    return viewerOf(cell.codec)(cell, cell.address) as View<T>;
  }

  override set value(value: Input<T>) {
    const cache = this.liveCache();
    if (cache && storerOf(cache.codec)(this.asLease(), this["~address"], value)) return;
    super.value = value;
  }

  /** Runs the value's destructors and frees its blocks. A second call throws. */
  override drop(): void {
    const cache = this.liveCache();
    if (cache === undefined) dropWithCell(this);
    else this.free(cache, DROPPED);
  }

  /** Drops the value, unless this handle is dead or borrowed. */
  override [Symbol.dispose](): void {
    const cache = this.liveCache();
    if (cache === undefined) super[Symbol.dispose]();
    else this.free(cache, DISPOSED);
  }

  private free(cache: NewCache, end: number): void {
    const address = this["~address"];
    this["~address"] = end;
    // V8 does not know that this is a boolean, and would test for every falsy value.
    if (cache.codec.plain === true) cache.free(address);
    else dropWithStrings(cache, address);
  }

  private get view(): MemoryView {
    return this.liveCache()?.heap.current ?? this["~cell"].view;
  }

  private get cell(): Cell {
    return this["~cell"];
  }

  // Else the question would go on to the proxy behind every handle, which is slow.
  private get "~isCell"(): boolean {
    return false;
  }

  private get heap(): Region {
    return (this["~owner"] as AllocContext).heap;
  }

  private open(): Region {
    return this.liveCache()?.heap ?? this["~cell"].open();
  }

  /** The five members above are private, so that users do not see them. */
  private asLease(): Lease {
    return this as unknown as Lease;
  }

  private liveCache(): NewCache | undefined {
    const cache = this["~owner"] as NewCache;
    return this["~address"] > 0 && cache.heap.current !== undefined ? cache : undefined;
  }
}

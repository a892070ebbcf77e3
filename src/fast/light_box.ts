// A new box of plain data and strings needs no `Cell` for `value` and `drop`, so making, using and
// dropping it costs one small object. Any other use gives it a cell. That is 1.4 times as fast.

import type { Codec, Viewer } from "../codec/codec.ts";
import { freeBlock, type Lease, VIEW_MARK } from "../codec/place.ts";
import { Owner } from "../engine/owner.ts";
import type { Allocator } from "../memory/allocator.ts";
import type { Bin } from "../memory/bin.ts";
import { attempt, throwAny } from "../memory/errors.ts";
import { type MemoryView, type Region, regionOf } from "../memory/memory.ts";
import { Cell } from "../ownership/cell.ts";
import { dropCell, dropValue } from "../ownership/drop.ts";
import { END_OF_SCOPE } from "../ownership/handle.ts";
import { outOfLine } from "./out_of_line.ts";
import { storerOf } from "./write.ts";

// What stands in place of the address once the cache no longer holds the value.
const HAS_CELL = 0;
const DROPPED = -1;
const DISPOSED = -2;

interface CachingAllocator extends Allocator {
  /** If the types kept their caches instead, they would keep this memory from being collected. */
  readonly "~caches"?: unknown[];
  /** A `Heap` lends its bin for a layout, which saves two calls a box. */
  "~bin"?(size: number, align: number): Bin | undefined;
}

/** What the boxes of one type in one allocator share. */
export class NewCache {
  declare readonly allocator: Allocator;
  declare readonly heap: Region;
  declare readonly codec: Codec;
  declare readonly bin: Bin | undefined;
  declare readonly viewer: Viewer;

  constructor(allocator: CachingAllocator, codec: Codec, viewer: Viewer, slot: number) {
    this.allocator = allocator;
    this.heap = regionOf(allocator);
    this.codec = codec;
    this.viewer = viewer;
    this.bin = allocator["~bin"]?.(codec.size, codec.align);
    if (allocator["~caches"] !== undefined) allocator["~caches"][slot] = this;
  }

  free(address: number): void {
    if (this.bin !== undefined && this.bin.refill(address)) return;
    this.allocator.deallocate(address, this.codec.size, this.codec.align);
  }
}

/** Makes the instances of `Twin` pass for those of `Class`, whose constructor they never run. */
export function standInFor(Class: { prototype: object }, Twin: { prototype: object }): void {
  Object.setPrototypeOf(Twin.prototype, Class.prototype);
  Twin.prototype.constructor = Class.prototype.constructor;
}

/** It stands in for `Box`, which is its `super` at run time and has its other members. */
export abstract class LightBox extends Owner<unknown> {
  "~this is a view: copy it with read(view)": object = VIEW_MARK;
  /** A cache until the address is `HAS_CELL`. Not `#private`, which is slower to construct. */
  "~owner": Cell | NewCache;
  "~address": number = HAS_CELL;
  readonly "~generation": number = 0;

  constructor(cache: NewCache, address: number, generation: number) {
    super();
    this["~owner"] = cache;
    this["~address"] = address;
    this["~generation"] = generation;
  }

  get "~cell"(): Cell {
    const address = this["~address"];
    if (address === HAS_CELL) return this["~owner"] as Cell;
    const { allocator, heap, codec } = this["~owner"];
    const cell = new Cell(allocator, heap, codec, address, codec);
    cell.generation = this["~generation"];
    if (address < 0) cell.end(address === DROPPED ? "drop()" : END_OF_SCOPE);
    return this["~cell"] = cell;
  }

  set "~cell"(cell: Cell) {
    this["~owner"] = cell;
    this["~address"] = HAS_CELL;
  }

  override get value(): unknown {
    const cache = liveCache(this);
    if (cache === undefined) return super.value;
    return cache.viewer(new LightLease(this), this["~address"]);
  }

  override set value(value: unknown) {
    const cache = liveCache(this);
    if (cache && storerOf(cache.codec)(new LightLease(this), this["~address"], value)) return;
    super.value = value;
  }

  override drop(): void {
    const cache = liveCache(this);
    if (cache === undefined) dropWithCell(this);
    else free(this, cache, DROPPED);
  }

  override [Symbol.dispose](): void {
    const cache = liveCache(this);
    if (cache === undefined) super[Symbol.dispose]();
    else free(this, cache, DISPOSED);
  }
}

class LightLease implements Lease {
  declare readonly box: LightBox;

  constructor(box: LightBox) {
    this.box = box;
  }

  get view(): MemoryView {
    return liveCache(this.box)?.heap.current ?? this.cell.view;
  }

  get cell(): Cell {
    return this.box["~cell"];
  }

  get heap(): Region {
    return this.box["~owner"].heap;
  }

  open(): Region {
    return liveCache(this.box)?.heap ?? this.cell.open();
  }
}

function liveCache(box: LightBox): NewCache | undefined {
  const cache = box["~owner"] as NewCache;
  return box["~address"] > 0 && cache.heap.current !== undefined ? cache : undefined;
}

function free(box: LightBox, cache: NewCache, end: number): void {
  const address = box["~address"];
  box["~address"] = end;
  // V8 does not know that this is a boolean, and would test for every falsy value.
  if (cache.codec.plain === true) cache.free(address);
  else freeWithStrings(cache, address);
}

function freeWithStrings(cache: NewCache, address: number): void {
  const errors: unknown[] = [];
  dropValue(cache, cache.codec, cache.heap, address, errors);
  if (errors.length === 0 && cache.heap.current !== undefined) return cache.free(address);
  attempt(errors, () => freeBlock(cache, address, cache.codec));
  throwAny(errors);
}

const dropWithCell = /* @__PURE__ */ outOfLine((box: LightBox) => dropCell(box["~cell"], "drop()"));

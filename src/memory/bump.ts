import { alignUp, type Layout } from "../layout/layout.ts";
import type { Target } from "../layout/target.ts";
import { type Allocator, checkRequest, relocate } from "./allocator.ts";
import { AllocError, attempt, throwAny } from "./errors.ts";
import { Heap } from "./heap.ts";
import { copyBytes, type Memory, Region, regionOf } from "./memory.ts";
import { checkByteCount, checkOptionNames } from "./options.ts";

/** Options for a {@link Bump}. */
export interface BumpOptions {
  /** Where its chunks come from. The default is a `Heap` of its own. */
  readonly parent?: Allocator;
  /** The size of its first chunk in bytes. The default is 512. */
  readonly capacity?: number;
  /** The most bytes that its chunks may add up to. */
  readonly limit?: number;
}

interface Chunk extends Layout {
  readonly address: number;
}

const FIRST_CHUNK = 512;
const CHUNK_ALIGN = 16;
const CHUNK_OWNER = { name: "a Bump's chunk" };

/**
 * An arena. It allocates by moving a cursor down through chunks that double in size, and frees
 * everything at once. Dropping one of its boxes runs the destructors and reclaims nothing.
 *
 * @example
 * ```ts
 * import { Box, Bump, OwnershipError, t } from "@evolvebox/core";
 * import assert from "node:assert/strict";
 *
 * using arena = new Bump();
 * const box = Box.new(t.u32, 1, arena);
 * arena.reset();
 * assert.throws(() => box.value, OwnershipError);
 * ```
 */
export class Bump implements Allocator {
  /** The layouts that values in this arena have: its parent's. */
  readonly target: Target;
  /** The most bytes that its chunks may add up to. */
  readonly limit: number;
  /** @ignore */
  readonly "~caches": unknown[] = [];
  readonly #parent: Allocator;
  readonly #firstChunk: number;
  #region: Region | undefined;
  #chunks: Chunk[] = [];
  #floor = 0;
  #cursor = 0;

  /** Makes an arena that takes no memory until its first use. */
  constructor(options: BumpOptions = {}) {
    checkOptionNames(options, "Bump", ["parent", "capacity", "limit"]);
    const { parent = new Heap(), capacity = FIRST_CHUNK, limit = Infinity } = options;
    regionOf(parent);
    this.#parent = parent;
    this.target = parent.target;
    this.limit = Math.min(checkByteCount("limit", limit), parent.limit ?? Infinity);
    this.#firstChunk = checkByteCount("capacity", capacity === Infinity ? NaN : capacity);
  }

  /** The bytes that its addresses point into, until the next `reset`. */
  get memory(): Memory {
    return this["~region"].expose();
  }

  /** @ignore */
  get "~region"(): Region {
    const region = this.#region;
    if (region !== undefined && (region.current !== undefined || region.endedBy === undefined)) {
      return region;
    }
    const parent = regionOf(this.#parent);
    return this.#region = Region.following(parent, parent);
  }

  /** The size of all its chunks together. */
  get allocatedBytes(): number {
    return this.#chunks.reduce((sum, { size }) => sum + size, 0);
  }

  /** The bytes left before it needs another chunk. */
  get chunkCapacity(): number {
    return this.#cursor - this.#floor;
  }

  /** Returns a new block, or throws an `AllocError`. */
  allocate(size: number, align: number): number {
    checkRequest(size, align);
    if (size === 0) return align;
    const unaligned = this.#cursor - size;
    if (unaligned >= this.#floor) {
      const address = unaligned - unaligned % align;
      if (address >= this.#floor) return this.#cursor = address;
    }
    this.#addChunk(size, align);
    return this.allocate(size, align);
  }

  /** Does nothing: the space comes back at `reset`. */
  deallocate(_address: number, _size: number, _align: number): void {}

  /** Resizes a block. The newest one grows into the room below it. */
  reallocate(address: number, size: number, align: number, newSize: number): number {
    checkRequest(newSize, align);
    if (newSize <= size) return newSize === 0 ? align : address;
    const lower = address - alignUp(newSize - size, align);
    if (size === 0 || address !== this.#cursor || lower < this.#floor) {
      return relocate(this, address, size, align, newSize);
    }
    copyBytes(regionOf(this), address, regionOf(this), lower, size);
    return this.#cursor = lower;
  }

  /**
   * Ends every box and view in the arena without running a destructor, keeps the newest chunk and
   * frees the others.
   */
  reset(): void {
    this.#restart("Bump.reset()", this.#chunks.pop());
  }

  /** Resets the arena and frees its last chunk too. It can be used again. */
  [Symbol.dispose](): void {
    this.#restart("the disposal of its Bump");
  }

  #restart(call: string, kept?: Chunk): void {
    const freed = this.#chunks;
    this.#region?.end(call);
    this.#forgetChunks();
    if (kept !== undefined) this.#useChunk(kept);
    const errors: unknown[] = [];
    for (const { address, size, align } of freed.reverse()) {
      attempt(errors, () => this.#parent.deallocate(address, size, align));
    }
    throwAny(errors);
  }

  #forgetChunks(): void {
    this.#chunks = [];
    this.#floor = this.#cursor = 0;
  }

  #useChunk(chunk: Chunk): void {
    // A parent that is an arena takes the chunks back at its own reset.
    if (this.#chunks.length === 0) regionOf(this).subscribe(() => this.#forgetChunks());
    this.#chunks.push(chunk);
    this.#floor = chunk.address;
    this.#cursor = chunk.address + chunk.size;
  }

  #addChunk(blockSize: number, blockAlign: number): void {
    // A foreign parent may be a `malloc`, which takes no alignment, so its chunks are padded instead.
    const align = this.#parent.foreign ? 1 : Math.max(blockAlign, CHUNK_ALIGN);
    const needed = blockSize + Math.max(blockAlign - align, 0);
    const room = this.limit - this.allocatedBytes;
    if (needed > room) {
      const layout = { size: blockSize, align: blockAlign };
      throw new AllocError(layout, `the arena is limited to ${this.limit} bytes`);
    }
    const newest = this.#chunks.at(-1);
    const wanted = newest === undefined ? this.#firstChunk : newest.size * 2;
    // A parent that cannot spare a doubled chunk may still have a smaller one.
    for (let size = Math.min(wanted, room);; size = Math.floor(size / 2)) {
      size = Math.max(size, needed);
      try {
        const address = this.#parent.allocate(size, align, CHUNK_OWNER);
        return this.#useChunk({ address, size, align });
      } catch (error) {
        if (size === needed || !(error instanceof AllocError)) throw error;
      }
    }
  }
}

import { alignUp } from "../layout/layout.ts";
import { checkTarget, type Target } from "../layout/target.ts";
import { type Allocator, checkRequest, hex, relocate } from "./allocator.ts";
import { Bin } from "./bin.ts";
import { AllocError } from "./errors.ts";
import { FreeSpace, GRANULE } from "./free_space.ts";
import { type Grow, growByCopy, retire, sharedGrowth } from "./heap_buffers.ts";
import { type Memory, Region } from "./memory.ts";
import { checkByteCount, checkFlag, checkOptionNames } from "./options.ts";
import { outOfLine } from "../fast/out_of_line.ts";

/** Options for a {@link Heap}. */
export interface HeapOptions {
  /** The layouts to use. The default is `"native64"`. */
  readonly target?: Target;
  /** The most bytes that its blocks may span. Each block takes a multiple of 16. */
  readonly limit?: number;
  /** Whether its bytes are a `SharedArrayBuffer`, which Workers can use. It then holds under 4 GiB. */
  readonly shared?: boolean;
}

const FIRST_CAPACITY = 4096;
const GROWTH = 1.5;

const BINS = 16;
const LARGEST_BINNED = BINS * GRANULE;

/** Whether this is a valid layout that has a bin. */
function isBinned(size: number, align: number): boolean {
  return (size | 0) === size && size > 0 && size <= LARGEST_BINNED &&
    (align === 8 || align === 4 || align === 16 || align === 1 || align === 2);
}

/**
 * A general-purpose allocator over a buffer that grows. Apart from that growth, each call takes
 * constant time, and freed neighbours merge, so space is reused across sizes.
 *
 * @example
 * ```ts
 * import { Box, Heap, t } from "@evolvebox/core";
 * import assert from "node:assert/strict";
 *
 * const heap = new Heap({ target: "wasm32", limit: 1 << 20 });
 * using box = Box.new(t.usize, 7, heap);
 * assert.equal(box.layout.size, 4);
 * assert.equal(heap.memory.view.getUint32(box.address, true), 7);
 * ```
 */
export class Heap implements Allocator {
  /** The layouts that values in this heap have. */
  readonly target: Target;
  /** The most bytes that its blocks may span. */
  readonly limit: number;
  /** The bytes that its addresses point into. */
  declare readonly memory: Memory;
  /** @ignore */
  readonly "~region": Region;
  /** @ignore */
  readonly "~caches": unknown[] = [];
  readonly #newBuffer: Grow;
  readonly #free = new FreeSpace();
  /** One for each length in granules, from 1. */
  readonly #bins = Array.from({ length: BINS }, () => new Bin());
  /** The first granule past every block and free run. Granule 0 is never used: 0 is null. */
  #top = 1;

  /** Makes an empty heap. */
  constructor(options: HeapOptions = {}) {
    checkOptionNames(options, "Heap", ["target", "limit", "shared"]);
    const { target = "native64", limit = Infinity, shared = false } = options;
    this.target = checkTarget(target);
    checkFlag("shared", shared, "Heap");
    const addressable = (target === "wasm32" || shared ? 2 ** 32 : 2 ** 32 * GRANULE) - 2 * GRANULE;
    this.limit = Math.min(checkByteCount("limit", limit), addressable);
    this.#newBuffer = shared ? sharedGrowth(this.limit + GRANULE) : growByCopy;
    const buffer = this.#newBuffer(FIRST_CAPACITY, new Uint8Array());
    this["~region"] = Region.over(buffer);
    // Its own property, so that a wrapper made by spreading a heap has it too.
    Object.defineProperty(this, "memory", { get: exposedMemory, enumerable: true });
    this.#free.grow(buffer);
  }

  /** The size of its buffer in bytes. It never shrinks. */
  get capacity(): number {
    return this["~region"].lastSize;
  }

  /** Returns a new block, or throws an `AllocError`. */
  allocate(size: number, align: number): number {
    return isBinned(size, align) && this.#bin(size).take() || this.#allocateUnbinned(size, align);
  }

  /** Frees a block. A double free is not noticed here: a `TracingAllocator` catches it. */
  deallocate(address: number, size: number, align: number): void {
    // This holds only for a multiple of 16 below 2^31. Any other address is checked slowly.
    const isSound = (address & 0x7fff_fff0) === address && address > 0 && address >> 4 < this.#top;
    if (isSound && isBinned(size, align) && this.#bin(size).keep(address)) return;
    this.#deallocateUnbinned(address, size, align);
  }

  /** Resizes a block, in place when there is room. */
  reallocate(address: number, size: number, align: number, newSize: number): number {
    this.#checkBlock(address, size, align);
    checkRequest(newSize, align);
    if (size === 0 || newSize === 0) return relocate(this, address, size, align, newSize);
    const start = address / GRANULE;
    const end = start + Math.ceil(size / GRANULE);
    const newEnd = start + Math.ceil(newSize / GRANULE);
    if (newEnd <= end) this.#release(newEnd, end - newEnd);
    else if (end === this.#top && this.#isWithinLimit(newEnd)) {
      this.#raiseTop(newEnd, newSize, align);
    } else if (end + this.#free.lengthFrom(end) >= newEnd) {
      this.#release(newEnd, end + this.#free.remove(end) - newEnd);
    } else return relocate(this, address, size, align, newSize);
    return address;
  }

  /** @ignore */
  "~bin"(size: number, align: number): Bin | undefined {
    // A subclass that watches these calls must get them all.
    const { allocate, deallocate } = Heap.prototype;
    const isOwn = this.allocate === allocate && this.deallocate === deallocate;
    return isOwn && isBinned(size, align) ? this.#bin(size) : undefined;
  }

  #bin(size: number): Bin {
    return this.#bins[(size - 1) >> 4];
  }

  #allocateUnbinned(size: number, align: number): number {
    checkRequest(size, align);
    if (size === 0) return align;
    if (size > this.limit) throw this.#overLimit(size, align);
    const length = Math.ceil(size / GRANULE);
    const step = align > GRANULE ? align / GRANULE : 1;
    const padded = Math.min(length + step - 1, 2 ** 32 - 1);
    let run = this.#free.find(padded);
    if (run === 0 && (size > LARGEST_BINNED || !this.#hasRoom(this.#top + padded))) {
      this.#emptyBins();
      run = this.#free.find(padded);
    }
    const first = run === 0 ? this.#top : run;
    const start = step === 1 ? first : alignUp(first, step);
    const end = start + length;
    if (run === 0) this.#raiseTop(end, size, align);
    else {
      const rest = run + this.#free.remove(run) - end;
      if (rest > 0) this.#free.add(end, rest);
    }
    if (start > first) this.#free.add(first, start - first);
    return start * GRANULE;
  }

  readonly #deallocateUnbinned = outOfLine((address: number, size: number, align: number) => {
    this.#checkBlock(address, size, align);
    this.#release(address / GRANULE, Math.ceil(size / GRANULE));
  });

  #release(start: number, length: number): void {
    if (length === 0) return;
    const end = start + length;
    const before = this.#free.lengthBefore(start);
    if (before > 0) this.#free.remove(start - before);
    if (end === this.#top) {
      this.#top = start - before;
      return;
    }
    const after = this.#free.lengthFrom(end);
    if (after > 0) this.#free.remove(end);
    this.#free.add(start - before, before + length + after);
  }

  #emptyBins(): void {
    for (let index = 0; index < BINS; index++) {
      const bin = this.#bins[index];
      for (let address = bin.take(); address !== 0; address = bin.take()) {
        this.#release(address / GRANULE, index + 1);
      }
    }
  }

  #hasRoom(top: number): boolean {
    return top * GRANULE <= this.capacity && this.#isWithinLimit(top);
  }

  #isWithinLimit(top: number): boolean {
    return (top - 1) * GRANULE <= this.limit;
  }

  #raiseTop(top: number, size: number, align: number): void {
    if (!this.#isWithinLimit(top)) throw this.#overLimit(size, align);
    if (top * GRANULE > this.capacity) {
      try {
        this.#grow(top * GRANULE);
      } catch (cause) {
        throw new AllocError({ size, align }, "the runtime has no more memory", { cause });
      }
    }
    this.#top = top;
  }

  #grow(needed: number): void {
    const region = this["~region"];
    const used = region.bytes(0, this.#top * GRANULE);
    let buffer: ArrayBufferLike;
    try {
      const roomy = Math.min(Math.ceil(needed * GROWTH), this.limit + GRANULE);
      buffer = this.#newBuffer(alignUp(roomy, GRANULE), used);
    } catch {
      buffer = this.#newBuffer(needed, used);
    }
    this.#free.grow(buffer);
    region.replace(new DataView(buffer));
    // Only if user code may hold it: once any buffer is detached, V8 checks every access for that.
    if (region.isExposed) retire(used.buffer);
  }

  #checkBlock(address: number, size: number, align: number): void {
    checkRequest(size, align);
    if (size === 0) return;
    if (address > 0 && address % GRANULE === 0 && address + size <= this.#top * GRANULE) return;
    throw new RangeError(`Cannot free ${size} bytes at ${hex(address)}: not from this heap`);
  }

  #overLimit(size: number, align: number): AllocError {
    return new AllocError({ size, align }, `the heap is limited to ${this.limit} bytes`);
  }
}

function exposedMemory(this: Heap): Memory {
  return this["~region"].expose();
}

/** Where a box goes when no allocator is given. */
export const sharedHeap: Heap = /* @__PURE__ */ new Heap();

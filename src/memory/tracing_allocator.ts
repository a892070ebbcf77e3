import { isLength } from "../layout/layout.ts";
import { shown } from "../layout/shown.ts";
import type { Target } from "../layout/target.ts";
import { type Allocator, checkRequest, hex, relocate, resize } from "./allocator.ts";
import { callSite } from "./call_site.ts";
import { AllocError, OwnershipError } from "./errors.ts";
import { type Memory, type Region, regionOf } from "./memory.ts";
import { checkFunctions, checkOptionNames } from "./options.ts";

/** One successful call to an allocator. For a `"realloc"`, the size and address are the new ones. */
export interface AllocEvent {
  /** Which call it was. */
  readonly kind: "alloc" | "dealloc" | "realloc";
  /** The block's size in bytes. */
  readonly size: number;
  /** The block's alignment. */
  readonly align: number;
  /** The block's address. */
  readonly address: number;
}

/** A block that has not been freed. */
export interface LiveBlock extends Omit<AllocEvent, "kind"> {
  /** The name of the type that it was made for, unless it came from a direct `allocate`. */
  readonly type?: string;
  /** The line that made it, with the option `stacks`. */
  readonly origin?: string;
}

/** Options for a {@link TracingAllocator}. */
export interface TracingOptions {
  /** Called after each allocation, free and resize. */
  readonly onEvent?: (event: AllocEvent) => void;
  /** Records the line that made each block. It costs microseconds an allocation. */
  readonly stacks?: boolean;
}

interface Block {
  readonly size: number;
  readonly align: number;
  readonly origin: string | undefined;
  owner: { readonly name: string } | undefined;
  /** Whether a box owns it, so that `fromRaw` may not. */
  boxed: boolean;
}

/**
 * Wraps an allocator to report its calls, find leaks, refuse a wrong free and fail on demand.
 *
 * @example
 * ```ts
 * import { Box, Heap, t, TracingAllocator } from "@evolvebox/core";
 * import assert from "node:assert/strict";
 *
 * const tracer = new TracingAllocator(new Heap());
 * const box = Box.new(t.u32, 1, tracer);
 * assert.match(tracer.leakReport(), /u32, 4 bytes/);
 * box.drop();
 * assert.deepEqual(tracer.live, []);
 * ```
 */
export class TracingAllocator implements Allocator {
  /** The inner allocator's target. */
  readonly target: Target;
  /** The inner allocator's limit. */
  readonly limit?: number;
  /** Whether the inner allocator is shared with other code. */
  readonly foreign?: boolean;
  /** @ignore */
  readonly "~caches": unknown[] = [];
  readonly #inner: Allocator;
  readonly #options: TracingOptions;
  #region: Region;
  #recorded = new Map<number, Block>();
  #successesLeft = Infinity;

  /** Traces the calls that go through this object to `inner`. */
  constructor(inner: Allocator, options: TracingOptions = {}) {
    checkOptionNames(options, "TracingAllocator", ["onEvent", "stacks"]);
    checkFunctions("TracingAllocator", { onEvent: options.onEvent ?? (() => {}) });
    this.#region = regionOf(inner);
    this.#inner = inner;
    this.#options = options;
    this.target = inner.target;
    this.limit = inner.limit;
    this.foreign = inner.foreign;
  }

  /** The inner allocator's memory. */
  get memory(): Memory {
    return this.#inner.memory;
  }

  /** The blocks not yet freed, oldest first. */
  get live(): LiveBlock[] {
    return Array.from(this.#blocks, ([address, { size, align, owner, origin }]) => ({
      address,
      size,
      align,
      ...(owner && { type: owner.name }),
      ...(origin && { origin }),
    }));
  }

  /** A line for each live block, under a total. It is empty when nothing is live. */
  leakReport(): string {
    const { live } = this;
    if (live.length === 0) return "";
    const total = live.reduce((sum, block) => sum + block.size, 0);
    const lines = live.map(({ type = "raw block", size, address, origin }) =>
      `  ${type}, ${size} bytes at ${hex(address)}${origin ? `, made at ${origin}` : ""}`
    );
    const blocks = live.length === 1 ? "1 block" : `${live.length} blocks`;
    return [`${blocks} not freed, ${total} bytes:`, ...lines].join("\n");
  }

  /** Lets `count` more allocations or resizes succeed, and fails the next. `Infinity` disarms. */
  failAfter(count: number): void {
    if (!isLength(count) && count !== Infinity) {
      throw new RangeError(
        `Cannot fail after ${shown(count)} allocations: it is a whole number from 0`,
      );
    }
    this.#successesLeft = count;
  }

  /** Returns a new block, or throws an `AllocError`. */
  allocate(size: number, align: number, owner?: { readonly name: string }): number {
    checkRequest(size, align);
    if (size === 0) return align;
    this.#failIfDue(size, align);
    const address = this.#inner.allocate(size, align, owner);
    this.#record(address, size, align, owner);
    try {
      this.#options.onEvent?.({ kind: "alloc", size, align, address });
    } catch (error) {
      // The caller never learns the address, so nobody else could free it.
      if (this.#blocks.delete(address)) this.#inner.deallocate(address, size, align);
      throw error;
    }
    return address;
  }

  /** Frees a block. A double free, or one with another layout, throws and frees nothing. */
  deallocate(address: number, size: number, align: number): void {
    if (size === 0) return;
    this.#find("free", address, size, align);
    this.#blocks.delete(address);
    this.#inner.deallocate(address, size, align);
    this.#options.onEvent?.({ kind: "dealloc", size, align, address });
  }

  /** Resizes a block. */
  reallocate(address: number, size: number, align: number, newSize: number): number {
    if (size === 0 || newSize === 0) return relocate(this, address, size, align, newSize);
    const block = this.#find("resize", address, size, align);
    this.#failIfDue(newSize, align);
    const moved = resize(this.#inner, address, size, align, newSize);
    this.#blocks.delete(address);
    this.#blocks.set(moved, { ...block, size: newSize });
    this.#options.onEvent?.({ kind: "realloc", size: newSize, align, address: moved });
    return moved;
  }

  /** Notes a block handed out by `intoRaw`. In foreign memory it is no longer counted as live. */
  disown(address: number, size: number, align: number): void {
    const block = this.#blocks.get(address);
    this.#inner.disown?.(address, size, align);
    if (this.foreign) this.#blocks.delete(address);
    else if (block !== undefined) block.boxed = false;
  }

  /** Checks a block taken in by `fromRaw`: it is live, has this layout, and no box owns it. */
  adopt(address: number, size: number, align: number, owner: { readonly name: string }): void {
    const isNew = this.foreign && !this.#blocks.has(address);
    if (!isNew && this.#find("adopt", address, size, align).boxed) {
      throw new OwnershipError(`Cannot adopt the block at ${hex(address)}: a box already owns it`);
    }
    this.#inner.adopt?.(address, size, align, owner);
    if (isNew) this.#record(address, size, align, owner);
    else Object.assign(this.#blocks.get(address)!, { owner, boxed: true });
  }

  /** An arena's reset frees every block without a call, and shows as a new region. */
  get #blocks(): Map<number, Block> {
    if (this.#region.endedBy !== undefined) {
      this.#region = regionOf(this.#inner);
      this.#recorded = new Map();
    }
    return this.#recorded;
  }

  #record(address: number, size: number, align: number, owner: Block["owner"]): void {
    const origin = this.#options.stacks ? callSite() : undefined;
    this.#blocks.set(address, { size, align, origin, owner, boxed: owner !== undefined });
  }

  #find(action: string, address: number, size: number, align: number): Block {
    const block = this.#blocks.get(address);
    if (block?.size === size && block.align === align) return block;
    const reason = block === undefined
      ? "it is already freed, or was never allocated here"
      : `it has size ${block.size} and alignment ${block.align}, not ${size} and ${align}`;
    throw new OwnershipError(`Cannot ${action} the block at ${hex(address)}: ${reason}`);
  }

  #failIfDue(size: number, align: number): void {
    if (this.#successesLeft-- > 0) return;
    this.#successesLeft = Infinity;
    throw new AllocError({ size, align }, "failAfter() asked for this failure");
  }
}

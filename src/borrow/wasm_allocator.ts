import { isOneMemory } from "../engine/addresses.ts";
import type { Target } from "../layout/target.ts";
import { type Allocator, hex } from "../memory/allocator.ts";
import { AllocError, OwnershipError } from "../memory/errors.ts";
import { allocateForeign, deallocateForeign, type ForeignFunctions } from "../memory/foreign.ts";
import { type Memory, regionOf } from "../memory/memory.ts";
import { checkFunctions } from "../memory/options.ts";
import { findFunctions, findMemory } from "../memory/wasm_exports.ts";
import { wasmRegion } from "../memory/wasm_memory.ts";
import { placeGiven } from "./view_access.ts";

/** A module's memory and allocation functions, for a {@link WasmAllocator}. */
export interface WasmOptions {
  /** The module's `WebAssembly.Memory`, shared or not. */
  readonly memory: { readonly buffer: ArrayBufferLike };
  /** Returns a block's address, or 0. Rust's `alloc` and C's `malloc` both fit. */
  allocate(size: number, align: number): number;
  /** Frees a block. Rust's `dealloc` and C's `free` both fit. */
  deallocate(address: number, size: number, align: number): void;
}

const ADDRESS_SPACE = 2 ** 32;

/**
 * A WebAssembly module's own allocator, so that either side can free what the other made. Boxes
 * and views keep working when the memory grows, whoever grows it.
 *
 * @example
 * ```ts
 * import { Box, t, WasmAllocator } from "@evolvebox/core";
 * import assert from "node:assert/strict";
 *
 * const memory = new WebAssembly.Memory({ initial: 1 });
 * // These two stand in for a module's exports.
 * const allocate = () => memory.grow(1) * 65536;
 * const deallocate = () => {};
 *
 * using box = Box.new(t.u32, 7, new WasmAllocator({ memory, allocate, deallocate }));
 * memory.grow(1);
 * box.value += 1;
 * assert.equal(new DataView(memory.buffer).getUint32(box.address, true), 8);
 * ```
 */
export class WasmAllocator implements Allocator {
  /** Always `"wasm32"`. */
  readonly target: Target = "wasm32";
  /** The size of the address space. */
  readonly limit: number = ADDRESS_SPACE;
  /** Always true: the module allocates and frees here too. */
  readonly foreign: boolean = true;
  /** The module's memory. */
  readonly memory: Memory;
  readonly #functions: ForeignFunctions;

  /** Wraps a memory and the two functions that manage it. */
  constructor(options: WasmOptions) {
    this.memory = wasmRegion(options?.memory);
    const { allocate, deallocate } = options;
    checkFunctions("WasmAllocator", { allocate, deallocate });
    this.#functions = {
      allocate: addressing(allocate.bind(options), this.memory),
      deallocate: deallocate.bind(options),
    };
  }

  /**
   * Finds the memory and the allocation functions in an instance's exports, or on Emscripten's
   * `Module`: wasm-bindgen's, Rust's `alloc` and `dealloc`, or C's `malloc` and `free`, with
   * `aligned_alloc` if it is there. For an imported memory, pass `{ ...instance.exports, memory }`.
   * It never guesses: where a build hides a name, the error says where to find it.
   *
   * @example
   * ```ts
   * import { Box, t, WasmAllocator } from "@evolvebox/core";
   * import assert from "node:assert/strict";
   *
   * const memory = new WebAssembly.Memory({ initial: 1 });
   * const freed: number[] = [];
   * const exports = { memory, malloc: () => 1024, free: (address: number) => freed.push(address) };
   *
   * Box.new(t.f64, 1.5, WasmAllocator.fromExports(exports)).drop();
   * assert.deepEqual(freed, [1024]);
   * ```
   */
  static fromExports(exports: object): WasmAllocator {
    const module: object = Object(exports);
    return new WasmAllocator({ memory: findMemory(module), ...findFunctions(module) });
  }

  /**
   * The address to give the module for a handle or a view, or for one of its fields or elements. It
   * throws unless the value lies in this module's memory. A `Vec`'s address is that of its elements.
   *
   * @example
   * ```ts
   * import { Box, t, WasmAllocator } from "@evolvebox/core";
   * import assert from "node:assert/strict";
   *
   * const memory = new WebAssembly.Memory({ initial: 1 });
   * const wasm = new WasmAllocator({ memory, allocate: () => 1024, deallocate() {} });
   *
   * assert.equal(wasm.addressOf(Box.new(t.u32, 7, wasm)), 1024);
   * assert.throws(() => wasm.addressOf(Box.new(t.u32, 7)), /not in this module's memory/);
   * ```
   */
  addressOf(value: object, key?: string | number): number {
    const call = "addressOf()";
    const { lease, codec, address } = placeGiven(call, value, key);
    if (isOneMemory(lease.open(), regionOf(this))) return address;
    throw new OwnershipError(
      `Cannot call ${call}: this ${codec.name} is not in this module's memory. Pass the ` +
        "WasmAllocator as the last argument when you make it",
    );
  }

  /** Returns a new block. A null, a trap or a misaligned block throws an `AllocError`. */
  allocate(size: number, align: number): number {
    return allocateForeign(this.#functions, "wasm32", size, align);
  }

  /** Frees a block. A double free is not noticed here: a `TracingAllocator` catches it. */
  deallocate(address: number, size: number, align: number): void {
    deallocateForeign(this.#functions, ADDRESS_SPACE, address, size, align);
  }
}

/** Turns what a module's function gives, a signed `i32` or a trap, into an address or an error. */
function addressing(allocate: WasmOptions["allocate"], memory: Memory): WasmOptions["allocate"] {
  // A memory never shrinks, so it is measured again only for a block past its known end.
  let end = 0;
  return (size, align) => {
    let result: unknown;
    try {
      result = allocate(size, align);
    } catch (cause) {
      // wasm-bindgen and Emscripten abort where others return null.
      if ((cause as Error | undefined)?.name !== "RuntimeError") throw cause;
      throw new AllocError({ size, align }, "the module's allocator trapped", { cause });
    }
    if (typeof result !== "number" || (result !== (result | 0) && result !== result >>> 0)) {
      throw new TypeError(
        `Cannot use the ${typeof result} ${String(result)} as an address: ` +
          "allocate must return a 32-bit integer",
      );
    }
    const address = result >>> 0;
    if (address === 0 || address + size <= end) return address;
    end = memory.view.byteLength;
    if (address + size <= end) return address;
    throw new RangeError(
      `Cannot use ${size} bytes at ${hex(address)}: the memory ends at ${hex(end)}. ` +
        "The memory and the allocate function must belong to one instance",
    );
  };
}

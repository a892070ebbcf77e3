import type { Target } from "../layout/target.ts";
import { convertPointersWith } from "../memory/address.ts";
import type { Allocator } from "../memory/allocator.ts";
import { allocateForeign, deallocateForeign } from "../memory/foreign.ts";
import { type Memory, regionOf } from "../memory/memory.ts";
import { withFfi } from "./access.ts";
import { addressIfPointer, type Library, openLibrary } from "./libraries.ts";
import { ADDRESS_SPACE, nativeRegion } from "./native_memory.ts";

/** Where a {@link NativeAllocator} gets its blocks: two symbols of a library, or two functions. */
export type NativeOptions = {
  /** The path of a dynamic library. The allocator keeps it loaded. */
  readonly library: string | URL;
  /** The name of its `void *(size_t size, size_t align)`. One like `malloc` also fits. */
  readonly allocate: string;
  /** The name of its `void (void *, size_t size, size_t align)`. One like `free` also fits. */
  readonly deallocate: string;
} | {
  /** Returns a block, or null. */
  readonly allocate: (size: bigint, align: bigint) => Deno.PointerValue;
  /** Frees a block. */
  readonly deallocate: (pointer: Deno.PointerValue, size: bigint, align: bigint) => void;
};

/**
 * A native library's own allocator, so that either side can free what the other made. Its
 * addresses are real pointers. It needs `--allow-ffi`.
 *
 * @example
 * ```ts
 * import { Box, t } from "@evolvebox/core";
 * import { NativeAllocator, pointerOf } from "@evolvebox/core/ffi";
 * import assert from "node:assert/strict";
 *
 * using allocator = new NativeAllocator();
 * using text = Box.new(t.cstr, "hello", allocator);
 * assert.equal(Deno.UnsafePointerView.getCString(pointerOf(text)), "hello");
 * ```
 */
export class NativeAllocator implements Allocator, Disposable {
  /** Always `"native64"`. */
  readonly target: Target = "native64";
  /** Always true: native code allocates and frees here too. */
  readonly foreign: boolean = true;
  /** The memory of this process. Nothing checks that an address in it is mapped. */
  readonly memory: Memory = nativeRegion();
  readonly #library: Library;

  /** Without options, it uses the C library's `malloc`, `aligned_alloc` and `free`. */
  constructor(options?: NativeOptions) {
    this.#library = withFfi("make a NativeAllocator", () => openLibrary(options));
    convertPointersWith(addressIfPointer);
  }

  /** Returns a new block. A null or a misaligned block throws an `AllocError`. */
  allocate(size: number, align: number): number {
    return allocateForeign(this.#loaded, "native64", size, align);
  }

  /** Frees a block. A double free is not noticed here: a `TracingAllocator` catches it. */
  deallocate(address: number, size: number, align: number): void {
    deallocateForeign(this.#loaded, ADDRESS_SPACE, address, size, align);
  }

  /** Lets go of the library. Boxes still alive are ended without being dropped or freed. */
  [Symbol.dispose](): void {
    const region = regionOf(this);
    if (region.endedBy !== undefined) return;
    region.end("the disposal of its NativeAllocator");
    this.#library.close?.();
  }

  /** Throws after disposal, when a call could jump into an unloaded library. */
  get #loaded(): Library {
    this.memory.view;
    return this.#library;
  }
}

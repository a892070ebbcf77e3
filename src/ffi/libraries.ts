import { AllocError } from "../memory/errors.ts";
import { type ForeignFunctions, mallocOrAligned } from "../memory/foreign.ts";
import { checkFunctions } from "../memory/options.ts";
import type { NativeOptions } from "./native_allocator.ts";

/** Allocation functions, and the library that has to stay loaded for them. */
export interface Library extends ForeignFunctions {
  close?(): void;
}

type Allocate<Address> = (size: bigint, align: bigint) => Address;
type Deallocate<Address> = (address: Address, size: bigint, align: bigint) => void;

const LARGEST_ADDRESS = BigInt(Number.MAX_SAFE_INTEGER);

const C_LIBRARIES: Partial<Record<string, string>> = {
  linux: "libc.so.6",
  darwin: "libSystem.B.dylib",
  windows: "ucrtbase.dll",
  freebsd: "libc.so.7",
};

export function openLibrary(options: NativeOptions | undefined): Library {
  // This asks for the permission that reading memory will need, before there is a block to lose.
  Deno.UnsafePointer.create(1n);
  if (options === undefined) return openCLibrary();
  if (typeof options !== "object" || options === null) {
    throw new TypeError(
      "Cannot make a NativeAllocator: expected { library, allocate, deallocate }, or nothing",
    );
  }
  return "library" in options
    ? openByPath(options.library, options.allocate, options.deallocate)
    : wrapFunctions(options.allocate, options.deallocate);
}

/** Refuses a block whose address a number cannot hold, such as a tagged pointer. */
function exact(address: bigint, size: number, align: number, free: Deallocate<bigint>): number {
  if (address <= LARGEST_ADDRESS) return Number(address);
  free(address, BigInt(size), BigInt(align));
  throw new AllocError({ size, align }, `the address 0x${address.toString(16)} is past 2^53`);
}

function overNumbers(allocate: Allocate<bigint>, free: Deallocate<bigint>): ForeignFunctions {
  return {
    allocate: (size, align) => exact(allocate(BigInt(size), BigInt(align)), size, align, free),
    deallocate: (address, size, align) => free(BigInt(address), BigInt(size), BigInt(align)),
  };
}

// Addresses cross as `usize`, which is several times faster than making pointer objects.

function openCLibrary(): Library {
  const library = Deno.dlopen(C_LIBRARIES[Deno.build.os] ?? "libc.so", {
    malloc: { parameters: ["usize"], result: "usize" },
    aligned_alloc: { parameters: ["usize", "usize"], result: "usize", optional: true },
    free: { parameters: ["usize"], result: "void" },
  });
  const { malloc, aligned_alloc: alignedAlloc, free } = library.symbols;
  const allocate = mallocOrAligned(
    (size) => malloc(BigInt(size)),
    alignedAlloc ? (align, size) => alignedAlloc(BigInt(align), BigInt(size)) : undefined,
  );
  return {
    allocate: (size, align) => exact(allocate(size, align), size, align, free),
    deallocate: (address) => free(BigInt(address)),
    close: () => library.close(),
  };
}

/** The arguments go in registers on every 64-bit system, so a function may ignore the last ones. */
function openByPath(path: string | URL, allocate: string, deallocate: string): Library {
  if (typeof allocate !== "string" || typeof deallocate !== "string") {
    throw new TypeError(
      "Cannot make a NativeAllocator: with a library, allocate and deallocate are symbol names",
    );
  }
  const library = Deno.dlopen(path, {
    allocate: { name: allocate, parameters: ["usize", "usize"], result: "usize" },
    deallocate: { name: deallocate, parameters: ["usize", "usize", "usize"], result: "void" },
  });
  const { symbols } = library;
  return { ...overNumbers(symbols.allocate, symbols.deallocate), close: () => library.close() };
}

function wrapFunctions(
  allocate: Allocate<Deno.PointerValue>,
  deallocate: Deallocate<Deno.PointerValue>,
): Library {
  checkFunctions("NativeAllocator", { allocate, deallocate });
  return overNumbers(
    (size, align) => pointerValue(allocate(size, align), "what allocate returned"),
    (address, size, align) => deallocate(Deno.UnsafePointer.create(address), size, align),
  );
}

export function pointerValue(pointer: unknown, role: string): bigint {
  const address = typeof pointer === "object" ? addressIfPointer(pointer!) : undefined;
  if (address !== undefined) return address;
  throw new TypeError(
    `Cannot use ${role}: expected a Deno.PointerValue, got a value of type ${typeof pointer}. ` +
      'Declare the result as "pointer"',
  );
}

/** The address in a pointer object. Undefined for any other object. */
export function addressIfPointer(value: object): bigint | undefined {
  try {
    return Deno.UnsafePointer.value(value as Deno.PointerValue);
  } catch (error) {
    if (!(error instanceof TypeError)) throw error;
  }
}

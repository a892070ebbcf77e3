import { type ForeignFunctions, mallocOrAligned } from "./foreign.ts";

type Exported = (...args: number[]) => number;

/** Finds a module's allocation functions by the names that toolchains give them. */
export function findFunctions(exports: object): ForeignFunctions {
  const named = (name: string): Exported | undefined => {
    const value: unknown = Reflect.get(exports, name);
    return typeof value === "function" ? value as Exported : undefined;
  };
  const [allocate, deallocate] = [named("__wbindgen_malloc"), named("__wbindgen_free")];
  if (allocate !== undefined && deallocate !== undefined) return { allocate, deallocate };

  const [alloc, dealloc] = [named("alloc"), named("dealloc")];
  if (alloc !== undefined && dealloc !== undefined) {
    // These names are only a habit, so the parameters may be others.
    if (alloc.length === 2 && dealloc.length === 3) return { allocate: alloc, deallocate: dealloc };
    throw new TypeError(
      "Cannot use the exports alloc and dealloc: they must take (size, align) and " +
        "(address, size, align). Adapt them with new WasmAllocator({ memory, allocate, deallocate })",
    );
  }

  // Emscripten's `Module` object has C's names behind an underscore.
  for (const prefix of ["", "_"]) {
    const [malloc, free] = [named(`${prefix}malloc`), named(`${prefix}free`)];
    if (malloc === undefined || free === undefined) continue;
    return {
      allocate: mallocOrAligned(malloc, named(`${prefix}aligned_alloc`)),
      deallocate: (address) => void free(address),
    };
  }
  throw new TypeError(
    "Cannot find allocation functions among these exports: looked for __wbindgen_malloc and " +
      "__wbindgen_free, alloc and dealloc, and malloc and free. " +
      "Name others with new WasmAllocator({ memory, allocate, deallocate })",
  );
}

import { type ForeignFunctions, mallocOrAligned } from "./foreign.ts";
import { type Growable, isWasmMemory } from "./wasm_memory.ts";

type Exported = (...args: number[]) => number;

const BY_HAND = "new WasmAllocator({ memory, allocate, deallocate })";

/** A debug build of Emscripten hides a getter under each name it lacks, which aborts the module. */
function exportOf(exports: object, name: string): unknown {
  const own = Object.getOwnPropertyDescriptor(exports, name);
  return own?.get !== undefined && !own.enumerable ? undefined : Reflect.get(exports, name);
}

function functionOf(exports: object, name: string): Exported | undefined {
  const value = exportOf(exports, name);
  return typeof value === "function" ? value as Exported : undefined;
}

/** A minifier renames the memory, but where there is only one it can be no other. */
function soleMemory(exports: unknown): Growable | undefined {
  const values = Object.values(Object.getOwnPropertyDescriptors(Object(exports)));
  const memories = new Set(values.map(({ value }) => value).filter(isWasmMemory));
  return memories.size === 1 ? [...memories][0] : undefined;
}

/** Emscripten puts a new `HEAPU8` on its `Module` whenever the memory grows. */
function behindHeapView(module: object): Growable | undefined {
  const name = ["HEAPU8", "HEAP8"].find((name) => ArrayBuffer.isView(exportOf(module, name)));
  if (name === undefined) return undefined;
  return {
    get buffer() {
      const heap = (module as Record<string, Uint8Array>)[name];
      if (heap.length > 0) return heap.buffer;
      throw new TypeError(
        `Cannot follow the module's memory: it grew, and ${name} was not renewed. ` +
          "Pass Emscripten's Module itself to fromExports, not a copy of it",
      );
    },
  };
}

/** Finds the memory among an instance's exports, or on Emscripten's `Module`. */
export function findMemory(exports: object): Growable {
  const memory = Reflect.get(exports, "memory") ?? soleMemory(exports) ??
    soleMemory(exportOf(exports, "wasmExports") ?? exportOf(exports, "asm")) ??
    behindHeapView(exports);
  if (memory !== undefined) return memory;
  throw new TypeError(
    "Cannot find a memory among these exports: pass instance.exports, or " +
      "{ ...instance.exports, memory } if the module imports its memory or has several.\n" +
      "A promise or a function is a module that has not started. Await it, and pass what it gives.\n" +
      "If Emscripten keeps the memory private, start the module with an instantiateWasm option, " +
      "take the WebAssembly.Memory from that instance's exports or imports, and pass " +
      "{ ...Module, memory }. Or build it with -sEXPORTED_RUNTIME_METHODS=HEAPU8",
  );
}

/** Finds a module's allocation functions by the names that toolchains give them. */
export function findFunctions(exports: object): ForeignFunctions {
  const named = (name: string) => functionOf(exports, name);
  const [allocate, deallocate] = [named("__wbindgen_malloc"), named("__wbindgen_free")];
  if (allocate !== undefined && deallocate !== undefined) return { allocate, deallocate };

  const [alloc, dealloc] = [named("alloc"), named("dealloc")];
  if (alloc !== undefined && dealloc !== undefined) {
    // These names are only a habit, so the parameters may be others.
    if (alloc.length === 2 && dealloc.length === 3) return { allocate: alloc, deallocate: dealloc };
    throw new TypeError(
      "Cannot use the exports alloc and dealloc: they must take (size, align) and " +
        `(address, size, align). Adapt them with ${BY_HAND}`,
    );
  }

  // Emscripten's `Module` object has C's names behind an underscore.
  for (const prefix of ["", "_"]) {
    const [malloc, free] = [named(`${prefix}malloc`), named(`${prefix}free`)];
    if (malloc === undefined || free === undefined) continue;
    const aligned = named(`${prefix}aligned_alloc`) ?? named(`${prefix}memalign`);
    return {
      allocate: mallocOrAligned(malloc, aligned),
      deallocate: (address) => void free(address),
    };
  }
  const numbered = Object.keys(exports)
    .filter((name) => /^__wbindgen_export_?\d*$/.test(name) && named(name));
  const advice = numbered.length > 0 ? numberedAdvice(exports, numbered) : generalAdvice();
  throw new TypeError(`Cannot find allocation functions among these exports: ${advice}`);
}

function generalAdvice(): string {
  return "looked for __wbindgen_malloc and __wbindgen_free, alloc and dealloc, and malloc and free.\n" +
    "If wasm-bindgen left out __wbindgen_free, as it does when the module returns no string or " +
    `array, use ${BY_HAND} with __wbindgen_malloc and a deallocate that does nothing, ` +
    "and let the module free what you give it.\n" +
    "With Emscripten, build the module with -sEXPORTED_FUNCTIONS=_malloc,_free.\n" +
    `Name others with ${BY_HAND}`;
}

/**
 * wasm-bindgen also numbers the functions that call closures, and those take the same parameters
 * as its allocator. Calling the wrong one would corrupt the module, so only its glue can tell.
 */
function numberedAdvice(exports: object, names: readonly string[]): string {
  const listed = names.map((name) => `${name} takes ${functionOf(exports, name)!.length}`);
  return "wasm-bindgen gave them numbers, which do not say what they do. Look in the " +
    "JavaScript file that came with the module: allocate is the second argument of " +
    "passStringToWasm0 or passArray8ToWasm0, and deallocate is called with (address, size, align) " +
    `once a result is copied out. Pass those two to ${BY_HAND}. Parameters: ${listed.join(", ")}`;
}

import { Region } from "./memory.ts";
import { type Window, WindowedView } from "./windowed_view.ts";

/** All that is needed of a `WebAssembly.Memory`. */
export interface Growable {
  readonly buffer: ArrayBufferLike;
}

/** By tag: a value may come from another realm, and a page may lack `SharedArrayBuffer`. */
function tagOf(value: unknown): string {
  return Object.prototype.toString.call(value).slice("[object ".length, -1);
}

export function isWasmMemory(value: unknown): value is Growable {
  return tagOf(value) === "WebAssembly.Memory";
}

/** No memory can grow by this much. One with 32-bit addresses does not even take a bigint. */
function is64Bit(memory: Growable): boolean {
  try {
    (memory as WebAssembly.Memory).grow(2n ** 60n as never);
  } catch (error) {
    return (error as Error).name === "RangeError";
  }
  return true;
}

/** A region that follows a module's memory as it grows, whoever grows it. */
export function wasmRegion(memory: Growable): Region {
  const tag = ArrayBuffer.isView(memory) ? undefined : tagOf(memory?.buffer);
  if (tag !== "ArrayBuffer" && tag !== "SharedArrayBuffer") {
    throw new TypeError(
      "Cannot make a WasmAllocator: memory must be the module's WebAssembly.Memory, " +
        "not its buffer or a view on it",
    );
  }
  const isReal = isWasmMemory(memory);
  if (isReal && is64Bit(memory)) {
    throw new TypeError(
      "Cannot make a WasmAllocator: this memory has 64-bit addresses, and values are laid out " +
        "for wasm32. Build the module for a wasm32 target",
    );
  }
  let window: Window = { base: 0, view: new DataView(new ArrayBuffer(0)) };
  function latest(): Window {
    const { buffer } = memory;
    if (buffer === window.view.buffer) return window;
    window = { base: 0, view: new DataView(buffer) };
    // What only looks like a memory may grow by copying, and leave the old buffer alive.
    if (isReal && tag === "ArrayBuffer") region.replace(window.view, new Uint8Array(buffer));
    return window;
  }
  const region = Region.following({
    get view() {
      return latest().view;
    },
    bytes: (address, length) => new Uint8Array(memory.buffer, address, length),
  });
  // Growth leaves a shared buffer valid but short, so only an address past it needs the new one.
  if (tag === "SharedArrayBuffer") {
    region.replace(new WindowedView(latest, () => memory.buffer.byteLength));
  }
  return region;
}

import { type Memory, Region } from "./memory.ts";
import { type Window, WindowedView } from "./windowed_view.ts";

/** All that is needed of a `WebAssembly.Memory`. */
export interface Growable {
  readonly buffer: ArrayBufferLike;
}

/** Growth detaches the old buffer, and a typed array's length shows that faster than `buffer`. */
class PrivateMemory implements Memory {
  readonly #memory: Growable;
  #bytes: Uint8Array;
  #view: DataView;

  constructor(memory: Growable) {
    this.#memory = memory;
    this.#bytes = new Uint8Array(memory.buffer);
    this.#view = new DataView(memory.buffer);
  }

  get view(): DataView {
    return this.#bytes.length === 0 ? this.#refresh() : this.#view;
  }

  bytes(address: number, length: number): Uint8Array {
    return new Uint8Array(this.view.buffer, address, length);
  }

  #refresh(): DataView {
    const { buffer } = this.#memory;
    this.#bytes = new Uint8Array(buffer);
    return this.#view = new DataView(buffer);
  }
}

/** Growth leaves the old buffer valid but short, so only an address past it needs the new one. */
function sharedRegion(memory: Growable): Region {
  let window: Window = { base: 0, view: new DataView(memory.buffer) };
  const view = new WindowedView({
    get byteLength() {
      return memory.buffer.byteLength;
    },
    around() {
      const { buffer } = memory;
      return buffer === window.view.buffer
        ? window
        : window = { base: 0, view: new DataView(buffer) };
    },
  });
  const region = Region.following({
    view,
    bytes: (address, length) => new Uint8Array(memory.buffer, address, length),
  });
  region.replace(view);
  return region;
}

/** A region that follows a module's memory as it grows, whoever grows it. */
export function wasmRegion(memory: Growable): Region {
  // By tag: the memory may come from another realm, and a page may lack `SharedArrayBuffer`.
  const tag = Object.prototype.toString.call(memory?.buffer);
  if (!ArrayBuffer.isView(memory)) {
    if (tag === "[object ArrayBuffer]") return Region.following(new PrivateMemory(memory));
    if (tag === "[object SharedArrayBuffer]") return sharedRegion(memory);
  }
  throw new TypeError(
    "Cannot make a WasmAllocator: memory must be the module's WebAssembly.Memory, " +
      "not its buffer or a view on it",
  );
}

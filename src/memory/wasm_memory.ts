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

/** What only looks like a `WebAssembly.Memory` may grow by copying, and leave the old buffer alive. */
class CopiedMemory implements Memory {
  readonly #memory: Growable;
  #buffer: ArrayBufferLike | undefined;
  #view: DataView | undefined;

  constructor(memory: Growable) {
    this.#memory = memory;
  }

  get view(): DataView {
    const { buffer } = this.#memory;
    return buffer === this.#buffer ? this.#view! : this.#view = new DataView(this.#buffer = buffer);
  }

  bytes(address: number, length: number): Uint8Array {
    return new Uint8Array(this.#memory.buffer, address, length);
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

/** By tag: a value may come from another realm, and a page may lack `SharedArrayBuffer`. */
function tagOf(value: unknown): string {
  return Object.prototype.toString.call(value).slice("[object ".length, -1);
}

export function isWasmMemory(value: unknown): value is Growable {
  return tagOf(value) === "WebAssembly.Memory";
}

/** A region that follows a module's memory as it grows, whoever grows it. */
export function wasmRegion(memory: Growable): Region {
  const tag = ArrayBuffer.isView(memory) ? undefined : tagOf(memory?.buffer);
  if (tag === "SharedArrayBuffer") return sharedRegion(memory);
  if (tag === "ArrayBuffer") {
    return Region.following(new (isWasmMemory(memory) ? PrivateMemory : CopiedMemory)(memory));
  }
  throw new TypeError(
    "Cannot make a WasmAllocator: memory must be the module's WebAssembly.Memory, " +
      "not its buffer or a view on it",
  );
}

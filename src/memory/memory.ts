import { OwnershipError } from "./errors.ts";
import { memoized } from "./memoized.ts";

/** The part of a `DataView` that values are read and written through. Offsets are addresses. */
export type MemoryView = Pick<
  DataView,
  | `${"get" | "set"}${"Int" | "Uint"}${8 | 16 | 32}`
  | `${"get" | "set"}${"Float32" | "Float64" | "BigInt64" | "BigUint64"}`
  | "byteLength"
>;

/**
 * The bytes behind an allocator's addresses. Take `view` and `bytes` anew after anything that may
 * allocate: growth replaces the buffer, and detaches the old one.
 */
export interface Memory {
  /** Reads and writes numbers by address. */
  readonly view: MemoryView;
  /** A window on `length` bytes from `address`, not a copy. */
  bytes(address: number, length: number): Uint8Array;
}

const NO_BYTES = /* @__PURE__ */ new Uint8Array(0);
const ONE_BYTE = /* @__PURE__ */ new Uint8Array(1);

/**
 * A memory with a lifetime. Every access goes through this one class, so that V8 sees one shape,
 * and a single test of `current` covers growth, a reset arena and a dead handle alike.
 */
export class Region implements Memory {
  /** The view, while nothing can replace it unannounced. */
  declare current: MemoryView | undefined;
  /** The view last announced. It is good while `probe` is not empty, as a detached array is. */
  declare lastView: MemoryView | undefined;
  declare probe: Uint8Array;
  /** The `byteLength` of `lastView`, which V8 is slow to ask for once any buffer has been detached. */
  declare lastSize: number;
  /** The JavaScript values that this region's `t.host` slots stand for. */
  hosts: Map<number, unknown> | undefined;
  /** Whether code outside the library has been given this memory, or a window on it. */
  isExposed = false;
  readonly #source: Memory | undefined;
  readonly #parent: Region | undefined;
  #endedBy: string | undefined;
  #followers: Map<Region, () => void> | undefined;

  private constructor(current?: DataView, source?: Memory, parent?: Region) {
    this.current = this.lastView = current;
    this.lastSize = current?.byteLength ?? 0;
    this.probe = current === undefined ? NO_BYTES : ONE_BYTE;
    this.#source = source;
    this.#parent = parent;
  }

  /** A region over a buffer. Its owner announces each new one with `replace`. */
  static over(buffer: ArrayBufferLike): Region {
    return new Region(new DataView(buffer));
  }

  /** A region that asks `source` on every access, and ends when `parent` does. */
  static following(source: Memory, parent?: Region): Region {
    return new Region(undefined, source, parent);
  }

  static ended(call: string): Region {
    const region = new Region();
    region.end(call);
    return region;
  }

  get view(): MemoryView {
    return this.current ?? (0 in this.probe ? this.lastView! : this.#ask());
  }

  /** The call that ended this region's lifetime, if one has. */
  get endedBy(): string | undefined {
    return this.#endedBy ?? this.#parent?.endedBy;
  }

  bytes(address: number, length: number): Uint8Array {
    const view = this.view;
    // An empty block's address is its alignment, which may lie outside the buffer.
    if (length === 0) return NO_BYTES;
    if (this.#source !== undefined) return this.#source.bytes(address, length);
    return new Uint8Array((view as DataView).buffer, address, length);
  }

  expose(): this {
    this.isExposed = true;
    this.#parent?.expose();
    return this;
  }

  /** Announces a view. Give a `probe` on its buffer if other code may detach that at any time. */
  replace(view: MemoryView, probe: Uint8Array = ONE_BYTE): void {
    this.current = probe === ONE_BYTE ? view : undefined;
    this.lastView = view;
    // A parent may pass on a view that is detached by now, and asking that one would throw.
    this.lastSize = 0 in probe ? view.byteLength : 0;
    this.probe = probe;
    for (const follower of this.#followers?.keys() ?? []) follower.replace(view, probe);
  }

  /** Has the parent announce its buffers and its end, so that this region need not ask. */
  subscribe(onParentEnd: () => void): void {
    const parent = this.#parent!;
    (parent.#followers ??= new Map()).set(this, onParentEnd);
    if (parent.lastView !== undefined) this.replace(parent.lastView, parent.probe);
  }

  end(call: string): void {
    this.#endedBy = call;
    this.current = this.lastView = this.hosts = undefined;
    this.probe = NO_BYTES;
    if (this.#parent !== undefined) this.#parent.#followers?.delete(this);
    for (const [follower, onParentEnd] of this.#followers ?? []) {
      follower.end(call);
      onParentEnd();
    }
  }

  #ask(): MemoryView {
    if (this.endedBy === undefined) return this.#source!.view;
    throw new OwnershipError(`Cannot use memory that was given up by ${this.endedBy}`);
  }
}

/** What a cell or a guard has in place of its memory, once it has ended. */
export const GONE: Region = /* @__PURE__ */ Region.ended("its owner");

const adapted = /* @__PURE__ */ memoized((memory: Memory) => Region.following(memory));

/** An allocator of ours has `~region` as well, since asking for its `memory` exposes that. */
interface WithMemory {
  readonly memory: Memory;
  readonly "~region"?: Region;
}

/** The region of an allocator's memory; a user's own `Memory` gets one on first use. */
export function regionOf(allocator: WithMemory): Region {
  const memory = allocator?.["~region"] ?? allocator?.memory;
  return memory instanceof Region ? memory : adapt(memory);
}

function adapt(memory: Memory): Region {
  if (typeof memory?.bytes === "function") return adapted(memory);
  throw new TypeError(
    "Cannot use this allocator: it has no memory property. Pass a Heap, for example",
  );
}

/** Below this, making two typed arrays costs more than a loop. */
const SHORT_COPY = 128;
const ZEROS = /* @__PURE__ */ Region.over(/* @__PURE__ */ new ArrayBuffer(SHORT_COPY));

/** Copies `size` bytes. The ranges may overlap. */
export function copyBytes(
  from: Memory,
  source: number,
  to: Memory,
  destination: number,
  size: number,
): void {
  if (size > SHORT_COPY || (destination > source && destination < source + size)) {
    to.bytes(destination, size).set(from.bytes(source, size));
    return;
  }
  const input = from.view;
  const output = to.view;
  let at = 0;
  for (; at + 4 <= size; at += 4) {
    output.setInt32(destination + at, input.getInt32(source + at, true), true);
  }
  for (; at < size; at++) output.setUint8(destination + at, input.getUint8(source + at));
}

export function zeroBytes(memory: Memory, address: number, size: number): void {
  if (size > SHORT_COPY) memory.bytes(address, size).fill(0);
  else copyBytes(ZEROS, 0, memory, address, size);
}

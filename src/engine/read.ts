import type { Codec, Read, Viewer } from "../codec/codec.ts";
import type { Reader } from "../codec/kind.ts";
import type { AllocContext, Block, Place } from "../codec/place.ts";
import { Code, isGenerated } from "../fast/code.ts";
import type { Region } from "../memory/memory.ts";
import type { Handle } from "../ownership/handle.ts";
import type { HostLoan } from "../ownership/hosts.ts";
import { checkReadable } from "./read_limit.ts";

/** Something that a value owned, and that whoever took the value must now drop. */
export type Loan = Handle | HostLoan;

/** A pointee that will be read into its field later, so that depth costs no stack. */
interface Later {
  readonly into: object;
  readonly key: PropertyKey;
  readonly block: Block;
}

/** One pass that turns bytes into JavaScript values. It changes nothing in memory. */
export class ValueReader implements Reader {
  readonly mode: Reader["mode"];
  readonly context: AllocContext;
  readonly loans: Loan[] = [];
  readonly effects: (() => void)[] = [];
  readonly #later: Later[] = [];
  /** The pointee of the value that was just read, if that was a pointer. */
  #followed: Block | undefined;

  constructor(mode: Reader["mode"], context: AllocContext) {
    this.mode = mode;
    this.context = context;
  }

  whole(codec: Codec, memory: Region, address: number): unknown {
    const result: unknown[] = [];
    checkReadable(codec);
    this.put(result, 0, codec, memory, address);
    for (let next = this.#later.pop(); next !== undefined; next = this.#later.pop()) {
      const { into, key, block } = next;
      this.put(into, key, block.codec, this.context.heap, block.address);
    }
    return result[0];
  }

  value(codec: Codec, memory: Region, address: number): unknown {
    return (this.mode === "copy" ? codec.selfContained : this.mode === "take" && codec.plain)
      ? readerOf(codec)(memory, address, this.context.heap)
      : codec.kind.read(this, memory, address);
  }

  put(into: object, key: PropertyKey, codec: Codec, memory: Region, address: number): void {
    // For a pointer this is undefined, which keeps the field in its place in the order.
    (into as Record<PropertyKey, unknown>)[key] = this.value(codec, memory, address);
    if (this.#followed === undefined) return;
    this.#later.push({ into, key, block: this.#followed });
    this.#followed = undefined;
  }

  follow(block: Block): undefined {
    checkReadable(block.codec);
    this.#followed = block;
  }
}

/** Reads a copy of a self-contained value, whose strings lie in `heap`. */
export function readerOf(codec: Codec): Read {
  return codec.read ??= generateRead(codec) ?? codec.kind.load ?? generalRead(codec);
}

export function viewerOf(codec: Codec): Viewer {
  return codec.viewer ??= codec.kind.viewer?.(codec) ?? valueViewer(codec);
}

function generateRead(codec: Codec): Read | undefined {
  if (!isGenerated(codec)) return undefined;
  const code = new Code();
  const value = codec.kind.emitRead!(code, 0);
  const parameters = codec.plain ? "m, a" : "m, a, heap";
  return code.compile(`(${parameters}) => { const d = m.view; return ${value}; }`);
}

/** A copy asks its context for nothing but the heap, and plain data not even for that. */
function generalRead(codec: Codec): Read {
  const { kind, plain } = codec;
  const shared = plain ? new ValueReader("copy", {} as AllocContext) : undefined;
  return (memory, address, heap) => {
    checkReadable(codec);
    return kind.read(shared ?? new ValueReader("copy", { heap } as AllocContext), memory, address);
  };
}

/** Only plain data has no viewer, and it has no strings in any other heap. */
function valueViewer(codec: Codec): Viewer {
  const read = readerOf(codec);
  return (lease, address) => {
    const memory = lease.open();
    return read(memory, address, memory);
  };
}

export function readPlace(place: Place, mode: "copy" | "json" = "copy"): unknown {
  const { codec, memory, address } = place;
  if (codec.selfContained && mode === "copy") return readerOf(codec)(memory, address, place.heap);
  return new ValueReader(mode, place).whole(codec, memory, address);
}

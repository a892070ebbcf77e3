import type { Region } from "../memory/memory.ts";
import type { Block, Place, Site } from "./block.ts";
import type { Cell } from "./cell.ts";
import type { Codec } from "./codec.ts";
import type { HostLoan } from "./hosts.ts";

/** Something that a value owned, and that whoever took the value must now drop. */
export type Loan = Cell | HostLoan;

/** Stands for a pointee that will be read later, so that depth costs no stack. */
class Later {
  readonly block: Block;
  into: Record<PropertyKey, unknown> | undefined;
  key: PropertyKey = 0;

  constructor(block: Block) {
    this.block = block;
  }
}

/** One pass that turns bytes into JavaScript values. It changes nothing in memory. */
export class Reader {
  /** `copy` and `json` follow pointers. `take` stops at them and makes owning handles. */
  readonly mode: "copy" | "json" | "take";
  readonly site: Site;
  /** For `take`, in field order. */
  readonly loans: Loan[] = [];
  /** For `take`: what must happen once the value has certainly left its place. */
  readonly effects: (() => void)[] = [];
  readonly #later: Later[] = [];

  constructor(mode: Reader["mode"], site: Site) {
    this.mode = mode;
    this.site = site;
  }

  whole(codec: Codec, memory: Region, address: number): unknown {
    const result: unknown[] = [];
    this.put(result, 0, codec, memory, address);
    for (let next = this.#later.pop(); next !== undefined; next = this.#later.pop()) {
      this.put(next.into!, next.key, next.block.codec, this.site.home, next.block.address);
    }
    return result[0];
  }

  /** Reads a value that a kind returns as its own. */
  value(codec: Codec, memory: Region, address: number): unknown {
    return (this.mode === "copy" ? codec.selfContained : this.mode === "take" && codec.plain)
      ? codec.read(memory, address, this.site.home)
      : codec.kind.read(this, memory, address);
  }

  /** Reads a value into a field or an element. */
  put(into: object, key: PropertyKey, codec: Codec, memory: Region, address: number): void {
    const value = this.value(codec, memory, address);
    const container = into as Record<PropertyKey, unknown>;
    if (codec.plain || !(value instanceof Later)) {
      container[key] = value;
      return;
    }
    // The placeholder keeps the field in its place in the order.
    container[key] = undefined;
    value.into = container;
    value.key = key;
    this.#later.push(value);
  }

  follow(block: Block): unknown {
    return new Later(block);
  }
}

/** Plain data never asks where its strings lie, so all of it can share one reader. */
const plainReader = new Reader("copy", {} as Site);

/** `Codec.read` without generated code. A copy asks its site for nothing but the home. */
export function readGenerally(this: Codec, memory: Region, address: number, home: Region): unknown {
  const reader = this.plain ? plainReader : new Reader("copy", { home } as Site);
  return this.kind.read(reader, memory, address);
}

export function readPlace(place: Place, mode: "copy" | "json" = "copy"): unknown {
  const { codec, memory, address } = place;
  if (codec.selfContained && mode === "copy") return codec.read(memory, address, place.home);
  return new Reader(mode, place).whole(codec, memory, address);
}

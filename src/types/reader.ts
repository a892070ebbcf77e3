import type { Region } from "../memory/memory.ts";
import type { Block, Cell, Place, Site } from "./cell.ts";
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
    return codec.plain && this.mode !== "json"
      ? codec.read(memory, address)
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

/** For plain data, which never asks for the site. */
export const plainReader: Reader = new Reader("copy", undefined as never);

export function readPlace(place: Place, mode: "copy" | "json" = "copy"): unknown {
  const { codec, memory, address } = place;
  if (codec.plain && mode === "copy") return codec.read(memory, address);
  return new Reader(mode, place).whole(codec, memory, address);
}

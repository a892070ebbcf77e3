import type { Layout } from "../layout/layout.ts";
import type { Allocator } from "../memory/allocator.ts";
import type { MemoryView, Region } from "../memory/memory.ts";
import type { Cell } from "./cell.ts";
import type { Descriptor } from "./descriptor.ts";
import { generateCreate, generateFill, generateRead, generateStore } from "./generate/accessors.ts";
import { type Kind, OWNS, Parts, UNIQUE, type Viewer } from "./kind.ts";
import { readGenerally } from "./reader.ts";

export type Read = (memory: Region, address: number, home: Region) => unknown;
export type Store = (into: { readonly view: MemoryView }, at: number, value: unknown) => boolean;
export type Fill = (allocator: Allocator, home: Region, at: number, value: unknown) => boolean;
export type Create = (
  value: unknown,
  allocator: Allocator,
  block: Layout,
  call: string,
) => Cell | undefined;

/**
 * A sized type on one target. It is one class for every kind, so that shared code sees one shape.
 *
 * `store`, `fill` and `create` are short cuts, generated on first use. They do the whole job or
 * nothing, and the caller then takes the general path through a `Draft`, which explains a bad value.
 */
export class Codec implements Layout {
  declare readonly type: Descriptor;
  declare readonly kind: Kind;
  declare readonly size: number;
  declare readonly align: number;
  /** Whether it owns nothing, so that its bytes are all there is to it. */
  declare readonly plain: boolean;
  /** Whether it owns nothing but strings, so that a copy as plain data is all there is to it. */
  declare readonly selfContained: boolean;
  /** Reads a copy of a self-contained value, whose strings lie in `home`. */
  declare read: Read;
  /** Writes plain data. */
  declare store: Store;
  /** Writes a self-contained value where no value lies. */
  declare fill: Fill;
  /** Puts a value in a new block. */
  declare create: Create;
  #viewer: Viewer | undefined;
  #alone: Parts | undefined;

  constructor(type: Descriptor, kind: Kind) {
    this.type = type;
    this.kind = kind;
    this.size = kind.size;
    this.align = kind.align;
    this.plain = (kind.traits & OWNS) === 0;
    this.selfContained = (kind.traits & UNIQUE) === 0;
    this.read = firstRead;
    this.store = firstStore;
    this.fill = firstFill;
    this.create = firstCreate;
  }

  get name(): string {
    return this.type.name;
  }

  get viewer(): Viewer {
    return this.#viewer ??= this.kind.viewer?.(this) ??
      ((guard, address) => {
        // Only plain data has no viewer, and it has no strings in any other home.
        const memory = guard.open();
        return this.read(memory, address, memory);
      });
  }

  /** This type as the only part of a block. */
  get alone(): Parts {
    return this.#alone ??= new Parts("wrapper", [this], [0]);
  }
}

function firstRead(this: Codec, ...args: Parameters<Read>): unknown {
  this.read = generateRead(this) ?? readGenerally;
  return this.read(...args);
}

function firstStore(this: Codec, ...args: Parameters<Store>): boolean {
  this.store = generateStore(this) ?? this.kind.store ?? (() => false);
  return this.store(...args);
}

function firstFill(this: Codec, ...args: Parameters<Fill>): boolean {
  this.fill = generateFill(this) ?? ((_allocator, home, at, value) => this.store(home, at, value));
  return this.fill(...args);
}

function firstCreate(this: Codec, ...args: Parameters<Create>): Cell | undefined {
  this.create = generateCreate(this) ?? (() => undefined);
  return this.create(...args);
}

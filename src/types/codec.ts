import type { Layout } from "../layout/layout.ts";
import type { Allocator } from "../memory/allocator.ts";
import type { MemoryView, Region } from "../memory/memory.ts";
import type { Cell } from "./cell.ts";
import type { Descriptor } from "./descriptor.ts";
import { generateCreate, generateRead, generateStore } from "./generate/accessors.ts";
import { type Kind, OWNS, Parts, type Viewer } from "./kind.ts";
import { plainReader } from "./reader.ts";

export type Read = (memory: Region, address: number) => unknown;
export type Store = (into: { readonly view: MemoryView }, at: number, value: unknown) => boolean;
export type Create = (
  value: unknown,
  allocator: Allocator,
  block: Layout,
  call: string,
) => Cell | undefined;

/**
 * A sized type on one target. It is one class for every kind, so that shared code sees one shape.
 *
 * `store` and `create` are short cuts, generated on first use. They do the whole job or nothing,
 * and the caller then takes the general path through a `Draft`, which also explains a bad value.
 */
export class Codec implements Layout {
  declare readonly type: Descriptor;
  declare readonly kind: Kind;
  declare readonly size: number;
  declare readonly align: number;
  /** Whether it owns nothing, so that its bytes are all there is to it. */
  declare readonly plain: boolean;
  /** Reads plain data. */
  declare read: Read;
  /** Writes plain data. */
  declare store: Store;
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
    this.read = firstRead;
    this.store = firstStore;
    this.create = firstCreate;
  }

  get name(): string {
    return this.type.name;
  }

  get viewer(): Viewer {
    return this.#viewer ??= this.kind.viewer?.(this) ??
      ((guard, address) => this.read(guard.open(), address));
  }

  /** This type as the only part of a block. */
  get alone(): Parts {
    return this.#alone ??= new Parts("wrapper", [this], [0]);
  }
}

function firstRead(this: Codec, memory: Region, address: number): unknown {
  const { kind } = this;
  this.read = generateRead(this) ?? ((memory, address) => kind.read(plainReader, memory, address));
  return this.read(memory, address);
}

function firstStore(this: Codec, ...args: Parameters<Store>): boolean {
  this.store = generateStore(this) ?? this.kind.store ?? (() => false);
  return this.store(...args);
}

function firstCreate(this: Codec, ...args: Parameters<Create>): Cell | undefined {
  this.create = generateCreate(this) ?? (() => undefined);
  return this.create(...args);
}

import type { Layout } from "../layout/layout.ts";
import type { Allocator } from "../memory/allocator.ts";
import { memoized } from "../memory/memoized.ts";
import type { Region } from "../memory/memory.ts";
import type { Descriptor } from "./descriptor.ts";
import { type Kind, OWNS, UNIQUE } from "./kind.ts";
import type { AllocContext, Lease, Place } from "./place.ts";

type Viewed = Pick<Lease, "view">;
export type Read = (memory: Region, address: number, heap: Region) => unknown;
export type Load = (from: Viewed, at: number) => unknown;
/** A value with strings needs `allocator` too, and `into` must then be its region. */
export type Store = (into: Viewed, at: number, value: unknown, allocator?: Allocator) => boolean;
export type Create = (
  value: unknown,
  allocator: Allocator,
  block: Layout,
  call: string,
) => Place | undefined;
export type Exchange = (lease: Lease, at: number, value: unknown) => boolean;
export type Free = (context: AllocContext, memory: Region, at: number, errors: unknown[]) => void;
export type Viewer = (lease: Lease, address: number) => unknown;

/** A sized type on one target. It is one class for every kind, so that shared code sees one shape. */
export class Codec implements Layout {
  declare readonly type: Descriptor;
  declare readonly kind: Kind;
  declare readonly size: number;
  declare readonly align: number;
  /** Whether it owns nothing, so that its bytes are all there is to it. */
  declare readonly plain: boolean;
  /** Whether it owns nothing but strings, so that a copy as plain data is all there is to it. */
  declare readonly selfContained: boolean;
  // This type's own functions, most of them generated, and each made on first use.
  read: Read | undefined;
  store: Store | undefined;
  create: Create | undefined;
  exchange: Exchange | undefined;
  viewer: Viewer | undefined;
  free: Free | null | undefined;
  #alone: Parts | undefined;

  constructor(type: Descriptor, kind: Kind) {
    this.type = type;
    this.kind = kind;
    this.size = kind.size;
    this.align = kind.align;
    this.plain = (kind.traits & OWNS) === 0;
    this.selfContained = (kind.traits & UNIQUE) === 0;
  }

  get name(): string {
    return this.type.name;
  }

  /** This type as the field `name`, which its messages may then mention. */
  inField(name: string): Codec {
    const kind = this.kind.inField?.(name);
    return kind === undefined ? this : new Codec(this.type, kind);
  }

  /** This type as the only part of a block. */
  get alone(): Parts {
    return this.#alone ??= new Parts("wrapper", [this], [0]);
  }
}

/** A `record` has named fields, a `run` has elements, and a `wrapper` has at most one value. */
type Style = "record" | "run" | "wrapper";

/** The values that lie inside another, each with its type and its offset. */
export class Parts {
  readonly style: Style;
  readonly count: number;
  readonly codecs: readonly Codec[];
  readonly offsets: readonly number[];
  readonly names: readonly string[];
  /** What `t.aligned` asks for each field. */
  readonly aligns: readonly (number | undefined)[];
  /** A struct's or a variant's name. */
  readonly label: string | undefined;
  /** The bytes at the start that say which parts there are. */
  readonly tagSize: number;

  constructor(
    style: Style,
    codecs: readonly Codec[],
    offsets: readonly number[],
    options: Partial<Pick<Parts, "count" | "names" | "aligns" | "label" | "tagSize">> = {},
  ) {
    this.style = style;
    this.count = options.count ?? codecs.length;
    this.codecs = codecs;
    this.offsets = offsets;
    this.names = options.names ?? [];
    this.aligns = options.aligns ?? [];
    this.label = options.label;
    this.tagSize = options.tagSize ?? 0;
  }

  codec(index: number): Codec {
    return this.codecs[this.style === "run" ? 0 : index];
  }

  offset(index: number): number {
    return this.style === "run" ? index * this.codecs[0].size : this.offsets[index];
  }
}

/** Remembers what `make` gives for two types and a key, for as long as both types live. */
export function pairCache<V>(): (from: Codec, to: Codec, key: string, make: () => V) => V {
  const cache = memoized((_from: Codec) => memoized((_to: Codec) => new Map<string, V>()));
  return (from, to, key, make) => {
    const known = cache(from)(to);
    if (!known.has(key)) known.set(key, make());
    return known.get(key)!;
  };
}

import { checkSize } from "../layout/layout.ts";
import { checkTarget, type Target } from "../layout/target.ts";
import type { Allocator } from "../memory/allocator.ts";
import { memoized } from "../memory/memoized.ts";
import { INSPECT, symbolMembers } from "../memory/symbol_members.ts";
import { Codec } from "./codec.ts";
import type { Kind, Writer } from "./kind.ts";
import { describe, type Path } from "./messages.ts";
import type { Type } from "./type.ts";

/** How a type's values get their size, when the type has none. */
export interface Unsized {
  /** The kind of the value that a pointer with this second word points to. */
  kind(target: Target, meta: number): Kind;
  /** Writes a value at the end of the writer, and returns the second word for it. */
  append(writer: Writer, value: unknown, path: Path): number;
  blank(): unknown;
}

/** What a function of `t` says about the type that it makes. */
export interface Recipe {
  /** The name of the function of `t`. */
  readonly form: string;
  /** The types that it holds or points to. */
  readonly children?: readonly Descriptor[];
  /** Types of one form with equal keys and children are one type. Without a key, each is its own. */
  readonly key?: unknown;
  /** Whether its children lie behind a pointer, and so take no part in its layout. */
  readonly indirect?: boolean;
  /** Why it cannot be cloned, if it cannot. */
  readonly uncloneable?: string;
  /** Given if it may stand only as a field, with the alignment that it asks for there. */
  readonly field?: { readonly align?: number };
  name(): string;
  /** Exactly one of these three is given. */
  readonly kind?: (target: Target, self: Descriptor) => Kind;
  readonly unsized?: Unsized;
  readonly resolve?: () => Descriptor;
}

export type NewBox = (value: unknown, allocator: Allocator) => unknown;

const SHORT_LENGTHS = 128;
/** Code that visits what lies inside a value recurses, so types may nest only this deep. */
export const DEEPEST_TYPE = 500;

/** How many layouts, and how many names, are being worked out inside one another. */
let building = 0;
let naming = 0;

function tooDeep(): RangeError {
  return new RangeError(
    `Cannot lay out a type that is nested more than ${DEEPEST_TYPE} deep: put a part in t.box`,
  );
}

/** The one class behind every {@link Type}. */
export class Descriptor implements Type {
  readonly sized: boolean;
  readonly recipe: Recipe;
  /** Whether its layout waits on a `t.lazy`, which may not be callable yet. */
  readonly #deferred: boolean;
  #native64: Codec | undefined;
  #wasm32: Codec | undefined;
  /** The codecs of short strings and slices, by length, and then of the latest long one. */
  readonly #shortNative64: (Codec | undefined)[];
  readonly #shortWasm32: (Codec | undefined)[];
  #newBox: NewBox | undefined;
  #depth = 0;
  #building = false;
  #naming = false;

  static readonly "~symbols": unknown = /* @__PURE__ */ symbolMembers(this, () => ({
    [INSPECT]() {
      return `Type(${this.name})`;
    },
  }));

  constructor(recipe: Recipe) {
    this.recipe = recipe;
    this.sized = recipe.unsized === undefined;
    this.#shortNative64 = new Array(this.sized ? 0 : SHORT_LENGTHS + 1);
    this.#shortWasm32 = new Array(this.sized ? 0 : SHORT_LENGTHS + 1);
    this.#deferred = recipe.resolve !== undefined ||
      (!recipe.indirect && (recipe.children ?? []).some((child) => child.#deferred));
    // An impossible type is refused where it is written.
    if (this.sized && !this.#deferred) this.codec("native64");
  }

  get name(): string {
    if (this.#naming || naming > DEEPEST_TYPE) return "…";
    this.#naming = true;
    naming++;
    try {
      return this.recipe.name();
    } finally {
      this.#naming = false;
      naming--;
    }
  }

  /** `Box.new` for this type, which `box/` sets on first use, even if the user has frozen it. */
  get newBox(): NewBox | undefined {
    return this.#newBox;
  }

  set newBox(newBox: NewBox) {
    this.#newBox = newBox;
  }

  get resolved(): Descriptor {
    return this.recipe.resolve?.() ?? this;
  }

  get children(): readonly Descriptor[] {
    return this.resolved.recipe.children ?? [];
  }

  codec(target: Target): Codec {
    const built = target === "native64" ? this.#native64 : target === "wasm32" && this.#wasm32;
    return built || this.#build(checkTarget(target));
  }

  /** Whether its values own nothing. For a slice, that is up to its element. */
  isPlain(target: Target): boolean {
    return (this.sized ? [this] : this.children).every((type) => type.codec(target).plain);
  }

  /** The codec of one value of an unsized type. */
  concrete(target: Target, meta: number): Codec {
    const kept = target === "native64" ? this.#shortNative64 : this.#shortWasm32;
    const slot = Math.min(meta, SHORT_LENGTHS);
    if (kept[slot]?.kind.meta === meta) return kept[slot];
    return kept[slot] = this.#checked(this.recipe.unsized!.kind(checkTarget(target), meta), target);
  }

  #build(target: Target): Codec {
    const { kind, resolve, indirect, children = [] } = this.recipe;
    if (!this.sized) throw new TypeError(`Cannot lay out ${this.name}: it has no size`);
    if (this.#building) {
      throw new TypeError(
        `Cannot lay out ${this.name}: it holds itself with no box between. Put the inner one in t.box`,
      );
    }
    if (building > DEEPEST_TYPE) throw tooDeep();
    const level = resolve === undefined ? 1 : 0;
    this.#building = true;
    building += level;
    try {
      const codec = resolve?.().codec(target) ?? this.#checked(kind!(target, this), target);
      const inside = resolve ? [resolve()] : indirect ? [] : children;
      this.#depth = inside.reduce((depth, type) => Math.max(depth, type.#depth + level), 0);
      if (this.#depth > DEEPEST_TYPE) throw tooDeep();
      return target === "native64" ? this.#native64 = codec : this.#wasm32 = codec;
    } finally {
      this.#building = false;
      building -= level;
    }
  }

  #checked(kind: Kind, target: Target): Codec {
    checkSize(this, kind.size, target);
    return new Codec(this, kind);
  }
}

/** Makes a descriptor, and gives it the TypeScript type that says what its values are. */
export function define<T extends Type>(recipe: Recipe): T {
  return new Descriptor(recipe) as Type as T;
}

export function descriptorOf(type: unknown, use: string): Descriptor {
  if (type instanceof Descriptor && type.recipe.field === undefined) return type;
  throw refusal(type, use);
}

export function sizedDescriptorOf(type: unknown, use: string): Descriptor {
  const descriptor = descriptorOf(type, use);
  if (descriptor.sized) return descriptor;
  throw refusal(type, use);
}

/** As `sizedDescriptorOf`, but it also takes what can only be a field. */
export function fieldDescriptorOf(type: unknown, use: string): Descriptor {
  if (type instanceof Descriptor && type.sized) return type;
  throw refusal(type, use);
}

function refusal(type: unknown, use: string): TypeError {
  if (!(type instanceof Descriptor)) {
    return new TypeError(`Cannot use ${describe(type)} in ${use}: it is not a type from t`);
  }
  const reason = type.sized
    ? `t.${type.recipe.form} stands only as a field, so put it in t.struct`
    : "it has no size, so put it in t.box";
  const inC = type.recipe.form === "cstr"
    ? ". C's char * is t.ref(t.cstr), or t.cstring if this value owns it, and char[n] is t.chars(n)"
    : "";
  return new TypeError(`Cannot use ${type.name} in ${use}: ${reason}${inC}`);
}

/**
 * For a type that its one child defines, such as an option. It gives one descriptor for each child,
 * so that the same type shares its generated code.
 */
export function interned(make: (inner: Descriptor) => Recipe): (inner: Descriptor) => Descriptor {
  return memoized((inner) => new Descriptor({ key: "", children: [inner], ...make(inner) }));
}

/** Whether two descriptors are one type. `assumed` holds the pairs being compared further up. */
export function sameType(a: Descriptor, b: Descriptor, assumed: Descriptor[][] = []): boolean {
  const left = a.resolved;
  const right = b.resolved;
  if (left === right) return true;
  const { form, key } = left.recipe;
  if (key === undefined || key !== right.recipe.key || form !== right.recipe.form) return false;
  if (assumed.some(([x, y]) => x === left && y === right)) return true;
  const deeper = [...assumed, [left, right]];
  return left.children.length === right.children.length &&
    left.children.every((child, index) => sameType(child, right.children[index], deeper));
}

export function checkSameType(call: string, expected: Descriptor, actual: Descriptor): void {
  if (sameType(expected, actual)) return;
  const areNamesakes = expected.name === actual.name;
  const hint = areNamesakes ? " (two descriptors with one name are two types)" : "";
  throw new TypeError(`Cannot call ${call}: expected ${expected.name}, got ${actual.name}${hint}`);
}

/** A lazy type may unfold without end, so a search stops here. */
export const MOST_TYPES = 2000;

/** A type and those that it holds or points to, but not what lies behind a `t.ref`. */
export function typesWithin(root: Descriptor): Descriptor[] {
  const reached = new Set([root.resolved]);
  for (const { recipe, children } of reached) {
    if (reached.size > MOST_TYPES) break;
    if (recipe.form !== "ref") children.forEach((child) => reached.add(child.resolved));
  }
  return [...reached];
}

// A lease is a chain of conditions: this element, of that boxed slice, in that cell. Its `view` is
// shared by every type, so V8 inlines none of it. Each generated class of views is instead made for
// one shape of chain, and tests those conditions in line. It asks the lease only when one fails.
// A loop over each record's `t.vec` would otherwise take 10 times as long.

import type { Codec, Parts } from "../codec/codec.ts";
import type { Lease } from "../codec/place.ts";
import { Cell } from "../ownership/cell.ts";
import { MOVE_CLOCK } from "../ownership/moves.ts";
import { ElementLease, EpochLease, type Tagged, VariantLease } from "../views/leases.ts";
import type { Code } from "./code.ts";
import type { Members } from "./members.ts";
import { emitIsSamePointer } from "./pointer_words.ts";

/** A recursive type has chains of any length. */
const LONGEST = 6;

/** One condition of a chain. Each function gets an expression for its lease. */
interface Link {
  readonly sort: "element" | "variant" | "block" | "lazy block";
  /** Whether the bytes in `d` that it rests on are unchanged. Other code may change them. */
  emitIsSame?(code: Code, lease: string): string;
}

/** A variant of an enum or an option. */
export interface Variant {
  readonly of: Tagged;
  readonly tag: number;
  readonly parts: Parts;
  /** Whether it is the variant at `a` in `d`. */
  emitIsHere(code: Code): string;
}

/** What is known, as a class is generated, about the lease that its views will hold. */
export class Chain {
  readonly #outer: Chain | undefined;
  readonly #link: Link | undefined;
  readonly #length: number;
  readonly #longer = new WeakMap<object, Chain>();
  readonly #classes = new WeakMap<object, unknown>();

  constructor(outer?: Chain, link?: Link) {
    this.#outer = outer;
    this.#link = link;
    this.#length = outer === undefined ? 1 : outer.#length + 1;
  }

  static of(lease: Lease): Chain {
    if (lease instanceof Cell) return lease.memory === lease.heap ? CELL : UNKNOWN;
    if (lease instanceof ElementLease) return Chain.of(lease.outer).element;
    return lease instanceof EpochLease ? EPOCH_LEASE : UNKNOWN;
  }

  /** Makes a class once for this chain and a type. */
  classFor<V>(type: object, make: () => V): V {
    if (!this.#classes.has(type)) this.#classes.set(type, make());
    return this.#classes.get(type) as V;
  }

  /** Whether it has only the first condition, that its memory is there. */
  get isStart(): boolean {
    return this.#link === undefined;
  }

  /** The chain of what `emitLease` gives. */
  get leased(): Chain {
    return this === EPOCH ? EPOCH_LEASE : this;
  }

  /** The chain of an `ElementLease` on this one. */
  get element(): Chain {
    return this.#extend(ElementLease, { sort: "element" });
  }

  /** The chain of a `VariantLease` on this one. */
  variant(variant: Variant): Chain {
    const emitIsSame = (code: Code, lease: string) =>
      `${code.define(`(d, a) => ${variant.emitIsHere(code)}`)}(d, ${lease}.address)`;
    return this.#extend(variant.parts, { sort: "variant", emitIsSame });
  }

  /** The chain of a `PointeeLease` on this one. A lazy one may have no cell. */
  pointee(pointer: Codec, isLazy: boolean): Chain {
    return this.#extend(isLazy ? pointer.kind : pointer.alone, {
      sort: isLazy ? "lazy block" : "block",
      emitIsSame: (code, lease) => emitIsSamePointer(code, lease, pointer),
    });
  }

  /** Whether the value lies in an element, where a loop would leave a cell for each pointer. */
  get isInElement(): boolean {
    if (this.#link?.sort === "variant") return this.#outer!.isInElement;
    return this.#link?.sort === "element" || this.leased === EPOCH_LEASE;
  }

  /** The part of the chain that stands for the block in which the value lies, and its lease. */
  owner(lease: string): [Chain, string] {
    if (this.#link === undefined) return [CELL, this.emitFirstCell(lease)];
    return this.#link.sort.endsWith("block") ? [this, lease] : this.#outer!.owner(`${lease}.outer`);
  }

  /** The cell at the start of a known chain. All the rest lies in its heap. */
  emitFirstCell(lease: string): string {
    const [start, its] = this.#start(lease);
    return its + (start === CELL ? "" : start === EPOCH ? ".cell" : ".epoch.cell");
  }

  emitHeap(): string {
    return `${this === UNKNOWN ? "lease.heap ?? lease.cell" : this.emitFirstCell("lease")}.heap`;
  }

  /** The lease of the value at `a`, from what its view holds. */
  emitLease(code: Code, lease = "lease", address = "a"): string {
    return this === EPOCH ? code.construct(EpochLease, lease, address) : lease;
  }

  /** The view of memory, as `lease.view` gives it. An epoch is no lease, and needs `emitOpenView`. */
  emitOpen(code: Code, members: Members, lease: string): string {
    if (this === UNKNOWN) return `${lease}.view`;
    const ask = members.emitSlow(code, "return it.view;");
    if (this.#link === undefined) {
      return members.emitOpen(code, `${lease}${this === CELL ? "" : ".epoch"}.memory`, ask, lease);
    }
    const [start, its] = this.#start("lease");
    const d = code.call(["lease"], `(lease = ${its}, ${start.emitOpen(code, members, "lease")})`);
    const tests = [...this.#emitAreUnmoved(code, "lease"), ...this.#emitAreSame(code, "lease")];
    const holds = code.call(["lease", "d"], tests.join(" && "));
    const body = `{ const d = ${d}; return ${code.expected(holds)} ? d : ${ask}(lease); }`;
    return code.call([{ lease }], body);
  }

  #start(lease: string): [Chain, string] {
    return this.#outer === undefined ? [this, lease] : this.#outer.#start(`${lease}.outer`);
  }

  /** Tests that the library has moved nothing. A lease as new as the clock vouches for the rest. */
  #emitAreUnmoved(code: Code, lease: string): string[] {
    if (this.#link === undefined) return [];
    const outer = this.#outer!.#emitAreUnmoved(code, `${lease}.outer`);
    if (this.#link.sort === "variant") return outer;
    const [owner, its] = this.owner(lease);
    const isAsNew = `${lease}.since === ${code.constant(MOVE_CLOCK)}.now`;
    if (owner.#link?.sort === "lazy block") return [isAsNew];
    const cell = owner === CELL ? its : `${its}.child`;
    if (this.#link.sort === "block") return [...outer, `${cell}.consumedBy === undefined`];
    return [...outer, `${lease}.since >= ${cell}.movedAt`];
  }

  /** The outer ones come first, since an inner one reads memory that they vouch for. */
  #emitAreSame(code: Code, lease: string): string[] {
    if (this.#link === undefined) return [];
    const own = this.#link.emitIsSame?.(code, lease);
    return this.#outer!.#emitAreSame(code, `${lease}.outer`).concat(own ?? []);
  }

  #extend(key: object, link: Link): Chain {
    if (this === UNKNOWN || this.#length === LONGEST) return UNKNOWN;
    if (!this.#longer.has(key)) this.#longer.set(key, new Chain(this, link));
    return this.#longer.get(key)!;
  }
}

/** Any lease. */
export const UNKNOWN: Chain = /* @__PURE__ */ new Chain();
/** A `Cell` whose value lies in its heap. */
export const CELL: Chain = /* @__PURE__ */ new Chain();
/** An `Epoch`, which is held in place of a lease. */
export const EPOCH: Chain = /* @__PURE__ */ new Chain();
const EPOCH_LEASE: Chain = /* @__PURE__ */ new Chain();

export function emitVariantLease(code: Code, { of, tag }: Variant, outer: string, address: string) {
  return code.construct(VariantLease, outer, address, code.constant(of), `${tag}`);
}

// A lease is a chain of conditions: this element, of that boxed slice, in that cell. Its `view` is
// shared by every type, so V8 inlines none of it. Each generated class of views is instead made for
// one shape of chain, and tests those conditions in line. It asks the lease only when one fails.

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

/** One condition of a chain. */
interface Link {
  /** Whether `lease` holds, given that its outer lease does. It may read the view `d`. */
  emitTest(code: Code): string;
  /** For a pointer's block: a time since which no element in it has moved. */
  emitLastMove?(code: Code, lease: string): string;
  readonly isElement?: boolean;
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

  /** The chain of what `emitLease` gives. */
  get leased(): Chain {
    return this === EPOCH ? EPOCH_LEASE : this;
  }

  /** The chain of an `ElementLease` on this one. */
  get element(): Chain {
    const emitTest = (code: Code) => `lease.since >= ${this.#emitLastMove(code, "lease.outer")}`;
    return this.#extend(ElementLease, { emitTest, isElement: true });
  }

  /** The chain of a `VariantLease` on this one. */
  variant(variant: Variant): Chain {
    return this.#extend(variant.parts, {
      emitTest: (code) =>
        `${code.define(`(d, a) => ${variant.emitIsHere(code)}`)}(d, lease.address)`,
    });
  }

  /** The chain of a `PointeeLease` on this one. A lazy one may have no cell. */
  pointee(pointer: Codec, isLazy: boolean): Chain {
    const clock = (code: Code) => code.constant(MOVE_CLOCK);
    return this.#extend(isLazy ? pointer.kind : pointer.alone, {
      emitTest(code) {
        const isAlive = isLazy
          ? `lease.since === ${clock(code)}.now`
          : "lease.child.consumedBy === undefined";
        return `${isAlive} && ${emitIsSamePointer(code, pointer)}`;
      },
      emitLastMove: (code, lease) => isLazy ? `${clock(code)}.now` : `${lease}.child.movedAt`,
    });
  }

  /** Whether the value lies in an element, where a loop would leave a cell for each pointer. */
  get isInElement(): boolean {
    if (this.#link === undefined) return this.leased === EPOCH_LEASE;
    return this.#link.isElement ?? (!this.#link.emitLastMove && this.#outer!.isInElement);
  }

  /** The part of the chain that stands for the block in which the value lies, and its lease. */
  owner(lease: string): [Chain, string] {
    if (this.#link === undefined) return [CELL, this.emitFirstCell(lease)];
    return this.#link.emitLastMove ? [this, lease] : this.#outer!.owner(`${lease}.outer`);
  }

  /** The cell at the start of a known chain. All the rest lies in its heap. */
  emitFirstCell(lease: string): string {
    if (this.#outer !== undefined) return this.#outer.emitFirstCell(`${lease}.outer`);
    return lease + (this === CELL ? "" : this === EPOCH ? ".cell" : ".epoch.cell");
  }

  emitHeap(): string {
    return `${this === UNKNOWN ? "lease.heap ?? lease.cell" : this.emitFirstCell("lease")}.heap`;
  }

  /** The lease of the value at `a`, from what its view holds. */
  emitLease(code: Code, lease = "lease", address = "a"): string {
    return this === EPOCH ? code.construct(EpochLease, lease, address) : lease;
  }

  /** The view of memory, as `lease.view` gives it. An epoch is no lease, and needs `emitOpenEpoch`. */
  emitOpen(code: Code, members: Members, lease: string): string {
    if (this === UNKNOWN) return `${lease}.view`;
    const ask = members.emitSlow(code, "return it.view;");
    if (this.#link === undefined) {
      return members.emitOpen(code, `${lease}${this === CELL ? "" : ".epoch"}.memory`, ask, lease);
    }
    const holds = code.call(["lease", "d"], code.expected(this.#link.emitTest(code)));
    return code.call(
      [{ lease }],
      `{
      const d = ${this.#outer!.emitOpen(code, members, "lease.outer")};
      return ${holds} ? d : ${ask}(lease);
    }`,
    );
  }

  #emitLastMove(code: Code, lease: string): string {
    const [owner, its] = this.owner(lease);
    return owner.#link?.emitLastMove?.(code, its) ?? `${its}.movedAt`;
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

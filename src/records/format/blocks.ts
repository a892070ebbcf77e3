// A value is stored as blocks: its own, then one for each pointer, in the order in which the
// pointers lie. No pointer holds an offset, so bytes cannot describe a cycle or a shared block.
import type { Codec } from "../../codec/codec.ts";
import type { Descriptor } from "../../codec/descriptor.ts";
import { TIED } from "../../codec/kind.ts";
import type { Target } from "../../layout/target.ts";
import { copyBytes, type Region } from "../../memory/memory.ts";
import type { PointerKind } from "../../types/shared/pointer.ts";
import { Flaw, reachableFrom } from "./refusal.ts";
import { type Passage, Planner, type RunStep, type Step } from "./steps.ts";
import { STORED_TARGET } from "./stored_layout.ts";

/** How to take one block of some type across. */
export interface Carrier<P> {
  readonly type: Descriptor;
  /** The stored size of the value, or of each element or byte if the type has no size. */
  readonly unit: number;
  /** The longest that a block may be. */
  readonly longest: number;
  readonly hasPointers: boolean;
  readonly carry: RunStep<P>;
}

/** A pointer that is a field. What it points to is planned late, since that may be its own type. */
export interface Link<P> {
  /** The pointer as it lies in memory. */
  readonly kind: PointerKind;
  /** Whether it is one word, although its block may have any size. */
  readonly isCString: boolean;
  carrier(): Carrier<P>;
}

interface Waiting<P> {
  readonly carrier: Carrier<P>;
  readonly source: number;
  readonly destination: number;
  readonly length: number;
  /** Where the outermost pointer on the way to it lies in the source. */
  readonly origin: number;
}

/** Dropping them takes time, and no byte of the input pays for it. */
const MOST_EMPTY_OWNERS = 65_536;
/** Up to here, a loop that looks for ASCII beats the cost of calling a decoder. */
const SHORT_TEXT = 128;

/** One value on its way across. */
export abstract class Walk implements Passage {
  abstract readonly from: Region;
  abstract readonly to: Region;
  #waiting: Waiting<this>[] = [];
  #origin: number | undefined;

  /** Takes the pointer at `source` across, and has its block `visit`ed. */
  abstract follow(link: Link<this>, source: number, destination: number): void;

  /** Called once the value's own block is done. */
  protected leaveRoot?(): void;

  /** Takes a block across, and all that it owns. `stride` is its elements' size in the source. */
  protected walk(root: Carrier<this>, source: number, at: number, length: number, stride: number) {
    try {
      root.carry(this, source, at, length);
      this.leaveRoot?.();
      while (this.#waiting.length > 0) {
        for (const block of this.#waiting.splice(0)) {
          this.#origin = block.origin;
          block.carrier.carry(this, block.source, block.destination, block.length);
        }
      }
    } catch (error) {
      if (this.#origin === undefined) throw reachableFrom(error);
      const index = Math.floor((this.#origin - source) / stride);
      throw reachableFrom(reachableFrom(error, { name: "…" }), root.type.sized ? undefined : index);
    }
  }

  /** A block with pointers waits its turn, which keeps the order and costs no stack. */
  protected visit(
    carrier: Carrier<this>,
    slot: number,
    source: number,
    at: number,
    length: number,
  ) {
    if (!carrier.hasPointers) return carrier.carry(this, source, at, length);
    this.#waiting.push({ carrier, source, destination: at, length, origin: this.#origin ?? slot });
  }
}

/** The stored size of a block. */
export function storedSize<P>({ type, unit, longest }: Carrier<P>, length: number): number {
  if (length <= longest) return type.sized ? unit : unit * length;
  throw new Flaw(`the length ${length} is past the most that ${type.name} may have (${longest})`);
}

/** The carriers of one direction, each planned once. */
export class Carriers<P extends Walk> {
  readonly #isStoring: boolean;
  readonly #known = {
    native64: new WeakMap<Descriptor, Carrier<P>>(),
    wasm32: new WeakMap<Descriptor, Carrier<P>>(),
  };

  constructor(direction: "store" | "load") {
    this.#isStoring = direction === "store";
  }

  /** For blocks of this type, in the memory of this target. */
  of(type: Descriptor, target: Target): Carrier<P> {
    let carrier = this.#known[target].get(type);
    if (carrier === undefined) this.#known[target].set(type, carrier = this.#plan(type, target));
    return carrier;
  }

  #plan(type: Descriptor, target: Target): Carrier<P> {
    const longest = Number.MAX_SAFE_INTEGER;
    if (!type.sized && type.recipe.form !== "slice") {
      return { type, unit: 1, longest, hasPointers: false, carry: textStep(type) };
    }
    const element = type.sized ? type : type.children[0];
    const [inMemory, stored] = [element.codec(target), element.codec(STORED_TARGET)];
    const [from, to] = this.#isStoring ? [inMemory, stored] : [stored, inMemory];
    const planner = new Planner<P>({
      clearsPadding: this.#isStoring,
      pointer: (from, to) => this.#pointer(this.#isStoring ? from : to, target),
    });
    return {
      type,
      unit: stored.size,
      longest: stored.size === 0 && !stored.plain ? MOST_EMPTY_OWNERS : longest,
      hasPointers: (stored.kind.traits & TIED) !== 0,
      carry: type.sized ? planner.whole(from, to) : planner.run(from, to),
    };
  }

  #pointer(pointer: Codec, target: Target): Step<P> {
    const kind = pointer.kind as PointerKind;
    const { pointee } = kind.form;
    let carrier: Carrier<P> | undefined;
    const link: Link<P> = {
      kind,
      isCString: !pointee.sized && kind.size === kind.align,
      carrier: () => carrier ??= this.of(pointee.resolved, target),
    };
    return (walk, source, destination) => walk.follow(link, source, destination);
  }
}

function textStep(type: Descriptor): RunStep<Passage> {
  const isC = type.recipe.form === "cstr";
  return ({ from, to }, source, destination, size) => {
    if (isC || size > SHORT_TEXT) copyBytes(from, source, to, destination, size);
    else if (copyAscii(from, source, to, destination, size)) return;
    type.concrete(STORED_TARGET, size).kind.check!(from, source);
  };
}

/** Copies the bytes, and says whether they are all ASCII. */
function copyAscii(from: Region, source: number, to: Region, destination: number, size: number) {
  const [input, output] = [from.view, to.view];
  let seen = 0;
  let at = 0;
  for (; at + 4 <= size; at += 4) {
    const word = input.getInt32(source + at, true);
    output.setInt32(destination + at, word, true);
    seen |= word;
  }
  for (; at < size; at++) {
    const byte = input.getUint8(source + at);
    output.setUint8(destination + at, byte);
    seen |= byte;
  }
  return (seen & 0x8080_8080) === 0;
}

// A value is stored as blocks: its own, then one for each pointer, in the order in which the
// pointers lie. No pointer holds an offset, so bytes cannot describe a cycle or a shared block.
import type { Codec } from "../../codec/codec.ts";
import type { Descriptor } from "../../codec/descriptor.ts";
import { TIED } from "../../codec/kind.ts";
import type { Target } from "../../layout/target.ts";
import { copyBytes, type Region } from "../../memory/memory.ts";
import type { PointerKind } from "../../types/shared/pointer.ts";
import { atKey, InvalidValue } from "./errors.ts";
import { type Copier, CopierBuilder, type Regions, type RunCopier } from "./copiers.ts";
import { STORED_TARGET } from "./schema.ts";

/** How to take one block of some type across. */
export interface BlockCopier<P> {
  readonly type: Descriptor;
  /** The stored size of the value, or of each element or byte if the type has no size. */
  readonly unit: number;
  /** The size of each element in the source. */
  readonly stride: number;
  /** The longest that a block may be. */
  readonly longest: number;
  readonly hasPointers: boolean;
  readonly copy: RunCopier<P>;
}

/** A pointer that is a field. What it points to is built late, since that may be its own type. */
export interface PointerField<P> {
  /** The pointer as it lies in memory. */
  readonly kind: PointerKind;
  /** Whether it is one word, although its block may have any size. */
  readonly isCString: boolean;
  copier(): BlockCopier<P>;
}

/** Dropping them takes time, and no byte of the input pays for it. */
const MOST_EMPTY_OWNERS = 65_536;

/** One value on its way across. */
export abstract class Transfer implements Regions {
  abstract readonly from: Region;
  abstract readonly to: Region;
  readonly #waiting: (() => void)[] = [];
  /** Where the outermost pointer on the way to the current block lies in the source. */
  #origin: number | undefined;

  /** Takes the pointer at `source` across, and has its block `visit`ed. */
  abstract follow(field: PointerField<this>, source: number, destination: number): void;

  /** Called once the value's own block is done. */
  protected leaveRoot?(): void;

  /** Takes a block across, and all that it owns. */
  protected run(root: BlockCopier<this>, source: number, at: number, length: number) {
    try {
      root.copy(this, source, at, length);
      this.leaveRoot?.();
      while (this.#waiting.length > 0) {
        for (const copyBlock of this.#waiting.splice(0)) copyBlock();
      }
    } catch (error) {
      if (this.#origin === undefined) throw atKey(error);
      const index = Math.floor((this.#origin - source) / root.stride);
      throw atKey(atKey(error, { name: "…" }), root.type.sized ? undefined : index);
    }
  }

  /** A block with pointers waits its turn, which keeps the order and costs no stack. */
  protected visit(copier: BlockCopier<this>, slot: number, from: number, to: number, size: number) {
    if (!copier.hasPointers) return copier.copy(this, from, to, size);
    const origin = this.#origin ?? slot;
    this.#waiting.push(() => {
      this.#origin = origin;
      copier.copy(this, from, to, size);
    });
  }
}

/** The stored size of a block. */
export function storedSize<P>({ type, unit, longest }: BlockCopier<P>, length: number): number {
  if (length <= longest) return type.sized ? unit : unit * length;
  throw new InvalidValue(
    `the length ${length} is past the most that ${type.name} may have (${longest})`,
  );
}

/** The copiers of one direction, each built once. */
export class BlockCopiers<P extends Transfer> {
  readonly #isStoring: boolean;
  readonly #known = {
    native64: new WeakMap<Descriptor, BlockCopier<P>>(),
    wasm32: new WeakMap<Descriptor, BlockCopier<P>>(),
  };

  constructor(direction: "store" | "load") {
    this.#isStoring = direction === "store";
  }

  /** For blocks of this type, in the memory of this target. */
  of(type: Descriptor, target: Target): BlockCopier<P> {
    let copier = this.#known[target].get(type);
    if (copier === undefined) this.#known[target].set(type, copier = this.#build(type, target));
    return copier;
  }

  #build(type: Descriptor, target: Target): BlockCopier<P> {
    const longest = Number.MAX_SAFE_INTEGER;
    if (!type.sized && type.recipe.form !== "slice") {
      return { type, unit: 1, stride: 1, longest, hasPointers: false, copy: textCopier(type) };
    }
    const element = type.sized ? type : type.children[0];
    const [inMemory, stored] = [element.codec(target), element.codec(STORED_TARGET)];
    const [from, to] = this.#isStoring ? [inMemory, stored] : [stored, inMemory];
    const builder = new CopierBuilder<P>({
      clearsPadding: this.#isStoring,
      pointer: (from, to) => this.#pointer(this.#isStoring ? from : to, target),
    });
    return {
      type,
      unit: stored.size,
      stride: from.size,
      longest: stored.size === 0 && !stored.plain ? MOST_EMPTY_OWNERS : longest,
      hasPointers: (stored.kind.traits & TIED) !== 0,
      copy: type.sized ? builder.whole(from, to) : builder.run(from, to),
    };
  }

  #pointer(pointer: Codec, target: Target): Copier<P> {
    const kind = pointer.kind as PointerKind;
    const { pointee } = kind.form;
    let copier: BlockCopier<P> | undefined;
    const field: PointerField<P> = {
      kind,
      isCString: !pointee.sized && kind.size === kind.align,
      copier: () => copier ??= this.of(pointee.resolved, target),
    };
    return (transfer, source, destination) => transfer.follow(field, source, destination);
  }
}

function textCopier(type: Descriptor): RunCopier<Regions> {
  return ({ from, to }, source, destination, size) => {
    copyBytes(from, source, to, destination, size);
    checkText(type, from, source, size);
  };
}

/** Throws unless the bytes are text of this type. Looking for ASCII costs less than a decoder. */
export function checkText(type: Descriptor, region: Region, address: number, size: number): void {
  const { view } = region, end = address + size;
  let at = address;
  while (at + 4 <= end && (view.getInt32(at, true) & 0x8080_8080) === 0) at += 4;
  while (at < end && view.getInt8(at) >= 0) at++;
  if (at === end && type.recipe.form === "str") return;
  type.concrete(STORED_TARGET, size).kind.check!(region, address);
}

// A copier takes a value from memory to stored bytes, or back. It is a closure that is built once
// for each type, so it needs no generated code. What has the same layout on both sides is copied in
// bulk, and the copiers then do only what is left: the checks, the pointers and the padding.
import type { Codec, Parts } from "../../codec/codec.ts";
import { CHECKED, PADDED, type Writer } from "../../codec/kind.ts";
import type { Path } from "../../codec/messages.ts";
import { membersOf, type Shape, shapeOf } from "../../codec/shape.ts";
import { copyData } from "../../engine/bytes.ts";
import { readerOf } from "../../engine/read.ts";
import { copyBytes, type Region, zeroBytes } from "../../memory/memory.ts";
import { getWord, setWord } from "../../memory/word.ts";
import type { ElementsKind } from "../../types/shared/elements.ts";
import { atKey, InvalidValue, reasonOf } from "./errors.ts";
import { STORED_WORD } from "./schema.ts";

/** The two memories of one transfer. */
export interface Regions {
  readonly from: Region;
  readonly to: Region;
}

export type Copier<P> = (regions: P, source: number, destination: number) => void;

/** Takes `count` values that lie side by side. */
export type RunCopier<P> = (regions: P, source: number, destination: number, count: number) => void;

/** What tells storing from loading. */
export interface Direction<P> {
  /** Whether padding must become zeros, so that no stale memory is stored. */
  readonly clearsPadding: boolean;
  pointer(from: Codec, to: Codec): Copier<P> | undefined;
}

/** A copier for one part of a value, and where that part lies on either side. */
interface PartCopier<P> {
  readonly copier: Copier<P>;
  readonly source: number;
  readonly destination: number;
  readonly key?: Path["key"];
}

const wordy = new WeakMap<Shape, boolean>();

/** Whether anything in it is as wide as a pointer. If not, it lies alike on every target. */
export function holdsWord(shape: Shape): boolean {
  let holds = wordy.get(shape);
  if (holds === undefined) wordy.set(shape, holds = findWord(shape));
  return holds;
}

function findWord(shape: Shape): boolean {
  if (shape.form === "pointer" || shape.form === "vec") return true;
  if (shape.form === "scalar") return shape.scalar.endsWith("size");
  if (shape.form === "bits") return holdsWord(shape.inner);
  if (shape.form === "enum" && holdsWord(shape.tag)) return true;
  return membersOf(shape).some((member) => holdsWord(member.shape));
}

function liesAlike(from: Codec, to: Codec): boolean {
  return from === to || !holdsWord(shapeOf(from));
}

/** Builds the copiers of one direction, between codecs of one type on two targets. */
export class CopierBuilder<P extends Regions> {
  readonly #direction: Direction<P>;
  /** A type may be used many times over in another, and is built once. */
  readonly #built = new Map<Codec, Copier<P> | undefined>();

  constructor(direction: Direction<P>) {
    this.#direction = direction;
  }

  /** All that one value needs. */
  whole(from: Codec, to: Codec): Copier<P> {
    const rest = this.#afterCopy(from, to);
    if (!liesAlike(from, to)) return rest ?? (() => {});
    return (regions, source, destination) => {
      copyBytes(regions.from, source, regions.to, destination, from.size);
      rest?.(regions, source, destination);
    };
  }

  /** All that a run of values needs. */
  run(from: Codec, to: Codec): RunCopier<P> {
    const rest = eachOf(this.#afterCopy(from, to), from, to);
    if (!liesAlike(from, to)) return rest ?? (() => {});
    return (regions, source, destination, count) => {
      copyBytes(regions.from, source, regions.to, destination, count * from.size);
      rest?.(regions, source, destination, count);
    };
  }

  /** What is left once the bytes are copied. If the two do not lie alike, that is everything. */
  #afterCopy(from: Codec, to: Codec): Copier<P> | undefined {
    if (!this.#built.has(from)) this.#built.set(from, this.#build(from, to));
    return this.#built.get(from);
  }

  #build(from: Codec, to: Codec): Copier<P> | undefined {
    const { kind } = from;
    const isCopied = liesAlike(from, to);
    const concerns = CHECKED | (this.#direction.clearsPadding ? PADDED : 0);
    if (from.size === 0 || (isCopied && (kind.traits & concerns) === 0)) return undefined;
    if (kind.pointee !== undefined) return this.#direction.pointer(from, to);
    if (kind.fields !== undefined) return this.#parts(from, to, kind.fields, to.kind.fields!);
    if (kind.members !== undefined) return unionCopier(from);
    const shape = shapeOf(from);
    if (shape.form === "nullable") return this.#nullable(from, to);
    if (shape.form === "array") {
      const [source, target] = [from, to].map(({ kind }) => (kind as ElementsKind).element);
      const each = eachOf(this.#afterCopy(source, target), source, target);
      return each && ((regions, at, destination) => each(regions, at, destination, shape.length));
    }
    if (kind.parts !== undefined) return this.#variants(from, to);
    return isCopied ? (regions, source) => kind.check!(regions.from, source) : byValue(from, to);
  }

  #nullable(from: Codec, to: Codec): Copier<P> {
    const some = this.#afterCopy(from.kind.inner!, to.kind.inner!);
    return (regions, source, destination) => {
      if (getWord(regions.from.view, source, from.align) !== 0) {
        some?.(regions, source, destination);
      } else zeroBytes(regions.to, destination, to.size);
    };
  }

  #variants(from: Codec, to: Codec): Copier<P> {
    const copiers = new Map<Parts, Copier<P> | undefined>();
    const isCopied = liesAlike(from, to);
    const shape = shapeOf(to);
    const tagSize = shape.form === "enum" ? shape.tag.size : 1;
    return (regions, source, destination) => {
      // This checks the tag.
      const parts = from.kind.parts!(regions.from, source);
      if (!isCopied && tagSize === parts.tagSize) {
        copyBytes(regions.from, source, regions.to, destination, tagSize);
      } else if (!isCopied) {
        const value = from.kind.key!(regions.from, source) as number;
        setWord(regions.to.view, destination, tagSize, value);
      }
      if (!copiers.has(parts)) {
        copiers.set(parts, this.#parts(from, to, parts, to.kind.parts!(regions.to, destination)));
      }
      copiers.get(parts)?.(regions, source, destination);
    };
  }

  /** The fields of a struct or of one variant. */
  #parts(from: Codec, to: Codec, sources: Parts, targets: Parts): Copier<P> | undefined {
    const isCopied = liesAlike(from, to);
    const clears = this.#direction.clearsPadding || !isCopied;
    const parts: PartCopier<P>[] = clears ? gapsIn(targets, to.size) : [];
    for (const [index, source] of sources.codecs.entries()) {
      const target = targets.codecs[index];
      const copier = clears && isBitfield(source)
        ? byValue(source, target)
        : isCopied
        ? this.#afterCopy(source, target)
        : this.whole(source, target);
      if (copier === undefined) continue;
      const [at, destination] = [sources.offsets[index], targets.offsets[index]];
      parts.push({ copier, source: at, destination, key: sources.names[index] });
    }
    return parts.length > 0 ? inTurn(parts) : undefined;
  }
}

function isBitfield({ kind }: Codec): boolean {
  return kind.copyBits !== undefined;
}

/** Copiers that clear what no part covers. Bitfields share bytes, so theirs are cleared too. */
function gapsIn({ codecs, offsets, tagSize }: Parts, size: number): PartCopier<Regions>[] {
  const gaps: PartCopier<Regions>[] = [];
  let end = tagSize;
  const clearUpTo = (next: number) => {
    const length = next - end;
    if (length > 0) gaps.push({ copier: clearing(length), source: 0, destination: end });
  };
  for (const [index, codec] of codecs.entries()) {
    if (isBitfield(codec)) continue;
    clearUpTo(offsets[index]);
    end = offsets[index] + codec.size;
  }
  clearUpTo(size);
  return gaps;
}

function clearing(size: number): Copier<Regions> {
  if (size >= STORED_WORD) return ({ to }, _, destination) => zeroBytes(to, destination, size);
  return ({ to: { view } }, _, destination) => {
    for (let at = 0; at < size; at++) view.setUint8(destination + at, 0);
  };
}

function inTurn<P>(parts: readonly PartCopier<P>[]): Copier<P> {
  return (regions, source, destination) => {
    let index = 0;
    try {
      for (; index < parts.length; index++) {
        const part = parts[index];
        part.copier(regions, source + part.source, destination + part.destination);
      }
    } catch (error) {
      throw atKey(error, parts[index].key);
    }
  };
}

function eachOf<P>(
  copier: Copier<P> | undefined,
  from: Codec,
  to: Codec,
): RunCopier<P> | undefined {
  return copier && ((regions, source, destination, count) => {
    let index = 0;
    try {
      for (; index < count; index++) {
        copier(regions, source + index * from.size, destination + index * to.size);
      }
    } catch (error) {
      throw atKey(error, index);
    }
  });
}

/** Nothing says which field is in use, so it keeps every byte that one of them could be using. */
function unionCopier(codec: Codec): Copier<Regions> {
  return ({ from, to }, source, destination) => {
    zeroBytes(to, destination, codec.size);
    copyData(codec, from, source, to, destination, "members");
  };
}

/** For a number that changes its width, or a bitfield. */
function byValue(from: Codec, to: Codec): Copier<Regions> {
  const read = readerOf(from);
  const path = { key: { name: "it" } };
  return (regions, source, destination) => {
    const value = read(regions.from, source, regions.from);
    try {
      // A number asks nothing else of its writer.
      to.kind.write({ memory: regions.to, mode: "value" } as Writer, destination, value, path);
    } catch (error) {
      throw error instanceof RangeError ? new InvalidValue(reasonOf(error), true) : error;
    }
  };
}

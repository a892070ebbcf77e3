// One walk takes a value from memory to stored bytes, or back. It is planned once for each type, as
// closures, so it needs no generated code. What lies alike on both sides is copied in bulk, and the
// steps then do only what is left: the checks, the pointers and the padding.
import type { Codec, Parts } from "../../codec/codec.ts";
import { CHECKED, PADDED, type Writer } from "../../codec/kind.ts";
import type { Path } from "../../codec/messages.ts";
import { shapeOf } from "../../codec/shape.ts";
import { copyData } from "../../engine/bytes.ts";
import { readerOf } from "../../engine/read.ts";
import { copyBytes, type Region, zeroBytes } from "../../memory/memory.ts";
import { getWord, setWord } from "../../memory/word.ts";
import type { ElementsKind } from "../../types/shared/elements.ts";
import { Flaw, reachableFrom, reasonOf } from "./refusal.ts";
import { holdsWord } from "./stored_layout.ts";

/** The two memories of one walk. */
export interface Passage {
  readonly from: Region;
  readonly to: Region;
}

export type Step<P> = (passage: P, source: number, destination: number) => void;

/** Takes `count` values that lie side by side. */
export type RunStep<P> = (passage: P, source: number, destination: number, count: number) => void;

/** What tells storing from loading. */
export interface Direction<P> {
  /** Whether padding must become zeros, so that no stale memory is stored. */
  readonly clearsPadding: boolean;
  pointer(from: Codec, to: Codec): Step<P>;
}

/** A step for one part of a value, and where that part lies on either side. */
interface Placed<P> {
  readonly step: Step<P>;
  readonly source: number;
  readonly destination: number;
  readonly key?: Path["key"];
}

function liesAlike(from: Codec, to: Codec): boolean {
  return from === to || !holdsWord(shapeOf(from));
}

/** Plans the steps of one direction, between codecs of one type on two targets. */
export class Planner<P extends Passage> {
  readonly #direction: Direction<P>;
  /** A type may be used many times over in another, and is planned once. */
  readonly #planned = new Map<Codec, Step<P> | undefined>();

  constructor(direction: Direction<P>) {
    this.#direction = direction;
  }

  /** All that one value needs. */
  whole(from: Codec, to: Codec): Step<P> {
    const rest = this.#afterCopy(from, to);
    if (!liesAlike(from, to)) return rest ?? (() => {});
    return (passage, source, destination) => {
      copyBytes(passage.from, source, passage.to, destination, from.size);
      rest?.(passage, source, destination);
    };
  }

  /** All that a run of values needs. */
  run(from: Codec, to: Codec): RunStep<P> {
    const rest = eachOf(this.#afterCopy(from, to), from, to);
    if (!liesAlike(from, to)) return rest ?? (() => {});
    return (passage, source, destination, count) => {
      copyBytes(passage.from, source, passage.to, destination, count * from.size);
      rest?.(passage, source, destination, count);
    };
  }

  /** What is left once the bytes are copied. If the two do not lie alike, that is everything. */
  #afterCopy(from: Codec, to: Codec): Step<P> | undefined {
    if (!this.#planned.has(from)) this.#planned.set(from, this.#plan(from, to));
    return this.#planned.get(from);
  }

  #plan(from: Codec, to: Codec): Step<P> | undefined {
    const { kind } = from;
    const isCopied = liesAlike(from, to);
    const concerns = CHECKED | (this.#direction.clearsPadding ? PADDED : 0);
    if (from.size === 0 || (isCopied && (kind.traits & concerns) === 0)) return undefined;
    if (kind.pointee !== undefined) return this.#direction.pointer(from, to);
    if (kind.fields !== undefined) return this.#parts(from, to, kind.fields, to.kind.fields!);
    if (kind.members !== undefined) return unionStep(from);
    const shape = shapeOf(from);
    if (shape.form === "nullable") return this.#nullable(from, to);
    if (shape.form === "array") {
      const [source, target] = [from, to].map(({ kind }) => (kind as ElementsKind).element);
      const each = eachOf(this.#afterCopy(source, target), source, target);
      return each && ((passage, at, destination) => each(passage, at, destination, shape.length));
    }
    if (kind.parts !== undefined) return this.#variants(from, to);
    return isCopied ? (passage, source) => kind.check!(passage.from, source) : byValue(from, to);
  }

  #nullable(from: Codec, to: Codec): Step<P> {
    const some = this.#afterCopy(from.kind.inner!, to.kind.inner!)!;
    return (passage, source, destination) => {
      if (getWord(passage.from.view, source, from.align) !== 0) some(passage, source, destination);
      else zeroBytes(passage.to, destination, to.size);
    };
  }

  #variants(from: Codec, to: Codec): Step<P> {
    const steps = new Map<Parts, Step<P>>();
    const isCopied = liesAlike(from, to);
    const shape = shapeOf(to);
    const tagSize = shape.form === "enum" ? shape.tag.size : 1;
    return (passage, source, destination) => {
      // This checks the tag.
      const parts = from.kind.parts!(passage.from, source);
      if (!isCopied && tagSize === parts.tagSize) {
        copyBytes(passage.from, source, passage.to, destination, tagSize);
      } else if (!isCopied) {
        const value = from.kind.key!(passage.from, source) as number;
        setWord(passage.to.view, destination, tagSize, value);
      }
      let step = steps.get(parts);
      if (step === undefined) {
        steps.set(
          parts,
          step = this.#parts(from, to, parts, to.kind.parts!(passage.to, destination)),
        );
      }
      step(passage, source, destination);
    };
  }

  /** The fields of a struct or of one variant. */
  #parts(from: Codec, to: Codec, sources: Parts, targets: Parts): Step<P> {
    const isCopied = liesAlike(from, to);
    const clears = this.#direction.clearsPadding || !isCopied;
    const placed: Placed<P>[] = clears ? gapsIn(targets, to.size) : [];
    for (const [index, source] of sources.codecs.entries()) {
      const target = targets.codecs[index];
      const step = clears && isBitfield(source)
        ? byValue(source, target)
        : isCopied
        ? this.#afterCopy(source, target)
        : this.whole(source, target);
      if (step === undefined) continue;
      const [at, destination] = [sources.offsets[index], targets.offsets[index]];
      placed.push({ step, source: at, destination, key: sources.names[index] });
    }
    return inTurn(placed);
  }
}

function isBitfield({ kind }: Codec): boolean {
  return kind.copyBits !== undefined;
}

/** Steps that clear what no part covers. Bitfields share bytes, so theirs are cleared too. */
function gapsIn({ codecs, offsets, tagSize }: Parts, size: number): Placed<Passage>[] {
  const gaps: Placed<Passage>[] = [];
  let end = tagSize;
  const clearUpTo = (next: number) => {
    const length = next - end;
    if (length > 0) gaps.push({ step: clearing(length), source: 0, destination: end });
  };
  for (const [index, codec] of codecs.entries()) {
    if (isBitfield(codec)) continue;
    clearUpTo(offsets[index]);
    end = offsets[index] + codec.size;
  }
  clearUpTo(size);
  return gaps;
}

function clearing(size: number): Step<Passage> {
  return ({ to }, _source, destination) => zeroBytes(to, destination, size);
}

function inTurn<P>(placed: readonly Placed<P>[]): Step<P> {
  return (passage, source, destination) => {
    let index = 0;
    try {
      for (; index < placed.length; index++) {
        const part = placed[index];
        part.step(passage, source + part.source, destination + part.destination);
      }
    } catch (error) {
      throw reachableFrom(error, placed[index].key);
    }
  };
}

function eachOf<P>(step: Step<P> | undefined, from: Codec, to: Codec): RunStep<P> | undefined {
  return step && ((passage, source, destination, count) => {
    let index = 0;
    try {
      for (; index < count; index++) {
        step(passage, source + index * from.size, destination + index * to.size);
      }
    } catch (error) {
      throw reachableFrom(error, index);
    }
  });
}

/** Nothing says which field is in use, so it keeps every byte that one of them could be using. */
function unionStep(codec: Codec): Step<Passage> {
  return ({ from, to }, source, destination) => {
    zeroBytes(to, destination, codec.size);
    copyData(codec, from, source, to, destination, "members");
  };
}

/** For a number that changes its width, or a bitfield. */
function byValue(from: Codec, to: Codec): Step<Passage> {
  const read = readerOf(from);
  const path = { key: { name: "it" } };
  return (passage, source, destination) => {
    const value = read(passage.from, source, passage.from);
    try {
      // A number asks nothing else of its writer.
      to.kind.write({ memory: passage.to, mode: "value" } as Writer, destination, value, path);
    } catch (error) {
      throw error instanceof RangeError ? new Flaw(reasonOf(error), true) : error;
    }
  };
}

// A value is stored as blocks: its own, then one for each pointer, in the order in which the
// pointers lie. No pointer holds an offset, so bytes cannot describe a cycle or a shared block.
// Storing and loading are one walk, from the codecs of one target to those of another.
import type { Codec, Parts } from "../../codec/codec.ts";
import type { Descriptor } from "../../codec/descriptor.ts";
import { CHECKED, PADDED, type Writer } from "../../codec/kind.ts";
import { shapeOf } from "../../codec/shape.ts";
import { copyData } from "../../engine/bytes.ts";
import { readerOf } from "../../engine/read.ts";
import type { Target } from "../../layout/target.ts";
import { copyBytes, type Region, zeroBytes } from "../../memory/memory.ts";
import { setWord } from "../../memory/word.ts";
import type { PointerKind } from "../../types/shared/pointer.ts";
import { atKey, InvalidValue, reasonOf } from "./errors.ts";
import { checkText, elementOf, holdsWord, STORED_TARGET } from "./stored_layout.ts";

/** One value on its way from memory to stored bytes, or back. */
export abstract class Transfer {
  /** Where the block that is being read lies. */
  protected from: Region;
  protected readonly to: Region;
  /** Where all blocks but the first lie. */
  readonly #heap: Region;
  readonly #isStoring: boolean;
  readonly #target: Target;
  readonly #waiting: (() => void)[] = [];
  /** Where the outermost pointer on the way to the current block lies in the source. */
  #origin: number | undefined;

  /** `target` is that of the value in memory. */
  constructor(direction: "store" | "load", target: Target, from: Region, heap: Region, to: Region) {
    this.#isStoring = direction === "store";
    this.#target = target;
    this.from = from;
    this.#heap = heap;
    this.to = to;
  }

  /** Takes the pointer at `source` across, and has its block `visit`ed. */
  protected abstract follow(pointer: PointerKind, source: number, at: number): void;

  /** Takes the first block across, and all that it owns. */
  protected run(type: Descriptor, source: number, at: number, length: number): void {
    try {
      this.#block(type, source, at, length);
      this.from = this.#heap;
      while (this.#waiting.length > 0) {
        for (const copyBlock of this.#waiting.splice(0)) copyBlock();
      }
    } catch (error) {
      if (this.#origin === undefined) throw atKey(error);
      const { size } = elementOf(type, this.#isStoring ? this.#target : STORED_TARGET)!;
      const index = type.sized ? undefined : Math.floor((this.#origin - source) / size);
      throw atKey(atKey(error, { name: "…" }), index);
    }
  }

  /** A block with pointers waits its turn, which keeps the order and costs no stack. */
  protected visit(slot: number, type: Descriptor, source: number, at: number, length: number) {
    if (elementOf(type, STORED_TARGET)?.plain === false) {
      const origin = this.#origin ?? slot;
      this.#waiting.push(() => {
        this.#origin = origin;
        this.#block(type, source, at, length);
      });
      return;
    }
    const { from } = this;
    this.from = this.#heap;
    this.#block(type, source, at, length);
    this.from = from;
  }

  #block(type: Descriptor, source: number, at: number, length: number): void {
    const stored = elementOf(type, STORED_TARGET);
    if (stored === undefined) {
      copyBytes(this.from, source, this.to, at, length);
      return checkText(type, this.from, source, length);
    }
    const inMemory = elementOf(type, this.#target)!;
    const from = this.#isStoring ? inMemory : stored, to = this.#isStoring ? stored : inMemory;
    if (type.sized) this.#value(from, to, source, at, this.#prepare(from, to, source, at, 1));
    else this.#elements(from, to, source, at, length);
  }

  /** Copies values in one piece if it may, and says so. If not, it fills their place with zeros. */
  #prepare(from: Codec, to: Codec, source: number, at: number, count: number): boolean {
    const liesAlike = from === to || !holdsWord(shapeOf(from));
    // Padding is stored as zeros, and never as the stale memory that it holds.
    const isCopied = liesAlike && !(this.#isStoring && from.kind.traits & PADDED);
    if (isCopied) copyBytes(this.from, source, this.to, at, count * to.size);
    else zeroBytes(this.to, at, count * to.size);
    return isCopied;
  }

  /** What `prepare` has left: everything, or only the checks and the pointers. */
  #value(from: Codec, to: Codec, source: number, at: number, isCopied: boolean): void {
    if (isDone(from, isCopied)) return;
    const { kind } = from;
    if (kind.pointee !== undefined) {
      return this.follow((this.#isStoring ? kind : to.kind) as PointerKind, source, at);
    }
    if (kind.parts !== undefined) return this.#parts(from, to, source, at, isCopied);
    kind.check?.(this.from, source);
    if (isCopied) return;
    const mayMove = from.size !== to.size || (from !== to && kind.copyBits !== undefined);
    if (mayMove) return this.#byValue(from, to, source, at);
    // Nothing says which field of a union is in use, so it keeps the bytes of them all.
    copyData(from, this.from, source, this.to, at, this.#isStoring ? "members" : "whole");
  }

  #elements(from: Codec, to: Codec, source: number, at: number, count: number): void {
    const isCopied = this.#prepare(from, to, source, at, count);
    if (isDone(from, isCopied)) return;
    let index = 0;
    try {
      for (; index < count; index++) {
        this.#value(from, to, source + index * from.size, at + index * to.size, isCopied);
      }
    } catch (error) {
      throw atKey(error, index);
    }
  }

  /** The fields of a struct or of a variant, the value of an option, or an array's elements. */
  #parts(from: Codec, to: Codec, source: number, at: number, isCopied: boolean): void {
    // This checks the tag.
    const sources = from.kind.parts!(this.from, source);
    if (!isCopied && sources.tagSize > 0) this.#tag(from, to, source, at, sources);
    if (sources.style === "wrapper" && sources.tagSize === 0) {
      // An option of a pointer, which has no tag to say what the target's parts are.
      if (sources.count === 0) return zeroBytes(this.to, at, to.size);
      return this.#value(from.kind.inner!, to.kind.inner!, source, at, isCopied);
    }
    const targets = from === to ? sources : to.kind.parts!(this.to, at);
    if (sources.style === "run") {
      return this.#elements(sources.codec(0), targets.codec(0), source, at, sources.count);
    }
    let index = 0;
    try {
      for (; index < sources.count; index++) {
        const part = source + sources.offsets[index], place = at + targets.offsets[index];
        this.#value(sources.codecs[index], targets.codecs[index], part, place, isCopied);
      }
    } catch (error) {
      throw atKey(error, sources.names[index]);
    }
  }

  #tag(from: Codec, to: Codec, source: number, at: number, { tagSize }: Parts): void {
    const size = to.kind.variants?.[0].tagSize ?? tagSize;
    if (size === tagSize) copyBytes(this.from, source, this.to, at, size);
    else setWord(this.to.view, at, size, from.kind.key!(this.from, source) as number);
  }

  /** For a number that changes its width, or a bitfield that may move. */
  #byValue(from: Codec, to: Codec, source: number, at: number): void {
    const value = readerOf(from)(this.from, source, this.from);
    try {
      // A number asks nothing else of its writer.
      to.kind.write({ memory: this.to, mode: "value" } as Writer, at, value, { key: to });
    } catch (error) {
      throw error instanceof RangeError ? new InvalidValue(reasonOf(error), true) : error;
    }
  }
}

function isDone({ size, kind }: Codec, isCopied: boolean): boolean {
  return size === 0 || (isCopied && (kind.traits & CHECKED) === 0);
}

import type { Codec } from "../../codec/codec.ts";
import { describe } from "../../codec/messages.ts";
import { placeOf } from "../../codec/place.ts";
import { openCell, Owner } from "../../engine/owner.ts";
import type { Target } from "../../layout/target.ts";
import { Region } from "../../memory/memory.ts";
import { setWord } from "../../memory/word.ts";
import type { Cell } from "../../ownership/cell.ts";
import type { ElementsKind } from "../../types/shared/elements.ts";
import { BlockCopiers, type PointerField, storedSize, Transfer } from "./transfer.ts";
import type { Described } from "./describe_type.ts";
import { CHECKSUM_SIZE, dataStart, seal } from "./envelope.ts";
import { InvalidValue, refusal } from "./errors.ts";
import { STORED_WORD } from "./schema.ts";
import { textRecordsOf } from "./text_records.ts";

/** A value in memory. */
export interface Source {
  readonly target: Target;
  readonly memory: Region;
  /** Where its boxes lie. */
  readonly heap: Region;
  readonly address: number;
  /** The elements of a slice, or the bytes of a text. 0 for a sized value. */
  readonly length: number;
}

/** Where the value of a handle or a view lies. */
export function sourceOf(call: string, value: unknown): Source & { readonly codec: Codec } {
  const cell = value instanceof Owner ? openCell(value) : undefined;
  const place = cell ? { lease: cell, codec: cell.codec, address: cell.address } : placeOf(value);
  if (place === undefined) {
    throw new TypeError(
      `Cannot call ${call}: expected a box, a Vec or a view, got ${describe(value)}. ` +
        "Plain values have no type: put them in one first",
    );
  }
  const { lease, codec, address } = place;
  const { allocator: { target }, heap } = lease.cell;
  const length = codec.type.sized ? 0 : codec.kind.meta!;
  return { target, memory: lease.open(), heap, address, length, codec };
}

/** Some or all of the elements of a slice. */
export function sourceOfSlice(slice: Cell, first = 0, length = slice.codec.kind.meta!): Source {
  const { allocator: { target }, heap, codec } = slice;
  const address = slice.address + first * (codec.kind as ElementsKind).element.size;
  return { target, memory: heap, heap, address, length };
}

/** Thrown when the bytes pass the limit that the caller has set. */
export class TooLarge {}

const copiers = /* @__PURE__ */ new BlockCopiers<Encoder>("store");

/** Turns one value into bytes. */
export class Encoder extends Transfer {
  from: Region;
  readonly to: Region;
  readonly #source: Source;
  readonly #limit: number;
  #end = 0;

  /** The bytes will lie in `output`, which grows as needed and may serve the next encoder. */
  constructor(source: Source, output = Region.over(new ArrayBuffer(0)), limit = Infinity) {
    super();
    this.from = source.memory;
    this.to = output;
    this.#source = source;
    this.#limit = limit;
  }

  /** `first` is the index by which messages know the first element. */
  encode(action: string, described: Described, first = 0): Uint8Array<ArrayBuffer> {
    const [{ type }, source] = [described, this.#source];
    const root = copiers.of(type, source.target);
    const start = this.#end = dataStart(described.bytes);
    try {
      this.#reserve(storedSize(root, source.length));
      const [fast, end] = [textRecordsOf(type, source.target), this.#end];
      if (!fast?.store(source, this.to, start, (size) => this.#reserve(size))) {
        this.#end = end;
        this.run(root, source.address, start, source.length);
      }
    } catch (error) {
      throw error instanceof InvalidValue ? refusal(action, error.explain(type, first)) : error;
    }
    const bytes = this.to.bytes(0, this.#end + CHECKSUM_SIZE);
    seal(bytes, described, source.length);
    return bytes as Uint8Array<ArrayBuffer>;
  }

  follow(field: PointerField<Encoder>, source: number, destination: number): void {
    const { from: memory } = this;
    const { heap } = this.#source;
    const copier = field.copier();
    const { address, codec } = field.kind.pointee(memory, source, heap);
    const length = copier.type.sized ? 0 : codec.kind.meta!;
    const at = this.#reserve(storedSize(copier, length));
    const { view } = this.to;
    setWord(view, destination, STORED_WORD, field.isCString ? length : 1);
    const words = field.kind.size / field.kind.align;
    if (words > 1) setWord(view, destination + STORED_WORD, STORED_WORD, length);
    // A capacity is not stored.
    if (words > 2) setWord(view, destination + 2 * STORED_WORD, STORED_WORD, 0);
    this.from = heap;
    this.visit(copier, source, address, at, length);
    this.from = memory;
  }

  protected override leaveRoot(): void {
    this.from = this.#source.heap;
  }

  #reserve(size: number): number {
    const start = this.#end;
    const needed = (this.#end += size) + CHECKSUM_SIZE;
    if (needed > this.#limit) throw new TooLarge();
    if (needed > this.to.view.byteLength) this.#grow(needed);
    return start;
  }

  #grow(needed: number): void {
    const old = this.to.bytes(0, this.to.view.byteLength);
    const bytes = new Uint8Array(Math.max(needed, 2 * old.length));
    bytes.set(old);
    this.to.replace(new DataView(bytes.buffer));
  }
}

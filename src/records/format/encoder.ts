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
export function sourceOfSlice(
  slice: Cell,
  first = 0,
  length: number = slice.codec.kind.meta!,
): Source {
  const { allocator: { target }, heap, codec } = slice;
  const address = slice.address + first * (codec.kind as ElementsKind).element.size;
  return { target, memory: heap, heap, address, length };
}

/** Thrown when the bytes pass the limit that the caller has set. */
export class TooLarge {}

const copiers = /* @__PURE__ */ new BlockCopiers<Encoding>("store");

/** Turns values of one type into bytes. Each result lies in the buffer that the next one reuses. */
export class Encoder {
  readonly #action: string;
  readonly #described: Described;
  readonly #output = Region.over(new ArrayBuffer(0));

  constructor(action: string, described: Described) {
    this.#action = action;
    this.#described = described;
  }

  /** `first` is the index by which messages know the first element. */
  encode(source: Source, first = 0, limit = Infinity): Uint8Array<ArrayBuffer> {
    const { type, bytes: description } = this.#described;
    try {
      const transfer = new Encoding(source, this.#output, dataStart(description), limit);
      const bytes = this.#output.bytes(0, transfer.store(this.#described) + CHECKSUM_SIZE);
      seal(bytes, this.#described, source.length);
      return bytes as Uint8Array<ArrayBuffer>;
    } catch (error) {
      throw error instanceof InvalidValue
        ? refusal(this.#action, error.explain(type, first))
        : error;
    }
  }
}

class Encoding extends Transfer {
  from: Region;
  readonly to: Region;
  readonly #source: Source;
  readonly #limit: number;
  #end: number;

  constructor(source: Source, output: Region, start: number, limit: number) {
    super();
    this.from = source.memory;
    this.to = output;
    this.#source = source;
    this.#end = start;
    this.#limit = limit;
  }

  /** Returns where the data ends. */
  store({ type }: Described): number {
    const { target, address, length } = this.#source;
    const root = copiers.of(type, target);
    const stride = type.recipe.form === "slice" ? type.children[0].codec(target).size : 1;
    const start = this.#reserve(storedSize(root, length));
    const [fast, end] = [textRecordsOf(type, target), this.#end];
    if (fast?.store(this.#source, this.to, start, (size) => this.#reserve(size))) return this.#end;
    this.#end = end;
    this.run(root, address, start, length, stride);
    return this.#end;
  }

  follow(field: PointerField<Encoding>, source: number, destination: number): void {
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

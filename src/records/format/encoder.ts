import { describe } from "../../codec/messages.ts";
import { type Place, placeOf } from "../../codec/place.ts";
import { openCell, Owner } from "../../engine/owner.ts";
import { Scratch } from "../../engine/scratch.ts";
import { setWord } from "../../memory/word.ts";
import type { ElementsKind } from "../../types/shared/elements.ts";
import type { PointerKind } from "../../types/shared/pointer.ts";
import { openPlace } from "../../views/view.ts";
import type { Described } from "./describe_type.ts";
import { CHECKSUM_SIZE, dataStart, seal } from "./envelope.ts";
import { InvalidValue, refusal } from "./errors.ts";
import { flatRecordsOf } from "./flat_records.ts";
import { STORED_WORD, storedSize } from "./stored_layout.ts";
import { Transfer } from "./transfer.ts";

/** Where the value of a handle or a view lies. */
export function sourceOf(call: string, value: unknown): Place {
  if (value instanceof Owner) return openCell(value);
  const view = placeOf(value);
  if (view !== undefined) return openPlace(view);
  throw new TypeError(
    `Cannot call ${call}: expected a box, a Vec or a view, got ${describe(value)}. ` +
      "Plain values have no type: put them in one first",
  );
}

/** How many elements a slice or an array has. */
export function lengthOf({ codec }: Place): number {
  return codec.kind.meta!;
}

/** Its elements from `start` up to `end`, as a slice. */
export function subslice(place: Place, start: number, end = lengthOf(place)): Place {
  const kind = place.codec.kind as ElementsKind;
  const address = place.address + start * kind.element.size;
  return { ...place, address, codec: kind.range(place.allocator.target, end - start) };
}

/** Thrown when the bytes pass the limit of their output. */
export class TooLarge {}

/** It may serve one encoder after another, since they write every byte that they reserve. */
export class Output extends Scratch {
  limit = Infinity;

  /** There is always room for a checksum, which would otherwise double a large buffer. */
  override reserve(size: number): number {
    if (this.end + size + CHECKSUM_SIZE > this.limit) throw new TooLarge();
    const start = super.reserve(size + CHECKSUM_SIZE);
    this.end = start + size;
    return start;
  }
}

/** Turns one value into bytes. */
export class Encoder extends Transfer {
  readonly #source: Place;
  readonly #output: Output;

  constructor(source: Place, output = new Output()) {
    super("store", source.allocator.target, source.memory, source.heap, output.memory);
    this.#source = source;
    this.#output = output;
  }

  /** `first` is the index by which messages know the first element. */
  encode(action: string, described: Described, first = 0): Uint8Array<ArrayBuffer> {
    const [{ type }, source, output] = [described, this.#source, this.#output];
    const length = type.sized ? 0 : lengthOf(source);
    output.end = 0;
    try {
      const [start, size] = [dataStart(described.bytes), storedSize(type, length)];
      output.reserve(start + size);
      if (!flatRecordsOf(type, source.allocator.target)?.store(source, output, start)) {
        output.end = start + size;
        this.run(type, source.address, start, length);
      }
    } catch (error) {
      throw error instanceof InvalidValue ? refusal(action, error.explain(type, first)) : error;
    }
    const bytes = this.to.bytes(0, output.end + CHECKSUM_SIZE);
    seal(bytes, described, length);
    return bytes as Uint8Array<ArrayBuffer>;
  }

  protected follow(pointer: PointerKind, source: number, destination: number): void {
    const type = pointer.form.pointee.resolved;
    const { address, codec } = pointer.pointee(this.from, source, this.#source.heap);
    const length = type.sized ? 0 : codec.kind.meta!;
    const block = this.#output.reserve(storedSize(type, length));
    const { view } = this.to, words = pointer.size / pointer.align;
    // A C string has one word, which holds its size.
    setWord(view, destination, STORED_WORD, words === 1 && !type.sized ? length : 1);
    if (words > 1) setWord(view, destination + STORED_WORD, STORED_WORD, length);
    // A capacity is not stored.
    if (words > 2) setWord(view, destination + 2 * STORED_WORD, STORED_WORD, 0);
    this.visit(source, type, address, block, length);
  }
}

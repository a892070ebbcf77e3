import { emptyCell, filling, sliceCodec } from "../../box/make.ts";
import type { Codec } from "../../codec/codec.ts";
import { descriptorOf, sizedDescriptorOf } from "../../codec/descriptor.ts";
import type { Target } from "../../layout/target.ts";
import type { Allocator } from "../../memory/allocator.ts";
import { combine } from "../../memory/errors.ts";
import type { Cell } from "../../ownership/cell.ts";
import { dropRun } from "../../ownership/drop.ts";
import { sliceOf } from "../../types/shared/elements.ts";
import { Decoder } from "../format/decoder.ts";
import { type Described, describeType } from "../format/describe_type.ts";
import { damaged } from "../format/refusal.ts";
import type { Session } from "./session.ts";
import { SpentBlobs } from "./spent_blobs.ts";
import { selectChunk } from "./tables.ts";

interface OpenChunk {
  readonly decoder: Decoder;
  readonly start: number;
  readonly bytes: Uint8Array;
}

/** What is stored of a set whose records are of this type. */
export function describeRecords(call: string, action: string, type: unknown): Described {
  if (descriptorOf(type, call).recipe.form === "slice") {
    throw new TypeError(`Cannot ${action}: ${call} takes the type of one record, not a t.slice`);
  }
  return describeType(action, sliceOf(sizedDescriptorOf(type, call).resolved));
}

export function recordCodec({ type }: Described, target: Target): Codec {
  return type.children[0].codec(target);
}

/** Brings the chunks of one set into memory. */
export class ChunkReader {
  readonly #session: Session;
  readonly #id: number;
  readonly #described: Described;
  readonly #allocator: Allocator;
  readonly #spent: SpentBlobs;

  /** `flat` is for a job whose memory must not depend on when the collector runs. */
  constructor(
    session: Session,
    id: number,
    described: Described,
    allocator: Allocator,
    { flat = false } = {},
  ) {
    this.#spent = new SpentBlobs(flat);
    this.#session = session;
    this.#id = id;
    this.#described = described;
    this.#allocator = allocator;
  }

  /** The whole chunk that holds this record, as a slice, and the index of its first record. */
  around(index: number): { cell: Cell; start: number } {
    const chunk = this.#open(index, false);
    return { cell: this.#decode(chunk), start: chunk.start };
  }

  /** The chunk that starts at this record, as a slice. */
  at(index: number): Cell {
    return this.#decode(this.#open(index, true));
  }

  /** The records of whole chunks, as one slice. */
  range(start: number, end: number): Cell {
    const allocator = this.#allocator;
    const element = recordCodec(this.#described, allocator.target);
    const cell = emptyCell(sliceCodec("", element.type, end - start, allocator), allocator);
    return filling(cell, () => {
      let index = start;
      try {
        while (index < end) {
          const { decoder, bytes } = this.#open(index, true);
          if (index + decoder.length > end) throw this.#damage(end, "overlap");
          decoder.decodeInto(cell, cell.address + (index - start) * element.size, index);
          index += decoder.length;
          this.#spent.add(bytes);
        }
      } catch (error) {
        const errors = [error];
        dropRun(cell, element, cell.address, index - start, errors);
        throw combine(errors);
      }
    });
  }

  #decode({ decoder, start, bytes }: OpenChunk): Cell {
    const cell = emptyCell(decoder.codec, this.#allocator);
    filling(cell, () => decoder.decodeInto(cell, cell.address, start));
    this.#spent.add(bytes);
    return cell;
  }

  #open(index: number, mustStartThere: boolean): OpenChunk {
    const chunk = selectChunk(this.#session, this.#id, index);
    if (!chunk || !(index < chunk.start + chunk.length)) throw this.#damage(index, "leave a gap");
    const { start, length, bytes } = chunk;
    if (mustStartThere && start !== index) throw this.#damage(index, "overlap");
    if (!ArrayBuffer.isView(bytes)) throw this.#damage(index, "are no blobs");
    const action = `${this.#session.action}, from record ${start} on`;
    // A Buffer's `slice` would not copy, and its other methods are slower.
    const window = new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.byteLength);
    const decoder = new Decoder(action, this.#described, window, this.#allocator.target);
    if (decoder.length !== length) throw this.#damage(index, "have a false length");
    return { decoder, start, bytes: window };
  }

  #damage(index: number, fault: string): Error {
    return damaged(this.#session.action, `its chunks ${fault} at record ${index}`);
  }
}

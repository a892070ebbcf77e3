import { emptyCell, filling, sliceCodec } from "../../box/make.ts";
import type { Place } from "../../codec/place.ts";
import type { Layout } from "../../layout/layout.ts";
import type { Allocator } from "../../memory/allocator.ts";
import { Bump } from "../../memory/bump.ts";
import { combine } from "../../memory/errors.ts";
import type { Cell } from "../../ownership/cell.ts";
import { dropRun } from "../../ownership/drop.ts";
import { Decoder } from "../format/decoder.ts";
import { type Described, recordCodec } from "../format/describe_type.ts";
import { Encoder, subslice } from "../format/encoder.ts";
import { chunkAt, damagedChunks } from "./chunks.ts";
import type { Session } from "./session.ts";
import type { StoredSet } from "./sets.ts";

/** Below this, the blobs that have piled up are not worth the cost of freeing them. */
const TOLERATED_GARBAGE = 8_388_608;

/** Brings the records of one set into memory. */
export class ChunkReader {
  readonly session: Session;
  readonly set: StoredSet;
  readonly described: Described;
  readonly #freesBlobs: boolean;
  #lastBlob: Uint8Array = new Uint8Array(0);
  #bytesRead = 0;

  /** `freesBlobs` is for a job whose memory must not depend on when the collector runs. */
  constructor(session: Session, set: StoredSet, described: Described, { freesBlobs = false } = {}) {
    this.session = session;
    this.set = set;
    this.described = described;
    this.#freesBlobs = freesBlobs;
  }

  /** Up to `most` records from `index` on, all from one chunk. Their block has `room` for each. */
  batch(index: number, most: number, allocator: Allocator, room?: Layout) {
    const { decoder, chunk } = this.#open(index, most, allocator);
    return { records: decoder.decode(index, room), chunk };
  }

  /** The records from `start` up to `end`, as one slice. */
  range(start: number, end: number, allocator: Allocator): Cell {
    const element = recordCodec(this.described, allocator.target);
    const cell = emptyCell(sliceCodec("", element.type, end - start, allocator), allocator);
    return filling(cell, () => {
      let index = start;
      try {
        while (index < end) {
          const { decoder, chunk } = this.#open(index, end - index, allocator);
          if (index > start && chunk.start !== index) {
            throw damagedChunks(this.session, "overlap", index);
          }
          decoder.decodeInto(() => cell.address + (index - start) * element.size, index);
          index += decoder.length;
        }
      } catch (error) {
        const errors = [error];
        dropRun(cell, element, cell.address, index - start, errors);
        throw combine(errors);
      }
    });
  }

  #open(index: number, most: number, allocator: Allocator) {
    this.#releaseLastBlob();
    const { bytes: blob, ...chunk } = chunkAt(this.session, this.set, index, true);
    if (!ArrayBuffer.isView(blob)) throw damagedChunks(this.session, "are no blobs", index);
    // A Buffer's `slice` would not copy, and its other methods are slower.
    const bytes = this.#lastBlob = new Uint8Array(blob.buffer, blob.byteOffset, blob.byteLength);
    const action = `${this.session.action}, from record ${chunk.start} on`;
    const length = Math.min(most, chunk.end - index);
    const isWhole = length === chunk.end - chunk.start;
    const all = new Decoder(action, this.described, bytes, isWhole ? allocator : new Bump());
    if (all.length !== chunk.end - chunk.start) {
      throw damagedChunks(this.session, "have a false length", index);
    }
    if (isWhole) return { decoder: all, chunk };

    // The other records must not use up room in the caller's allocator.
    const first = index - chunk.start;
    const wanted = subslice(all.decode(chunk.start), first, first + length);
    return { decoder: this.copier(wanted, allocator), chunk };
  }

  /** What makes a deep copy of records in another allocator. */
  protected copier(records: Place, allocator: Allocator): Decoder {
    const { session: { action }, described } = this;
    const bytes = new Encoder(records).encode(action, described);
    return new Decoder(action, described, bytes, allocator);
  }

  /** Deno does not tell V8 how large a blob is, so every chunk that was read would stay in memory. */
  #releaseLastBlob(): void {
    const { buffer, length } = this.#lastBlob;
    if ((this.#bytesRead += length) <= TOLERATED_GARBAGE) return;
    // A buffer that V8 allocates does count, and so brings on a collection every 64 MB or so.
    if (!this.#freesBlobs || buffer.byteLength !== length) return void new ArrayBuffer(length);
    try {
      // Once any buffer is detached, V8 reads all typed arrays about a tenth more slowly.
      (buffer as ArrayBuffer).transfer(0);
    } catch {
      // Node 20 has no `transfer`, and an addon's buffer may refuse it. Both count their blobs.
    }
  }
}

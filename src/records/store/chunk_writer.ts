import { emptyCell } from "../../box/make.ts";
import type { Place } from "../../codec/place.ts";
import { Bump } from "../../memory/bump.ts";
import { copyBytes } from "../../memory/memory.ts";
import { messageOf } from "../../migrate/core/failure.ts";
import { recordCodec } from "../format/describe_type.ts";
import { Encoder, lengthOf, Output, subslice, TooLarge } from "../format/encoder.ts";
import { STORED_TARGET } from "../format/stored_layout.ts";
import { ChunkReader } from "./chunk_reader.ts";
import { chunkAt, deleteChunks, insertChunk } from "./chunks.ts";
import { rangesBetween, replaceRanges } from "./ranges.ts";

/** An edit rewrites about this many bytes. Much less, and the statements would slow a load. */
export const CHUNK_SIZE = 262_144;
/** Of records with no size. */
const LONGEST_CHUNK = 65_536;
/** SQLite takes a row of 10^9 bytes. */
const LARGEST_RECORD = 999_999_000;

/**
 * Changes the chunks of one set, and keeps its length and ranges in step for `publishSet`. It reads
 * too, since a chunk is always written whole.
 */
export class ChunkWriter extends ChunkReader {
  /** How many bytes have been written. */
  size = 0;
  readonly #recordSize = recordCodec(this.described, STORED_TARGET).size;
  readonly #mostPerChunk = this.#recordSize
    ? Math.ceil(CHUNK_SIZE / this.#recordSize)
    : LONGEST_CHUNK;
  /** How many records fill a chunk, to judge by the last one. */
  perChunk = this.#mostPerChunk;
  readonly #output = new Output();

  append(records: Place): void {
    this.#replace(this.set.length, this.set.length, records);
    this.#joinSmallChunks(this.set.length);
  }

  /** Puts `records` in place of those from `start` up to `end`. It reads at most two chunks. */
  splice(start: number, end: number, records: Place): void {
    const { set } = this;
    if (start === set.length) return this.append(records);
    const arena = new Bump();
    const chunkOf = (index: number) => {
      const chunk = chunkAt(this.session, set, index);
      return { ...chunk, slice: this.range(chunk.start, chunk.end, arena) };
    };
    const first = chunkOf(start);
    const last = end <= first.end ? first : chunkOf(end - 1);
    const joined = this.#concatenate(arena, [
      subslice(first.slice, 0, start - first.start),
      this.copier(records, arena).decode(),
      subslice(last.slice, end - last.start),
    ]);
    this.#replace(first.start, last.end, joined);
    // What was written may now be small enough to join the chunk after it, or the one before.
    const written = first.start + lengthOf(joined);
    const next = written < set.length ? chunkAt(this.session, set, written).end : written;
    if (this.#joinSmallChunks(next) >= written) this.#joinSmallChunks(written);
  }

  /** Only the records' own bytes are copied, which will do since an arena drops nothing. */
  #concatenate(arena: Bump, parts: readonly Place[]): Place {
    const length = parts.reduce((total, part) => total + lengthOf(part), 0);
    const slice = emptyCell(this.described.type.concrete(arena.target, length), arena);
    let { address } = slice;
    for (const part of parts) {
      copyBytes(part.memory, part.address, slice.heap, address, part.codec.size);
      address += part.codec.size;
    }
    return slice;
  }

  /** Puts `records` in place of whole chunks. */
  #replace(start: number, end: number, records: Place): void {
    const [{ set }, count] = [this, lengthOf(records)];
    for (const range of rangesBetween(set.ranges, start, end)) {
      deleteChunks(this.session, set.id, range);
    }
    const { position, ranges } = replaceRanges(set.ranges, start, end, count);
    set.ranges = ranges;
    set.length += count - (end - start);
    for (let index = 0; index < count;) {
      const left = count - index;
      // A few records more are better than a chunk of their own.
      const length = left < 1.5 * this.perChunk ? left : this.perChunk;
      try {
        this.#insert(subslice(records, index, index + length), index, position + index);
        index += length;
      } catch (cause) {
        if (!(cause instanceof TooLarge || /too big/.test(messageOf(cause)))) throw cause;
        if (length === 1) throw this.#tooLarge(start + index);
        this.perChunk = Math.ceil(length / 4);
      }
    }
  }

  /** `index` is the one by which messages know the first record. */
  #insert(records: Place, index: number, position: number): void {
    const [length, overhead] = [lengthOf(records), this.described.bytes.length];
    // What records own is not known before they are encoded.
    this.#output.limit = length === 1 ? LARGEST_RECORD : overhead + 2 * CHUNK_SIZE;
    const encoder = new Encoder(records, this.#output);
    const bytes = encoder.encode(this.session.action, this.described, index);
    insertChunk(this.session, this.set.id, [position, length], bytes);
    this.size += bytes.length;
    const recordSize = (bytes.length - overhead) / length;
    this.perChunk = Math.min(Math.ceil(CHUNK_SIZE / recordSize), this.#mostPerChunk);
  }

  #tooLarge(index: number): RangeError {
    return new RangeError(
      `Cannot ${this.session.action}: record ${index} is too large. With all that it owns, a ` +
        `record must fit in one row: ${LARGEST_RECORD} bytes at most, and 2 MB in a Durable ` +
        "Object. Split it into several records",
    );
  }

  /**
   * Joins the chunks before `end` while they fit in one, and each is at most twice as long as all
   * that follow it. However small the writes are, chunks stay few, and appends rewrite a record only
   * a logarithmic number of times. Returns where the chunk before `end` now starts.
   */
  #joinSmallChunks(end: number): number {
    let [start, size, count] = [end, 0, 0];
    for (; start > 0 && size < CHUNK_SIZE; count++) {
      const chunk = chunkAt(this.session, this.set, start - 1);
      const joins = start - chunk.start <= 2 * (end - start) && size + chunk.size <= CHUNK_SIZE &&
        end - chunk.start <= this.#mostPerChunk;
      if (count > 0 && !joins) break;
      [start, size] = [chunk.start, size + chunk.size];
    }
    if (count < 2) return start;
    this.perChunk = end - start;
    this.#replace(start, end, this.range(start, end, new Bump()));
    return start;
  }
}

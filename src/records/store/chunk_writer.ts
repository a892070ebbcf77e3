import { Heap } from "../../memory/heap.ts";
import { type Described, recordCodec } from "../format/describe_type.ts";
import { Encoder, type Source, sourceOfSlice, TooLarge } from "../format/encoder.ts";
import { STORED_TARGET } from "../format/schema.ts";
import { ChunkReader } from "./chunk_reader.ts";
import type { Session } from "./session.ts";
import { deleteChunks, insertChunk, lastExtents, type StoredSet } from "./tables.ts";

export const CHUNK_SIZE = 1_048_576;
/** Of records with no size. */
const LONGEST_CHUNK = 65_536;
/** Each small chunk at the end is over twice as long as the next, so there are fewer than this. */
const SMALL_CHUNKS = 32;

/** Adds records to the end of one set, in chunks of about a megabyte. */
export class ChunkWriter {
  /** How many bytes have been written. */
  size = 0;
  /** How many records fill a chunk, to judge by the last one. */
  perChunk: number;
  readonly #mostPerChunk: number;
  readonly #session: Session;
  readonly #set: StoredSet;
  readonly #described: Described;
  readonly #encoder: Encoder;

  constructor(session: Session, set: StoredSet, described: Described) {
    const { size } = recordCodec(described, STORED_TARGET);
    this.perChunk = this.#mostPerChunk = size === 0 ? LONGEST_CHUNK : Math.ceil(CHUNK_SIZE / size);
    this.#session = session;
    this.#set = set;
    this.#described = described;
    this.#encoder = new Encoder(session.action, described);
  }

  append(records: Source): void {
    this.#write(records);
    this.#mergeTail();
  }

  #write(records: Source): void {
    const { size, plain } = recordCodec(this.#described, records.target);
    for (let index = 0; index < records.length;) {
      const left = records.length - index;
      // A few records more are better than a chunk of their own.
      const length = left < 1.5 * this.perChunk ? left : this.perChunk;
      const part = { ...records, address: records.address + index * size, length };
      // What records own is not known before they are encoded.
      const limit = plain || length === 1
        ? Infinity
        : this.#described.bytes.length + 2 * CHUNK_SIZE;
      try {
        this.#insert(this.#encoder.encode(part, index, limit), length);
        index += length;
      } catch (error) {
        if (!(error instanceof TooLarge)) throw error;
        this.perChunk = Math.ceil(length / 4);
      }
    }
  }

  #insert(bytes: Uint8Array, length: number): void {
    insertChunk(this.#session, this.#set.id, { start: this.#set.length, length }, bytes);
    this.#set.length += length;
    this.size += bytes.length;
    const recordSize = (bytes.length - this.#described.bytes.length) / length;
    this.perChunk = Math.min(Math.ceil(CHUNK_SIZE / recordSize), this.#mostPerChunk);
  }

  /**
   * Joins the last chunks while each is at most twice as long as all that follow it. However small
   * the appends are, chunks stay few, and a record is rewritten only a logarithmic number of times.
   */
  #mergeTail(): void {
    let [count, length, size] = [0, 0, 0];
    for (const extent of lastExtents(this.#session, this.#set.id, SMALL_CHUNKS)) {
      const joins = extent.length <= 2 * length && size + extent.size <= CHUNK_SIZE &&
        length + extent.length <= this.#mostPerChunk;
      if (count > 0 && !joins) break;
      [count, length, size] = [count + 1, length + extent.length, size + extent.size];
    }
    if (count < 2) return;
    const start = this.#set.length - length;
    // Nothing but memory is owned, so the heap goes to the collector as a whole.
    const reader = new ChunkReader(this.#session, this.#set, this.#described);
    const joined = sourceOfSlice(reader.range(start, this.#set.length, new Heap()));
    deleteChunks(this.#session, this.#set.id, start, this.#set.length);
    this.#set.length = start;
    this.#insert(this.#encoder.encode(joined, start), length);
  }
}

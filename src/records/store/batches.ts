import { emptyCell } from "../../box/make.ts";
import type { Codec } from "../../codec/codec.ts";
import { freeBlock } from "../../codec/place.ts";
import type { Layout } from "../../layout/layout.ts";
import type { Allocator } from "../../memory/allocator.ts";
import { attempt, combine } from "../../memory/errors.ts";
import { copyBytes } from "../../memory/memory.ts";
import { Cell } from "../../ownership/cell.ts";
import { dropRun } from "../../ownership/drop.ts";
import type { Described } from "../format/describe_type.ts";
import { ChunkReader, recordCodec } from "./read_chunks.ts";
import type { Session } from "./session.ts";
import { deleteChunks, type StoredSet } from "./tables.ts";
import { CHUNK_SIZE } from "./write_chunks.ts";

/** However much smaller the new records are, a batch holds no more of the old ones than this. */
const CHUNKS_PER_BATCH = 3;

/**
 * Old chunks are deleted this far behind, so that new ones can have their pages. SQLite must journal
 * each page that it reuses, which is worth its time only once the file would grow by much.
 */
const DELETION_LAG = 64;

/** Takes a set out of the database in batches, whose length need not be that of its chunks. */
export class Batches {
  /** How many records have been taken. */
  taken = 0;
  /** How many chunks have been read. */
  chunks = 0;
  readonly #session: Session;
  readonly #set: StoredSet;
  readonly #described: Described;
  readonly #allocator: Allocator;
  readonly #element: Codec;
  readonly #reader: ChunkReader;
  /** Where the chunks start that have been read and are still stored. */
  readonly #undeleted: number[] = [];
  /** The chunk being emptied. It still owns the `left` records at its end. */
  #chunk: Cell | undefined;
  #left = 0;

  constructor(session: Session, set: StoredSet, described: Described, allocator: Allocator) {
    this.#session = session;
    this.#set = set;
    this.#described = described;
    this.#allocator = allocator;
    this.#element = recordCodec(described, allocator.target);
    this.#reader = new ChunkReader(session, set.id, described, allocator, { flat: true });
  }

  /** Up to `most` records as a slice, in a block that has `room` for each. */
  take(most: number, room: Layout): Cell {
    const { size } = this.#element;
    const fitting = Math.ceil(CHUNKS_PER_BATCH * CHUNK_SIZE / room.size);
    const wanted = Math.min(most, fitting, this.#set.length - this.taken);
    const codecOf = (length: number) =>
      this.#described.type.concrete(this.#allocator.target, length);
    const layout = { size: wanted * room.size, align: room.align };
    const { allocator, heap, address } = emptyCell(codecOf(wanted), this.#allocator, layout);
    const lastChunk = this.chunks + CHUNKS_PER_BATCH;
    let length = 0;
    try {
      while (length < wanted && (this.#left > 0 || this.chunks < lastChunk)) {
        if (this.#left === 0) this.#readChunk();
        const count = Math.min(wanted - length, this.#left);
        copyBytes(heap, this.#next, heap, address + length * size, count * size);
        length += count;
        this.taken += count;
        this.#left -= count;
      }
    } catch (error) {
      const errors = [error];
      dropRun({ allocator, heap }, this.#element, address, length, errors);
      attempt(errors, () => freeBlock({ allocator, heap }, address, layout));
      throw combine(errors);
    }
    return new Cell(allocator, heap, codecOf(length), address, layout);
  }

  /** Drops what has been read and not taken. */
  close(): void {
    const chunk = this.#chunk;
    if (chunk === undefined) return;
    dropRun(chunk, this.#element, this.#next, this.#left, []);
    this.#chunk = undefined;
    this.#left = 0;
    freeBlock(chunk, chunk.address, chunk.layout);
  }

  get #next(): number {
    const { address, codec } = this.#chunk!;
    return address + codec.size - this.#left * this.#element.size;
  }

  #readChunk(): void {
    this.close();
    const { id } = this.#set;
    this.#chunk = this.#reader.at(this.taken);
    this.#left = this.#chunk.codec.kind.meta!;
    this.chunks++;
    this.#undeleted.push(this.taken);
    if (this.#undeleted.length <= DELETION_LAG) return;
    this.#undeleted.shift();
    deleteChunks(this.#session, id, 0, this.#undeleted[0]);
  }
}

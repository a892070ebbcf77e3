import { Ref } from "../borrow/ref.ts";
import { type Vec, wrapVec } from "../box/vec/vec.ts";
import { checkAllocator } from "../box/make.ts";
import type { SizedType } from "../codec/type.ts";
import type { Allocator } from "../memory/allocator.ts";
import { sharedHeap } from "../memory/heap.ts";
import { Cell } from "../ownership/cell.ts";
import { dropCell } from "../ownership/drop.ts";
import type { SliceType } from "../types/array.ts";
import { describeRecords } from "./format/describe_type.ts";
import { ChunkReader } from "./store/chunk_reader.ts";
import { checkSet } from "./store/chunks.ts";
import { actionOn, type RecordsDatabase, Session } from "./store/session.ts";
import { findSet, listSets, requireSet } from "./store/sets.ts";

/**
 * Whether the database has a set of this name, even an empty one.
 *
 * @example
 * ```ts
 * import { hasRecords } from "@evolvebox/core";
 * import assert from "node:assert/strict";
 * import { DatabaseSync } from "node:sqlite";
 *
 * assert.equal(hasRecords(new DatabaseSync(":memory:"), "readings"), false);
 * ```
 */
export function hasRecords(db: RecordsDatabase, name: string): boolean {
  return findSet(new Session(db, actionOn("look for", name)), name) !== undefined;
}

/**
 * The name and the length of each set in the database, in the order of the names.
 *
 * @example
 * ```ts
 * import { Box, listRecords, saveRecords, t } from "@evolvebox/core";
 * import assert from "node:assert/strict";
 * import { DatabaseSync } from "node:sqlite";
 *
 * const db = new DatabaseSync(":memory:");
 * using counts = Box.new(t.slice(t.u8), [1, 2]);
 * saveRecords(db, "counts", counts);
 * assert.deepEqual(listRecords(db), [{ name: "counts", length: 2 }]);
 * ```
 */
export function listRecords(db: RecordsDatabase): { name: string; length: number }[] {
  const sets = listSets(new Session(db, "list the records"));
  return sets.map(({ name, length }) => ({ name, length }));
}

/**
 * A whole set, as a `Vec`. A set of another type gets a `TypeError` that names the first difference,
 * and a missing or damaged one a `RangeError`. If it throws, nothing stays allocated.
 *
 * @example
 * ```ts
 * import { Box, loadRecords, saveRecords, t } from "@evolvebox/core";
 * import assert from "node:assert/strict";
 * import { DatabaseSync } from "node:sqlite";
 *
 * const db = new DatabaseSync(":memory:");
 * const Reading = t.struct({ at: t.u32, celsius: t.f32 });
 * using rows = Box.new(t.slice(Reading), [{ at: 1, celsius: 20.5 }]);
 * saveRecords(db, "readings", rows);
 * using loaded = loadRecords(db, "readings", Reading);
 * assert.equal(loaded.at(0).celsius, 20.5);
 * ```
 */
export function loadRecords<T extends SizedType>(
  db: RecordsDatabase,
  name: string,
  type: T,
  allocator: Allocator = sharedHeap,
): Vec<T> {
  const session = new Session(db, actionOn("load", name));
  return session.reading(() => {
    const reader = readerFor("loadRecords()", session, name, type, allocator);
    return wrapVec<T>(reader.range(0, reader.set.length, allocator));
  });
}

/**
 * A set, a chunk at a time. Each chunk is a `Ref` to a copy, which dies when the next is
 * asked for. The records are those that the set had at this call. No lock is held between chunks:
 * if the set is replaced or edited meanwhile, the next one throws.
 *
 * @example
 * ```ts
 * import { Box, recordChunks, saveRecords, t } from "@evolvebox/core";
 * import assert from "node:assert/strict";
 * import { DatabaseSync } from "node:sqlite";
 *
 * const db = new DatabaseSync(":memory:");
 * using counts = Box.new(t.slice(t.u32), [1, 2, 3]);
 * saveRecords(db, "counts", counts);
 * let sum = 0;
 * for (const chunk of recordChunks(db, "counts", t.u32)) {
 *   for (const count of chunk.value) sum += count;
 * }
 * assert.equal(sum, 6);
 * ```
 */
export function recordChunks<T extends SizedType>(
  db: RecordsDatabase,
  name: string,
  type: T,
  allocator: Allocator = sharedHeap,
): Generator<Ref<SliceType<T>>, void, undefined> {
  const session = new Session(db, actionOn("read", name));
  const reader = session.reading(() => readerFor("recordChunks()", session, name, type, allocator));
  return chunksOf(reader, allocator);
}

function readerFor(call: string, session: Session, name: string, type: unknown, into: Allocator) {
  if ("ignoreExtraFields" in Object(into)) {
    throw new TypeError(`Cannot ${session.action}: only openRecords() takes ignoreExtraFields`);
  }
  checkAllocator(call, into);
  const described = describeRecords(call, session.action, type);
  const set = requireSet(session, name);
  checkSet(session, set, described);
  return new ChunkReader(session, set, described);
}

function* chunksOf<T>(reader: ChunkReader, allocator: Allocator): Generator<Ref<T>, void> {
  const { session, set, set: { length } } = reader;
  for (let index = 0; index < length;) {
    const { records } = session.reading(() => {
      const now = findSet(session, set.name);
      // Only a rollback makes a set shorter.
      if (now?.id !== set.id || now.length < length || now.lastEdit !== set.lastEdit) {
        throw new Error(
          `Cannot ${session.action}: the set was replaced, edited, deleted or rolled back after ${index} ` +
            "records were read. Start again, or read inside a transaction to keep other " +
            "connections out",
        );
      }
      // An append may have joined the next chunk to records that were read already, or are new.
      Object.assign(set, now);
      return reader.batch(index, length - index, allocator);
    });
    const lent = Cell.lending(records);
    index += records.codec.kind.meta!;
    try {
      yield new Ref(lent);
    } finally {
      lent.end("the end of its turn in recordChunks()");
      if (records.endedBy === undefined) dropCell(records, "recordChunks()");
    }
  }
}

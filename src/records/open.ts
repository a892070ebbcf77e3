import { Box } from "../box/box.ts";
import { checkAllocator } from "../box/make.ts";
import { Vec, wrapVec } from "../box/vec/vec.ts";
import { describe } from "../codec/messages.ts";
import type { Input, SizedType } from "../codec/type.ts";
import { readPlace } from "../engine/read.ts";
import { isLength } from "../layout/layout.ts";
import type { Allocator } from "../memory/allocator.ts";
import { Bump } from "../memory/bump.ts";
import { sharedHeap } from "../memory/heap.ts";
import type { Handle } from "../ownership/handle.ts";
import type { SliceView } from "../views/slice_view.ts";
import { describeRecords } from "./format/describe_type.ts";
import { checkStoredType, isStoredAs } from "./format/difference.ts";
import { sourceOf } from "./format/encoder.ts";
import { refusal } from "./format/errors.ts";
import { rebuildType } from "./format/rebuild_type.ts";
import { flagIn, recordsIn, replaceSet } from "./save.ts";
import { ChunkReader } from "./store/chunk_reader.ts";
import { ChunkWriter } from "./store/chunk_writer.ts";
import { checkSet } from "./store/chunks.ts";
import { actionOn, type RecordsDatabase, Session } from "./store/session.ts";
import { findSet, isUnchanged, publishSet, requireSet, type StoredSet } from "./store/sets.ts";

const CALL = "openRecords()";

/**
 * Thrown by a {@linkcode RecordSet} whose set something else has changed. The call did nothing.
 *
 * @example
 * ```ts
 * import { appendRecords, Box, openRecords, RecordsChangedError, t } from "@evolvebox/core";
 * import assert from "node:assert/strict";
 * import { DatabaseSync } from "node:sqlite";
 *
 * const db = new DatabaseSync(":memory:");
 * using batch = Box.new(t.slice(t.u8), [1, 2]);
 * appendRecords(db, "counts", batch);
 * const counts = openRecords(db, "counts", t.u8);
 * appendRecords(db, "counts", batch);
 * assert.throws(() => counts.set(0, 9), RecordsChangedError);
 * counts.refresh();
 * assert.equal(counts.length, 4);
 * ```
 */
export class RecordsChangedError extends Error {
  /** Always `"RecordsChangedError"`. */
  override readonly name = "RecordsChangedError";
}

/**
 * A handle on a stored set, from {@linkcode openRecords}. Each call is atomic and takes effect at
 * once. If anything else has changed the set since the handle last saw it, a call throws a
 * {@linkcode RecordsChangedError}. The handle holds no lock and needs no closing.
 *
 * @example
 * ```ts
 * import type { RecordSet, t } from "@evolvebox/core";
 *
 * export function push(names: RecordSet<typeof t.string>, name: string): void {
 *   names.splice(names.length, 0, name);
 * }
 * ```
 */
export interface RecordSet<T extends SizedType> {
  /** How many records the set had when this handle last saw it. */
  readonly length: number;
  /** A copy of all the records. */
  load(allocator?: Allocator): Vec<T>;
  /** A copy of the records from `start` on. */
  load(start: number, allocator?: Allocator): Vec<T>;
  /** A copy of the records from `start` up to `end`. */
  load(start: number, end: number, allocator?: Allocator): Vec<T>;
  /** Replaces one record. */
  set(index: number, record: Input<T>): void;
  /** Removes `count` records from `start` on, and puts `records` there. */
  splice(start: number, count: number, ...records: Input<T>[]): void;
  /** Replaces all the records with those of a `Vec`, a boxed slice or a view. */
  save(records: Handle | SliceView<T>): void;
  /** Takes up the state that the set has now. */
  refresh(): void;
}

/**
 * Opens a set, to read and edit parts of it. It checks the type, and reads no record. With
 * `ignoreExtraFields`, the stored type may have fields that `type` lacks, and the handle cannot write.
 *
 * @example
 * ```ts
 * import { Box, openRecords, saveRecords, t } from "@evolvebox/core";
 * import assert from "node:assert/strict";
 * import { DatabaseSync } from "node:sqlite";
 *
 * const db = new DatabaseSync(":memory:");
 * using names = Box.new(t.slice(t.string), ["Rex", "Tom", "Kit"]);
 * saveRecords(db, "pets", names);
 * const pets = openRecords(db, "pets", t.string);
 * pets.set(2, "Kat");
 * pets.splice(0, 1, "Max", "Bo");
 * using page = pets.load(1, 4);
 * assert.deepEqual(page.read(), ["Bo", "Tom", "Kat"]);
 * ```
 */
export function openRecords<T extends SizedType>(
  db: RecordsDatabase,
  name: string,
  type: T,
  options: { readonly ignoreExtraFields?: boolean } = {},
): RecordSet<T> {
  const ignoresExtraFields = flagIn(CALL, options, "ignoreExtraFields");
  const wanted = describeRecords(CALL, actionOn("open", name), type);
  /** The set as this handle last saw it, and the type that it is stored as. */
  let seen = look("open");

  function look(verb: string) {
    const session = new Session(db, actionOn(verb, name));
    return session.reading(() => {
      const set = requireSet(session, name);
      const isWider = ignoresExtraFields && !isStoredAs(set.type, wanted);
      if (isWider) checkStoredType(session.action, set.type, wanted, { byName: true });
      const stored = isWider ? rebuildType(session.action, set.type) : wanted;
      checkSet(session, set, stored, true);
      return { set, stored };
    });
  }

  function unchanged(session: Session): StoredSet {
    const now = findSet(session, name);
    if (isUnchanged(seen.set, now)) return now;
    throw new RecordsChangedError(
      `Cannot ${session.action}: the set has changed since this handle last saw it. Call ` +
        "refresh(), and load again what you need: records may have other indexes now",
    );
  }

  function writingSession(verb: string): Session {
    const session = new Session(db, actionOn(verb, name));
    if (!ignoresExtraFields) return session;
    throw new TypeError(
      `Cannot ${session.action}: a handle with ignoreExtraFields only reads, since a write would ` +
        "lose the fields that it does not know. Open the set with its full type",
    );
  }

  function write(session: Session, work: (set: StoredSet) => void): void {
    seen = session.writing(() => {
      work(unchanged(session));
      return { set: requireSet(session, name), stored: wanted };
    });
  }

  function load(...given: unknown[]): Vec<T> {
    const last = typeof given.at(-1) === "object" ? given.pop() : given[2];
    const allocator = checkAllocator("load()", (last ?? sharedHeap) as Allocator);
    const [start = 0, end = seen.set.length] = given as number[];
    const session = new Session(db, actionOn("load", name));
    return session.reading(() => {
      const [set, { stored }] = [unchanged(session), seen];
      checkRange(session, start, end, set.length);
      if (end - start === set.length) checkSet(session, set, stored);
      const reader = new ChunkReader(session, set, stored);
      return stored === wanted
        ? wrapVec<T>(reader.range(start, end, allocator))
        : loadKnownFields(reader, start, end, allocator);
    });
  }

  /** Each record goes by way of a JavaScript value, whose other fields a write leaves alone. */
  function loadKnownFields(reader: ChunkReader, start: number, end: number, allocator: Allocator) {
    // Only as JSON can a union's value go into another union.
    const hasUnion = wanted.schema.types.some(({ form }) => form === "union");
    const [arena, known] = [new Bump(), Vec.withCapacity(type, end - start, allocator)];
    try {
      for (let index = start; index < end; index = start + known.length, arena.reset()) {
        const { records } = reader.batch(index, end - index, arena);
        const values = hasUnion
          ? Box.fromJSON(wanted.type, readPlace(records, "json"), arena).read()
          : readPlace(records);
        known.extend(values as Input<T>[]);
      }
      return known;
    } catch (error) {
      known.drop();
      throw error;
    }
  }

  function splice(start: number, count: number, ...records: Input<T>[]): void {
    const session = writingSession("edit");
    if (!isLength(count)) {
      const reason = `splice() needs the number of records to remove, got ${describe(count)}`;
      throw refusal(session.action, reason);
    }
    // Before the transaction, since reading a value may run the caller's code.
    const added = Vec.new(type);
    try {
      added.extend(records);
      write(session, (set) => {
        checkRange(session, start, start + count, set.length);
        new ChunkWriter(session, set, wanted).splice(start, start + count, sourceOf(CALL, added));
        publishSet(session, set, wanted.version);
      });
    } finally {
      added.drop();
    }
  }

  return {
    get length() {
      return seen.set.length;
    },
    load,
    splice,
    set: (index, record) => splice(index, 1, record),
    save(records) {
      const session = writingSession("save");
      const given = recordsIn("save()", session, records);
      write(session, (set) => {
        checkStoredType(session.action, set.type, given.described);
        replaceSet(session, name, given);
      });
    },
    refresh: () => void (seen = look("refresh")),
  };
}

function checkRange({ action }: Session, start: number, end: number, length: number): void {
  if (isLength(start) && isLength(end) && start <= end && end <= length) return;
  const range = `the range from ${describe(start)} up to ${describe(end)}`;
  throw refusal(action, `${range} is not within the ${length} records of the set`);
}

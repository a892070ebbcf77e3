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
import { type Described, describeRecords } from "./format/describe_type.ts";
import { checkStoredType, isStoredAs } from "./format/difference.ts";
import { sourceOf } from "./format/encoder.ts";
import { checkVersion } from "./format/envelope.ts";
import { rebuildType } from "./format/rebuild_type.ts";
import { flagIn, recordsIn, replaceSet } from "./save.ts";
import { ChunkReader } from "./store/chunk_reader.ts";
import { ChunkWriter } from "./store/chunk_writer.ts";
import { checkSet, checkSetQuickly } from "./store/chunks.ts";
import { actionOn, type RecordsDatabase, Session } from "./store/session.ts";
import {
  findSet,
  isUnchanged,
  prepareTables,
  publishSet,
  requireSet,
  type StoredSet,
} from "./store/sets.ts";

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
  return new OpenSet(db, name, type, flagIn(CALL, options, "ignoreExtraFields"));
}

class OpenSet<T extends SizedType> implements RecordSet<T> {
  readonly #db: RecordsDatabase;
  readonly #name: string;
  readonly #type: T;
  readonly #wanted: Described;
  readonly #ignoresExtraFields: boolean;
  /** The set as this handle last saw it, and the type that it is stored as. */
  #seen: { readonly set: StoredSet; readonly stored: Described };

  constructor(db: RecordsDatabase, name: string, type: T, ignoresExtraFields: boolean) {
    this.#db = db;
    this.#name = name;
    this.#type = type;
    this.#wanted = describeRecords(CALL, actionOn("open", name), type);
    this.#ignoresExtraFields = ignoresExtraFields;
    this.#seen = this.#look("open");
  }

  get length(): number {
    return this.#seen.set.length;
  }

  load(...given: unknown[]): Vec<T> {
    const last = typeof given.at(-1) === "object" ? given.pop() : given[2];
    const allocator = checkAllocator("load()", (last ?? sharedHeap) as Allocator);
    const [start = 0, end = this.length] = given as number[];
    const session = this.#session("load");
    return session.reading(() => {
      const [set, { stored }] = [this.#unchanged(session), this.#seen];
      checkRange(session, start, end, set.length);
      if (end - start === set.length) checkSet(session, set, stored);
      const reader = new ChunkReader(session, set, stored);
      return stored === this.#wanted
        ? wrapVec<T>(reader.range(start, end, allocator))
        : this.#loadKnownFields(reader, start, end, allocator);
    });
  }

  set(index: number, record: Input<T>): void {
    this.splice(index, 1, record);
  }

  splice(start: number, count: number, ...records: Input<T>[]): void {
    const session = this.#writingSession("edit");
    if (!isLength(count)) {
      throw new RangeError(
        `Cannot ${session.action}: splice() needs the number of records to remove, got ${
          describe(count)
        }`,
      );
    }
    // Before the transaction, since reading a value may run the caller's code.
    const added = Vec.new(this.#type);
    try {
      added.extend(records);
      this.#write(session, (set) => {
        checkRange(session, start, start + count, set.length);
        prepareTables(session);
        new ChunkWriter(session, set, this.#wanted).splice(
          start,
          start + count,
          sourceOf(CALL, added),
        );
        publishSet(session, set, this.#name, this.#wanted);
      });
    } finally {
      added.drop();
    }
  }

  save(records: Handle | SliceView<T>): void {
    const session = this.#writingSession("save");
    const { source, described } = recordsIn("save()", session, records);
    this.#write(session, (set) => {
      checkStoredType(session.action, set.type, described);
      replaceSet(session, this.#name, set, source, described);
    });
  }

  refresh(): void {
    this.#seen = this.#look("refresh");
  }

  #look(verb: string) {
    const session = this.#session(verb);
    return session.reading(() => {
      const set = requireSet(session, this.#name);
      checkVersion(session.action, set.format);
      const isWider = this.#ignoresExtraFields && !isStoredAs(set.type, this.#wanted);
      if (isWider) checkStoredType(session.action, set.type, this.#wanted, { byName: true });
      const stored = isWider ? rebuildType(session.action, set.type) : this.#wanted;
      checkSetQuickly(session, set, stored);
      return { set, stored };
    });
  }

  #write(session: Session, work: (set: StoredSet) => void): void {
    const set = session.writing(() => {
      work(this.#unchanged(session));
      return requireSet(session, this.#name);
    });
    this.#seen = { set, stored: this.#wanted };
  }

  #unchanged(session: Session): StoredSet {
    const now = findSet(session, this.#name);
    if (isUnchanged(this.#seen.set, now)) return now;
    throw new RecordsChangedError(
      `Cannot ${session.action}: the set has changed since this handle last saw it. Call ` +
        "refresh(), and load again what you need: records may have other indexes now",
    );
  }

  /** Each record goes by way of a JavaScript value, whose other fields a write leaves alone. */
  #loadKnownFields(reader: ChunkReader, start: number, end: number, allocator: Allocator): Vec<T> {
    // Only as JSON can a union's value go into another union.
    const hasUnion = this.#wanted.schema.types.some(({ form }) => form === "union");
    const [arena, known] = [new Bump(), Vec.withCapacity(this.#type, end - start, allocator)];
    try {
      for (let index = start; index < end; index = start + known.length, arena.reset()) {
        const { records } = reader.batch(index, end - index, arena);
        const values = hasUnion
          ? Box.fromJSON(this.#wanted.type, readPlace(records, "json"), arena).read()
          : readPlace(records);
        known.extend(values as Input<T>[]);
      }
      return known;
    } catch (error) {
      known.drop();
      throw error;
    }
  }

  #session(verb: string): Session {
    return new Session(this.#db, actionOn(verb, this.#name));
  }

  #writingSession(verb: string): Session {
    const session = this.#session(verb);
    if (!this.#ignoresExtraFields) return session;
    throw new TypeError(
      `Cannot ${session.action}: a handle with ignoreExtraFields only reads, since a write would ` +
        "lose the fields that it does not know. Open the set with its full type",
    );
  }
}

function checkRange({ action }: Session, start: number, end: number, length: number): void {
  if (isLength(start) && isLength(end) && start <= end && end <= length) return;
  throw new RangeError(
    `Cannot ${action}: the range from ${describe(start)} up to ${describe(end)} is not within ` +
      `the ${length} records of the set`,
  );
}

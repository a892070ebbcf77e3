import type { AnySqliteDatabase } from "../migrate/core/sqlite_database.ts";
import type { Handle } from "../ownership/handle.ts";
import type { SliceView } from "../views/slice_view.ts";
import { describeRecords } from "./format/describe_type.ts";
import { sourceOf } from "./format/encoder.ts";
import { actionOn, Session } from "./store/session.ts";
import { checkSetType, deleteSet, draftSet, findSet, publishSet } from "./store/tables.ts";
import { ChunkWriter } from "./store/chunk_writer.ts";

/**
 * Replaces the set of this name, whatever type it had, with the elements of a `Vec`, a boxed slice,
 * an `EvolveSlice` or a view. It is all or nothing, inside a transaction or without one.
 *
 * @example
 * ```ts
 * import { Box, loadRecords, saveRecords, t } from "@evolvebox/core";
 * import assert from "node:assert/strict";
 * import { DatabaseSync } from "node:sqlite";
 *
 * const db = new DatabaseSync(":memory:");
 * using names = Box.new(t.slice(t.string), ["Rex", "Tom"]);
 * saveRecords(db, "pets", names);
 * using loaded = loadRecords(db, "pets", t.string);
 * assert.deepEqual(loaded.read(), ["Rex", "Tom"]);
 * ```
 */
export function saveRecords<T>(
  db: AnySqliteDatabase,
  name: string,
  records: Handle | SliceView<T>,
): void {
  write("save", db, name, records);
}

/**
 * As `saveRecords`, but it adds to the end of the set, whose type must be the records'. A set that
 * does not exist is created.
 *
 * @example
 * ```ts
 * import { appendRecords, Box, loadRecords, t } from "@evolvebox/core";
 * import assert from "node:assert/strict";
 * import { DatabaseSync } from "node:sqlite";
 *
 * const db = new DatabaseSync(":memory:");
 * using batch = Box.new(t.slice(t.u8), [1, 2]);
 * appendRecords(db, "counts", batch);
 * appendRecords(db, "counts", batch);
 * using loaded = loadRecords(db, "counts", t.u8);
 * assert.deepEqual(loaded.read(), [1, 2, 1, 2]);
 * ```
 */
export function appendRecords<T>(
  db: AnySqliteDatabase,
  name: string,
  records: Handle | SliceView<T>,
): void {
  write("append", db, name, records);
}

/**
 * Deletes a set, and says whether there was one.
 *
 * @example
 * ```ts
 * import { Box, deleteRecords, saveRecords, t } from "@evolvebox/core";
 * import assert from "node:assert/strict";
 * import { DatabaseSync } from "node:sqlite";
 *
 * const db = new DatabaseSync(":memory:");
 * using counts = Box.new(t.slice(t.u8), [1, 2]);
 * saveRecords(db, "counts", counts);
 * assert.deepEqual([deleteRecords(db, "counts"), deleteRecords(db, "counts")], [true, false]);
 * ```
 */
export function deleteRecords(db: AnySqliteDatabase, name: string): boolean {
  const session = new Session(db, actionOn("delete", name));
  return session.writing(() => {
    const set = findSet(session, name);
    if (set !== undefined) deleteSet(session, set.id);
    return set !== undefined;
  });
}

function write(verb: "save" | "append", db: AnySqliteDatabase, name: string, records: unknown) {
  const call = `${verb}Records()`;
  const session = new Session(db, actionOn(verb === "save" ? verb : "append to", name));
  const source = sourceOf(call, records);
  const { type, kind } = source.codec;
  if (type.recipe.form !== "slice" && type.recipe.form !== "array") {
    throw new TypeError(
      `Cannot ${session.action}: expected a Vec or a slice, got a ${type.name}. ` +
        "For one value, put encode(value) in a column of your own",
    );
  }
  const described = describeRecords(call, session.action, type.children[0]);
  session.writing(() => {
    const old = findSet(session, name);
    const kept = verb === "append" ? old : undefined;
    if (kept !== undefined) checkSetType(session, kept, described);
    else if (old !== undefined) deleteSet(session, old.id);
    const set = kept ?? draftSet(session, described);
    new ChunkWriter(session, set, described).append({ ...source, length: kind.meta! });
    publishSet(session, set, name);
  });
}

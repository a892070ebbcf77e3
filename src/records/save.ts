import type { Place } from "../codec/place.ts";
import { checkFlag, checkOptionNames } from "../memory/options.ts";
import type { Handle } from "../ownership/handle.ts";
import type { SliceView } from "../views/slice_view.ts";
import { type Described, describeRecords } from "./format/describe_type.ts";
import { lengthOf, sourceOf } from "./format/encoder.ts";
import { ChunkWriter } from "./store/chunk_writer.ts";
import { checkSet } from "./store/chunks.ts";
import { actionOn, type RecordsDatabase, Session } from "./store/session.ts";
import { deleteSet, draftSet, findSet, forgetOldType, publishSet } from "./store/sets.ts";

/**
 * Replaces the set of this name with the elements of a `Vec`, a boxed slice, an `EvolveSlice` or a
 * view. It is all or nothing, inside a transaction or without one. The records may have any type,
 * but one that `recordMigration` has replaced in this set needs `allowOldType`.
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
  db: RecordsDatabase,
  name: string,
  records: Handle | SliceView<T>,
  options: { readonly allowOldType?: boolean } = {},
): void {
  const session = new Session(db, actionOn("save", name));
  const allowOldType = flagIn("saveRecords()", options, "allowOldType");
  const given = recordsIn("saveRecords()", session, records);
  session.writing(() => replaceSet(session, name, given, allowOldType));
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
  db: RecordsDatabase,
  name: string,
  records: Handle | SliceView<T>,
): void {
  const session = new Session(db, actionOn("append to", name));
  const given = recordsIn("appendRecords()", session, records);
  session.writing(() => {
    const set = findSet(session, name);
    if (set === undefined) return replaceSet(session, name, given);
    const { described } = given;
    checkSet(session, set, described, true);
    if (lengthOf(given) === 0) return;
    new ChunkWriter(session, set, described).append(given);
    publishSet(session, set, described.version, true);
  });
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
export function deleteRecords(db: RecordsDatabase, name: string): boolean {
  const session = new Session(db, actionOn("delete", name));
  return session.writing(() => {
    const set = findSet(session, name);
    if (set !== undefined) deleteSet(session, set.id);
    return set !== undefined;
  });
}

/** The value of a call's one option. */
export function flagIn(call: string, options: object, name: string): boolean {
  checkOptionNames(options, call, [name]);
  return checkFlag(name, Reflect.get(options, name) ?? false, call);
}

/** Where the records of a handle or a view lie, and what their type is. */
type Records = Place & { readonly described: Described };

export function recordsIn(call: string, session: Session, records: unknown): Records {
  const source = sourceOf(call, records);
  const { type } = source.codec;
  if (type.recipe.form !== "slice" && type.recipe.form !== "array") {
    throw new TypeError(
      `Cannot ${session.action}: expected a Vec or a slice, got a ${type.name}. ` +
        "For one value, put encode(value) in a column of your own",
    );
  }
  const described = describeRecords(call, session.action, type.children[0]);
  return { ...source, described };
}

export function replaceSet(session: Session, name: string, records: Records, allowOldType = false) {
  const [{ described }, old] = [records, findSet(session, name)];
  const draft = draftSet(session, name, described);
  if (forgetOldType(session, name, described) && old !== undefined && !allowOldType) {
    throw new TypeError(
      `Cannot ${session.action}: a migration has replaced this type with a newer one, so this ` +
        "save would erase what the newer release has stored. Update the program. To go back to " +
        "the old type on purpose, pass { allowOldType: true }",
    );
  }
  if (old !== undefined) deleteSet(session, old.id);
  new ChunkWriter(session, draft, described).append(records);
  publishSet(session, draft, described.version);
}

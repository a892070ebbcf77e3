// The rows that say which sets there are. docs/reference/record-format.md specifies the tables.
import type { Described } from "../format/describe_type.ts";
import { isStoredAs } from "../format/difference.ts";
import { checkVersion, NEWEST_VERSION } from "../format/envelope.ts";
import { parseRanges, type Range } from "./ranges.ts";
import type { Session } from "./session.ts";

const SETS = "main._evolvebox_record_sets";
const OLD_TYPES = "main._evolvebox_record_old_types";
export const CHUNKS = "main._evolvebox_record_chunks";

const SHOWN_SETS = 8;

export interface StoredSet {
  readonly id: number;
  readonly name: string;
  readonly format: number;
  /** The description of a slice of its records. */
  readonly type: string;
  length: number;
  ranges: readonly Range[];
  /** Random, and new at each write. A counter would repeat itself after a rollback. */
  readonly lastWrite?: unknown;
  /** The same, but an append leaves it as it is. */
  readonly lastEdit?: unknown;
}

/** The statement that made the table of sets, if there is one. */
function tableOfSets(session: Session): string | undefined {
  const sql = "SELECT sql FROM main.sqlite_master WHERE type = 'table' AND 'main.' || name = ?";
  return session.select(sql, SETS)[0]?.[0] as string | undefined;
}

/** Creates the tables, or adds to those of an older release, in the caller's transaction. */
function prepareTables(session: Session): void {
  if (tableOfSets(session)?.includes("last_edit")) return;
  // An id is never used twice, so a reader notices that its set was replaced. There is no foreign
  // key, which the runner would have to check. Releases that know only the first two statements go
  // on working, and the trigger stops them from saving an old type, which they would not check.
  session.exec(`
CREATE TABLE IF NOT EXISTS ${SETS} (
  id INTEGER PRIMARY KEY AUTOINCREMENT,
  name TEXT UNIQUE,
  format INTEGER NOT NULL,
  type TEXT NOT NULL,
  length INTEGER NOT NULL
);
CREATE TABLE IF NOT EXISTS ${CHUNKS} (
  set_id INTEGER NOT NULL,
  start INTEGER NOT NULL,
  length INTEGER NOT NULL,
  bytes BLOB NOT NULL,
  UNIQUE (set_id, start)
);
ALTER TABLE ${SETS} ADD COLUMN ranges TEXT;
ALTER TABLE ${SETS} ADD COLUMN last_write TEXT;
ALTER TABLE ${SETS} ADD COLUMN last_edit TEXT;
CREATE TABLE IF NOT EXISTS ${OLD_TYPES} (name TEXT NOT NULL, type TEXT NOT NULL);
CREATE TRIGGER main._evolvebox_record_old_type BEFORE UPDATE OF name ON _evolvebox_record_sets
WHEN old.name IS NULL AND EXISTS
  (SELECT 1 FROM _evolvebox_record_old_types WHERE name = new.name AND type = new.type)
BEGIN SELECT RAISE(ABORT, 'a migration has replaced this type. Update the program'); END`);
}

/** The sets in the order of their names, or only the one with this name. */
export function listSets(session: Session, only?: string): StoredSet[] {
  if (tableOfSets(session) === undefined) return [];
  const rows = only === undefined
    ? session.select(`SELECT * FROM ${SETS} WHERE name NOT NULL ORDER BY name`)
    : session.select(`SELECT * FROM ${SETS} WHERE name = ?`, only);
  return rows.map(([id, name, format, type, length, ranges, lastWrite, lastEdit]) => ({
    id: Number(id),
    name: String(name),
    format: Number(format),
    type: String(type),
    length: Number(length),
    ranges: typeof ranges === "string" ? parseRanges(ranges) : [[0, Number(length)]],
    lastWrite: lastWrite ?? null,
    lastEdit: lastEdit ?? null,
  }));
}

export function findSet(session: Session, name: string): StoredSet | undefined {
  return listSets(session, name)[0];
}

/** A set that exists, in a format that this release reads. */
export function requireSet(session: Session, name: string): StoredSet {
  const set = findSet(session, name);
  if (set !== undefined) {
    checkVersion(session.action, set.format);
    return set;
  }
  const names = listSets(session).map(({ name }) => JSON.stringify(name));
  const shown = names.slice(0, SHOWN_SETS).join(", ") + (names.length > SHOWN_SETS ? ", …" : "");
  const others = names.length > 0 ? `It has ${shown}` : "It has none";
  throw new RangeError(`Cannot ${session.action}: the database has no such set. ${others}`);
}

/** An older release marks no write, but its saves change the id and its appends the length. */
export function isUnchanged(set: StoredSet, now: StoredSet | undefined): now is StoredSet {
  return now?.id === set.id && now.length === set.length && now.lastWrite === set.lastWrite;
}

/** Makes an empty set, which nobody can find until `publishSet` names it. */
export function draftSet(session: Session, name: string, described: Described): StoredSet {
  const { text: type, version: format } = described;
  prepareTables(session);
  session.run(`INSERT INTO ${SETS} (format, type, length) VALUES (?, ?, 0)`, format, type);
  const id = Number(session.select("SELECT last_insert_rowid()")[0][0]);
  return { id, name, format, type, length: 0, ranges: [] };
}

/** Stores what a writer has made of a set. */
export function publishSet(session: Session, set: StoredSet, version: number, isAppend = false) {
  prepareTables(session);
  const token = "hex(randomblob(8))";
  const sql = `UPDATE ${SETS} SET name = ?, length = ?, format = ?, ranges = ?,
    last_write = ${token}, last_edit = ${isAppend ? "last_edit" : token} WHERE id = ?`;
  const ranges = set.ranges.some(([position]) => position > 0) ? JSON.stringify(set.ranges) : null;
  session.run(sql, set.name, set.length, ranges ? NEWEST_VERSION : version, ranges, set.id);
}

export function deleteSet(session: Session, id: number): void {
  session.run(`DELETE FROM ${CHUNKS} WHERE set_id = ?`, id);
  session.run(`DELETE FROM ${SETS} WHERE id = ?`, id);
}

/** After a rollback there is no such draft, and another set may have its id. */
export function deleteDraft(session: Session, id: number): void {
  const found = session.select(`SELECT 1 FROM ${SETS} WHERE id = ? AND name IS NULL`, id);
  if (found.length > 0) deleteSet(session, id);
}

/** Notes that a migration has replaced the type that this set has. */
export function rememberOldType(session: Session, { name, type }: StoredSet): void {
  session.run(`INSERT INTO ${OLD_TYPES} (name, type) VALUES (?, ?)`, name, type);
}

/** Lets a set have this type again, and says whether a migration had replaced it. */
export function forgetOldType(session: Session, name: string, described: Described): boolean {
  const types = session.select(`SELECT type FROM ${OLD_TYPES} WHERE name = ?`, name)
    .map(([type]) => String(type)).filter((type) => isStoredAs(type, described));
  for (const type of types) {
    session.run(`DELETE FROM ${OLD_TYPES} WHERE name = ? AND type = ?`, name, type);
  }
  return types.length > 0;
}

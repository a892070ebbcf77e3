// All the SQL of the store. docs/reference/record-format.md specifies the tables, and they may never change.
import { isLength } from "../../layout/layout.ts";
import { type Described, recordCodec } from "../format/describe_type.ts";
import { checkStoredType } from "../format/difference.ts";
import { checkVersion, FORMAT_VERSION } from "../format/envelope.ts";
import { damaged } from "../format/errors.ts";
import { STORED_TARGET } from "../format/schema.ts";
import type { Session } from "./session.ts";

const SETS = "main._evolvebox_record_sets";
const CHUNKS = "main._evolvebox_record_chunks";

// An id is never used twice, so a reader notices that its set was replaced. There is no foreign
// key, which the runner would have to check.
const CREATE_TABLES = `
CREATE TABLE IF NOT EXISTS main._evolvebox_record_sets (
  id INTEGER PRIMARY KEY AUTOINCREMENT,
  name TEXT UNIQUE,
  format INTEGER NOT NULL,
  type TEXT NOT NULL,
  length INTEGER NOT NULL
);
CREATE TABLE IF NOT EXISTS main._evolvebox_record_chunks (
  set_id INTEGER NOT NULL,
  start INTEGER NOT NULL,
  length INTEGER NOT NULL,
  bytes BLOB NOT NULL,
  UNIQUE (set_id, start)
)`;

const SHOWN_SETS = 8;

export interface StoredSet {
  readonly id: number;
  readonly name: string;
  readonly format: number;
  /** The description of a slice of its records. */
  readonly type: string;
  length: number;
}

/** The records from `start` on that one blob of `size` bytes holds. */
export interface Extent {
  readonly start: number;
  readonly length: number;
  readonly size: number;
}

/** The sets in the order of their names, or only the one with this name. */
export function listSets(session: Session, only?: string): StoredSet[] {
  const tables = "SELECT 1 FROM main.sqlite_master WHERE type = 'table' AND 'main.' || name = ?";
  if (session.select(tables, SETS).length === 0) return [];
  const select = `SELECT id, name, format, type, length FROM ${SETS}`;
  const rows = only === undefined
    ? session.select(`${select} WHERE name NOT NULL ORDER BY name`)
    : session.select(`${select} WHERE name = ?`, only);
  return rows.map(([id, name, format, type, length]) => ({
    id: Number(id),
    name: String(name),
    format: Number(format),
    type: String(type),
    length: Number(length),
  }));
}

export function findSet(session: Session, name: string): StoredSet | undefined {
  return listSets(session, name)[0];
}

export function requireSet(session: Session, name: string): StoredSet {
  const set = findSet(session, name);
  if (set !== undefined) return set;
  const names = listSets(session).map(({ name }) => JSON.stringify(name));
  const shown = names.slice(0, SHOWN_SETS).join(", ") + (names.length > SHOWN_SETS ? ", …" : "");
  const others = names.length > 0 ? `It has ${shown}` : "It has none";
  throw new RangeError(`Cannot ${session.action}: the database has no such set. ${others}`);
}

export function checkSetType(session: Session, set: StoredSet, described: Described): void {
  checkVersion(session.action, set.format);
  checkStoredType(session.action, set.type, described);
}

/** Throws unless the set is of this type, and its chunks can hold what it says that it has. */
export function checkSet(session: Session, set: StoredSet, described: Described): void {
  checkSetType(session, set, described);
  const { length, size } = measureSet(session, set.id);
  const least = length * recordCodec(described, STORED_TARGET).size;
  if (length === set.length && isLength(length) && least <= size) return;
  throw damaged(
    session.action,
    `the set has ${set.length} records, and its chunks have ${length} in ${size} bytes`,
  );
}

export function measureSet(session: Session, id: number): { length: number; size: number } {
  const sql = `SELECT total(length), total(length(bytes)) FROM ${CHUNKS} WHERE set_id = ?`;
  const [length, size] = session.select(sql, id)[0].map(Number);
  return { length, size };
}

/** Makes an empty set, which nobody can find until `publishSet` names it. */
export function draftSet(session: Session, { text }: Described): StoredSet {
  session.exec(CREATE_TABLES);
  session.run(`INSERT INTO ${SETS} (format, type, length) VALUES (?, ?, 0)`, FORMAT_VERSION, text);
  const id = Number(session.select("SELECT last_insert_rowid()")[0][0]);
  return { id, name: "", format: FORMAT_VERSION, type: text, length: 0 };
}

export function publishSet(session: Session, { id, length }: StoredSet, name: string): void {
  session.run(`UPDATE ${SETS} SET name = ?, length = ? WHERE id = ?`, name, length, id);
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

export function insertChunk(
  session: Session,
  id: number,
  at: Omit<Extent, "size">,
  bytes: Uint8Array,
) {
  const sql = `INSERT INTO ${CHUNKS} (set_id, start, length, bytes) VALUES (?, ?, ?, ?)`;
  session.run(sql, id, at.start, at.length, bytes);
}

/** Deletes the chunks that start at `start` or later, and before `end`. */
export function deleteChunks(session: Session, id: number, start: number, end: number): void {
  session.run(
    `DELETE FROM ${CHUNKS} WHERE set_id = ? AND start >= ? AND start < ?`,
    id,
    start,
    end,
  );
}

/** The last chunk that starts at this record or before it. */
export function selectChunk(
  session: Session,
  id: number,
  index: number,
): (Extent & { bytes: unknown }) | undefined {
  const sql = `SELECT start, length, length(bytes), bytes FROM ${CHUNKS}
    WHERE set_id = ? AND start <= ? ORDER BY start DESC LIMIT 1`;
  const [row] = session.select(sql, id, index);
  return row && { ...extentOf(row), bytes: row[3] };
}

/** The last chunks, last first. */
export function lastExtents(session: Session, id: number, count: number): Extent[] {
  const sql = `SELECT start, length, length(bytes) FROM ${CHUNKS}
    WHERE set_id = ? ORDER BY start DESC LIMIT ?`;
  return session.select(sql, id, count).map(extentOf);
}

function extentOf([start, length, size]: unknown[]): Extent {
  return { start: Number(start), length: Number(length), size: Number(size) };
}

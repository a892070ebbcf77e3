import { execute, queryValue } from "../core/connection.ts";
import type { Engine } from "../core/engine.ts";
import type { Task } from "../core/task.ts";

/** What later runs must know besides the entries. Most databases have no such note. */
export type Note = {
  /** The other tool's table, if it had to be named. */
  readonly table?: string;
  /** For each table that a forced baseline contradicted, the keys of its rows at that time. */
  readonly overruled?: Readonly<Record<string, readonly string[]>>;
  /** The version that the database had reached, with no history, before its baseline. */
  readonly floor?: number;
  /** The checksum that each repeatable migration had when it last ran, by its name. */
  readonly repeated?: Readonly<Record<string, string>>;
};

/** The note is JSON in the `checksum` of this row of the history, which stands for no entry. */
const ROW = -100;

export function* readNote(engine: Engine): Task<Note> {
  if (!(yield* engine.hasHistory())) return {};
  const sql = `SELECT checksum FROM ${engine.historyTable} WHERE version = ${ROW}`;
  return JSON.parse(String((yield* queryValue(engine.connection, sql)) ?? "{}"));
}

/** Adds to the note, in the open transaction. A field that is an object keeps its other keys. */
export function* amendNote(engine: Engine, additions: Note): Task<void> {
  const given = Object.entries(additions).filter(([, value]) => value !== undefined);
  if (given.length === 0) return;
  const note: Record<string, unknown> = yield* readNote(engine);
  for (const [field, value] of given) {
    note[field] = typeof value === "object" ? { ...Object(note[field]), ...value } : value;
  }
  const { connection, historyTable, placeholder } = engine;
  yield* execute(connection, `DELETE FROM ${historyTable} WHERE version = ${ROW}`);
  const sql = `INSERT INTO ${historyTable} (version, checksum) VALUES (${ROW}, ${placeholder(1)})`;
  yield* execute(connection, sql, [JSON.stringify(note)]);
}

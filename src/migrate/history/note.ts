import { execute, queryValue } from "../core/connection.ts";
import type { Engine } from "../core/engine.ts";
import type { Task } from "../core/task.ts";

/** What later runs must know besides the entries. Most databases have no such note. */
export interface Note {
  /** The other tool's table, if it had to be named. */
  readonly table?: string;
  /** For each table that a forced baseline contradicted, the keys of its rows at that time. */
  readonly overruled?: Readonly<Record<string, readonly string[]>>;
  /** The version that the database had reached, with no history, before its baseline. */
  readonly floor?: number;
  /** The checksum that each repeatable migration had when it last ran, by its name. */
  readonly repeated?: Readonly<Record<string, string>>;
}

/** The note is JSON in the `checksum` of this row of the history, which stands for no entry. */
const ROW = -100;

/** The history table must exist. */
export function* readNote<Db>({ connection, historyTable }: Engine<Db>): Task<Note> {
  const sql = `SELECT checksum FROM ${historyTable} WHERE version = ${ROW}`;
  return JSON.parse(String((yield* queryValue(connection, sql)) ?? "{}"));
}

/** Changes some of the note, in the open transaction. What is given as undefined is removed. */
export function* amendNote<Db>(engine: Engine<Db>, changes: Note): Task<void> {
  const { connection, historyTable, placeholder } = engine;
  const text = JSON.stringify({ ...yield* readNote(engine), ...changes });
  yield* execute(connection, `DELETE FROM ${historyTable} WHERE version = ${ROW}`);
  const sql = `INSERT INTO ${historyTable} (version, checksum) VALUES (${ROW}, ${placeholder(1)})`;
  if (text !== "{}") yield* execute(connection, sql, [text]);
}

import { execute, type Parameter, queryValue } from "../core/connection.ts";
import type { Engine } from "../core/engine.ts";
import { type Entry, versionAfter } from "../core/entry.ts";
import type { Task } from "../core/task.ts";
import { entryChecksum } from "./conflicts.ts";
import { amendNote, type Note, readNote } from "./note.ts";
import type { HistoryRow } from "./read.ts";
import { hasChanged, withRepeated } from "./repeatables.ts";
import type { Status } from "./status.ts";

// Four parameters a row, and some hosts take only 100.
const ROWS_PER_INSERT = 25;

/** Keeps count of a run's progress, and writes it into the open transaction. */
export class HistoryWriter {
  /** The version that the run has reached, whether or not that is recorded yet. */
  version: number;
  readonly #engine: Engine;
  readonly #status: Status;
  readonly #keepsHistory: boolean;
  /** The entries below this were applied before the run, and have not been undone. */
  #kept: number;
  /** The rows up to this version are as they should be. */
  #written = 0;
  /** Whether a down section or a lower baseline has left rows after `#kept` to delete. */
  #hasUndone: boolean;
  #note: Note;

  constructor(engine: Engine, status: Status) {
    const { state, entries, version, note = {} } = status;
    this.version = this.#kept = version;
    this.#engine = engine;
    this.#status = status;
    this.#keepsHistory = !engine.writesUserVersion || state.history !== undefined ||
      entries.some(({ name }) => name !== undefined);
    this.#hasUndone = version < state.recorded;
    this.#note = note;
  }

  /** Counts an entry that has just run. */
  advance(entry: Entry): void {
    this.version = versionAfter(entry);
    if (entry.repeats) this.#note = withRepeated(this.#note, entry, this.#engine.dialect);
    if (!entry.undoes) return;
    this.#kept = entry.index;
    this.#written = Math.min(this.#written, entry.index);
    this.#hasUndone = true;
  }

  /** After a commit: whether no other runner has gone on, so that `next` is still to be run. */
  *isCurrent(next: Entry): Task<boolean> {
    const engine = this.#engine;
    const version = engine.writesUserVersion
      ? yield* engine.userVersion()
      : yield* queryValue(engine.connection, `SELECT max(version) FROM ${engine.historyTable}`);
    if (Number(version) !== this.version) return false;
    return !next.repeats || hasChanged(next, yield* readNote(engine), engine.dialect);
  }

  /** Writes the version, and a row for each entry up to it that has none. */
  *record(): Task<void> {
    const engine = this.#engine, { entries, state } = this.#status;
    yield* writeUserVersion(engine, this.version);
    if (!this.#keepsHistory) return;
    const now = new Date().toISOString();
    const rows = entries.slice(this.#written, this.version)
      .filter(({ index }) => index >= this.#kept || !state.history?.has(index))
      .map((entry) => rowOf(entry, engine, entry.index < this.#kept ? null : now));
    yield* writeRows(engine, rows, this.#hasUndone ? this.#kept : undefined);
    yield* amendNote(engine, this.#note);
    this.#written = this.version;
    this.#hasUndone = false;
    this.#note = {};
  }
}

/** The row that records an entry. Without a time, it says that the entry was not run. */
export function rowOf(entry: Entry, engine: Engine, appliedAt: string | null = null): HistoryRow {
  const { index, name = null } = entry;
  return { index, name, checksum: entryChecksum(entry, engine.dialect), appliedAt };
}

/** Sets `user_version`, where that holds the version. A pragma takes no parameter. */
export function* writeUserVersion(engine: Engine, version: number): Task<void> {
  const sql = `PRAGMA main.user_version = ${version}`;
  if (engine.writesUserVersion) yield* execute(engine.connection, sql);
}

/** Adds rows to the history, after deleting any that it has beyond the version `cut`. */
export function* writeRows(engine: Engine, rows: readonly HistoryRow[], cut?: number): Task<void> {
  const { connection, historyTable, placeholder } = engine;
  yield* engine.makeHistory();
  if (cut !== undefined) {
    yield* execute(connection, `DELETE FROM ${historyTable} WHERE version > ${cut}`);
  }
  for (let first = 0; first < rows.length; first += ROWS_PER_INSERT) {
    const parameters: Parameter[] = [];
    const values = rows.slice(first, first + ROWS_PER_INSERT).map((row) => {
      const n = parameters.push(row.index + 1, row.name, row.checksum, row.appliedAt);
      return `(${[n - 3, n - 2, n - 1, n].map(placeholder)})`;
    });
    const sql = `INSERT INTO ${historyTable} (version, name, checksum, applied_at) VALUES`;
    yield* execute(connection, `${sql} ${values}`, parameters);
  }
}

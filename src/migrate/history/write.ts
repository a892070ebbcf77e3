import { execute, type Parameter } from "../core/connection.ts";
import type { Engine } from "../core/engine.ts";
import { type Entry, versionAfter } from "../core/entry.ts";
import type { Task } from "../core/task.ts";
import { entryChecksum } from "./conflicts.ts";
import { type HistoryRow, readVersion, type State } from "./read.ts";
import { changedAmong, recordRepeated } from "./repeatables.ts";

// Four parameters a row, and some hosts take only 100.
const ROWS_PER_INSERT = 25;

/** Keeps count of a run's progress, and writes it into the open transaction. */
export class HistoryWriter<Db> {
  /** The version that the run has reached, whether or not that is recorded yet. */
  version: number;
  readonly #engine: Engine<Db>;
  readonly #entries: readonly Entry[];
  readonly #state: State;
  readonly #keepsHistory: boolean;
  readonly #repeated: Entry[] = [];
  /** The entries below this were applied before the run, and have not been undone. */
  #kept: number;
  /** The rows up to this version are as they should be. */
  #written = 0;
  #hasUndone = false;

  constructor(engine: Engine<Db>, entries: readonly Entry[], state: State) {
    this.version = this.#kept = state.version;
    this.#engine = engine;
    this.#entries = entries;
    this.#state = state;
    this.#keepsHistory = !engine.writesUserVersion || state.history !== undefined ||
      entries.some(({ name }) => name !== undefined);
  }

  /** Counts an entry that has just run. */
  advance(entry: Entry): void {
    if (entry.repeats) this.#repeated.push(entry);
    this.version = versionAfter(entry);
    if (!entry.undoes) return;
    this.#kept = entry.index;
    this.#written = Math.min(this.#written, entry.index);
    this.#hasUndone = true;
  }

  /** After a commit: whether no other runner has gone on, so that `next` is still to be run. */
  *isCurrent(next: Entry): Task<boolean> {
    if ((yield* readVersion(this.#engine)) !== this.version) return false;
    return !next.repeats || (yield* changedAmong(this.#engine, [next])).length > 0;
  }

  /** Writes the version, and a row for each entry up to it that has none. */
  *record(version = this.version): Task<void> {
    yield* this.#writeVersion(version);
    if (!this.#keepsHistory) return;
    yield* this.#engine.makeHistory();
    if (this.#hasUndone) yield* this.#deleteAfter(this.#kept);
    const now = new Date().toISOString();
    const rows = this.#entries.slice(this.#written, version)
      .filter(({ index }) => index >= this.#kept || !this.#state.history?.has(index))
      .map((entry) => ({
        index: entry.index,
        name: entry.name ?? null,
        checksum: entryChecksum(entry, this.#engine.dialect),
        appliedAt: entry.index < this.#kept ? null : now,
      }));
    yield* this.#insert(rows);
    this.#written = version;
    this.#hasUndone = false;
    if (this.#repeated.length > 0) yield* recordRepeated(this.#engine, this.#repeated.splice(0));
  }

  /** Puts these rows in place of all that there are. A gap counts for a version too. */
  *rewrite(rows: readonly (Omit<HistoryRow, "index"> | undefined)[]): Task<void> {
    yield* this.#writeVersion(this.version = rows.length);
    yield* this.#engine.makeHistory();
    yield* this.#deleteAfter(0);
    yield* this.#insert(rows.flatMap((row, index) => row ? { ...row, index } : []));
  }

  *#writeVersion(version: number): Task<void> {
    const { connection, writesUserVersion } = this.#engine;
    // A pragma takes no parameter.
    if (writesUserVersion) yield* execute(connection, `PRAGMA main.user_version = ${version}`);
  }

  #deleteAfter(version: number): Task<void> {
    const { connection, historyTable } = this.#engine;
    return execute(connection, `DELETE FROM ${historyTable} WHERE version > ${version}`);
  }

  *#insert(rows: readonly HistoryRow[]): Task<void> {
    const { connection, historyTable, placeholder } = this.#engine;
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
}

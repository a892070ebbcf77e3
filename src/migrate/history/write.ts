import type { Parameter } from "../core/connection.ts";
import type { Engine } from "../core/engine.ts";
import type { Entry } from "../core/entry.ts";
import { type Task, wait } from "../core/task.ts";
import { entryChecksum } from "./conflicts.ts";
import { readVersion, type State } from "./read.ts";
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
  #written = 0;

  constructor(engine: Engine<Db>, entries: readonly Entry[], state: State) {
    this.version = state.version;
    this.#engine = engine;
    this.#entries = entries;
    this.#state = state;
    this.#keepsHistory = !engine.writesUserVersion || state.history !== undefined ||
      entries.some(({ name }) => name !== undefined);
  }

  /** Counts an entry that has just run. */
  advance(entry: Entry): void {
    if (entry.repeats) this.#repeated.push(entry);
    else this.version = entry.index + 1;
  }

  /** After a commit: whether no other runner has gone on, so that `next` is still to be run. */
  *isCurrent(next: Entry): Task<boolean> {
    if ((yield* readVersion(this.#engine)) !== this.version) return false;
    return !next.repeats || (yield* changedAmong(this.#engine, [next])).length > 0;
  }

  /** Writes the version, and a row for each entry up to it that has none. */
  *record(version = this.version): Task<void> {
    const { connection, dialect, historyTable, placeholder, writesUserVersion } = this.#engine;
    // A pragma takes no parameter.
    if (writesUserVersion) yield* wait(connection.run(`PRAGMA main.user_version = ${version}`));
    if (!this.#keepsHistory) return;

    yield* this.#engine.makeHistory();
    const now = new Date().toISOString();
    const missing = this.#entries.slice(this.#written, version)
      .filter(({ index }) => !this.#state.history?.has(index));
    for (let first = 0; first < missing.length; first += ROWS_PER_INSERT) {
      const parameters: Parameter[] = [];
      const rows = missing.slice(first, first + ROWS_PER_INSERT).map((entry) => {
        const appliedAt = entry.index < this.#state.version ? null : now;
        const checksum = entryChecksum(entry, dialect);
        const n = parameters.push(entry.index + 1, entry.name ?? null, checksum, appliedAt);
        return `(${[n - 3, n - 2, n - 1, n].map(placeholder)})`;
      });
      yield* wait(connection.run(
        `INSERT INTO ${historyTable} (version, name, checksum, applied_at) VALUES ${rows}`,
        parameters,
      ));
    }
    this.#written = version;
    if (this.#repeated.length > 0) yield* recordRepeated(this.#engine, this.#repeated.splice(0));
  }
}

import type { Parameter } from "../core/connection.ts";
import type { Engine } from "../core/engine.ts";
import type { Entry } from "../core/entry.ts";
import type { Step } from "../core/step.ts";
import { type Task, wait } from "../core/task.ts";
import { entryChecksum } from "./conflicts.ts";
import type { State } from "./read.ts";
import { recordRepeated } from "./repeatables.ts";

// Four parameters a row, and old builds of SQLite take 999.
const ROWS_PER_INSERT = 200;

/** Writes a run's progress into the open transaction: the version, and the history's rows. */
export class HistoryWriter<Db> {
  readonly #engine: Engine<Db>;
  readonly #entries: readonly Entry[];
  readonly #state: State;
  readonly #keepsHistory: boolean;
  #written = 0;

  constructor(engine: Engine<Db>, entries: readonly Entry[], state: State) {
    this.#engine = engine;
    this.#entries = entries;
    this.#state = state;
    this.#keepsHistory = !engine.writesUserVersion || state.history !== undefined ||
      entries.some(({ name }) => name !== undefined);
  }

  /** Records that the first `version` entries are applied. */
  *record(version: number): Task<void> {
    const { connection, dialect, historyTable, placeholder, writesUserVersion } = this.#engine;
    // A repeatable migration has the last entry's index, and comes after that entry.
    version = Math.max(version, this.#written, this.#state.version);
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
  }

  /** Records the repeatable migrations among these steps, which have run. */
  *recordRepeatables(steps: readonly Step[]): Task<void> {
    const repeatables = steps.flatMap(({ entry }) => entry.repeats ? [entry] : []);
    if (repeatables.length === 0) return;
    yield* this.#engine.makeHistory();
    yield* recordRepeated(this.#engine, repeatables);
  }
}

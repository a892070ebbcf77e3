import { type Engine, HISTORY_TABLE } from "../core/engine.ts";
import { type Task, wait } from "../core/task.ts";
import { MigrationError } from "../error.ts";

/** A row of the history table. */
export interface HistoryRow {
  readonly index: number;
  readonly name: string | null;
  readonly checksum: string | null;
  readonly appliedAt: string | null;
}

/** The rows by their entry's index. An entry applied before the table was made has none. */
export type History = ReadonlyMap<number, HistoryRow>;

/** How far a database has come. */
export interface State {
  readonly version: number;
  /** Undefined if there is no history table. */
  readonly history: History | undefined;
  /** The last version in the history table. */
  readonly recorded: number;
  readonly tables: readonly string[];
}

/**
 * Needs no lock. The version is read last, so a commit between the reads leaves the history
 * behind the version, which is allowed, and never ahead of it, which is refused.
 */
export function* readState<Db>(engine: Engine<Db>): Task<State> {
  const tables = yield* engine.tables();
  let history: Map<number, HistoryRow> | undefined;
  let recorded = 0;
  if (tables.includes(HISTORY_TABLE)) {
    history = new Map();
    const rows = yield* wait(engine.connection.query(
      `SELECT version, name, checksum, applied_at FROM ${engine.historyTable} ORDER BY version`,
    ));
    for (const [version, name, checksum, appliedAt] of rows) {
      recorded = Number(version);
      history.set(recorded - 1, { index: recorded - 1, name, checksum, appliedAt } as HistoryRow);
    }
  }
  const stored = yield* engine.userVersion();
  if (stored < 0) {
    throw new MigrationError(
      `Cannot migrate the database: its user_version is ${stored}, which is no count of ` +
        "migrations. Another program may be using that number",
      { code: "database" },
    );
  }
  const version = engine.writesUserVersion ? stored : Math.max(stored, recorded);
  return { version, history, recorded, tables };
}

import { queryRows } from "../core/connection.ts";
import type { Engine, StoredState } from "../core/engine.ts";
import { cannotMigrate, messageOf } from "../core/failure.ts";
import type { Task } from "../core/task.ts";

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

/** Needs no lock, though another runner may then commit between the reads. */
export function* readState(engine: Engine): Task<State> {
  const { tables, rows, userVersion: stored } = yield* engine.readAll?.() ?? readEach(engine);
  const history = rows && new Map(rows.map(([version, name, checksum, appliedAt]) => {
    const index = Number(version) - 1;
    return [index, { index, name, checksum, appliedAt } as HistoryRow];
  }));
  const recorded = Number(rows?.at(-1)?.[0] ?? 0);
  if (stored < 0) {
    const reason = `its user_version is ${stored}, which cannot be a count ` +
      "of migrations. Another program may be using that number. Use the option historyTable " +
      "(--history-table) to keep the version elsewhere";
    throw cannotMigrate(reason, { code: "database" });
  }
  const version = engine.writesUserVersion ? stored : Math.max(stored, recorded);
  return { version, history, recorded, tables };
}

function* readEach(engine: Engine): Task<StoredState> {
  const tables = yield* engine.tables();
  const rows = (yield* engine.hasHistory()) ? yield* readRows(engine) : undefined;
  return { tables, rows, userVersion: yield* engine.userVersion() };
}

function* readRows({ connection, historyTable }: Engine): Task<unknown[][]> {
  const sql = `SELECT version, name, checksum, applied_at FROM ${historyTable}`;
  try {
    return yield* queryRows(connection, `${sql} WHERE version > 0 ORDER BY version`);
  } catch (cause) {
    if (!/no such column|column .* does not exist/.test(messageOf(cause))) throw cause;
    const reason = `the table ${historyTable} holds something other than ` +
      "evolvebox's history. Give the option historyTable another name";
    throw cannotMigrate(reason, { code: "database", cause });
  }
}

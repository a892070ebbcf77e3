import { type MigrationConnection, queryRows, queryValue } from "../core/connection.ts";
import type { Engine } from "../core/engine.ts";
import { openTransactionError } from "../core/failure.ts";
import type { Settings } from "../core/options.ts";
import { type Task, wait } from "../core/task.ts";
import { escapeText } from "../sql/names.ts";
import { forbidCommit, Savepoints, supervise } from "./functions.ts";
import { settleConstraints } from "./guards/constraints.ts";
import { protectHistory } from "./guards/history.ts";
import { endLeftovers } from "./guards/leftovers.ts";
import { rehearseSequences } from "./guards/sequences.ts";
import { noteDefaults, Session } from "./guards/settings.ts";
import { dropInvalidIndexes, refusePooledSettings } from "./guards/outside.ts";
import { createHistory, historyExists, placeHistory } from "./history_table.ts";
import { RunLock } from "./lock.ts";
import { toPostgresStep } from "./step.ts";

/** PostgreSQL: an advisory lock shuts out other runners, and the history holds the version. */
export function* postgresEngine<Db>(
  connection: MigrationConnection<Db>,
  settings: Settings,
): Task<Engine<Db>> {
  const value = (sql: string) => queryValue(connection, sql);
  // A local setting outlives its statement only inside a transaction. Behind a pooler, the second
  // statement may reach a session that has never heard of it.
  yield* value("SELECT set_config('evolvebox.probe', 'open', true)");
  if ((yield* value("SELECT current_setting('evolvebox.probe', true)")) === "open") {
    throw openTransactionError();
  }
  const { timeout, dryRun, commit } = settings;
  const history = yield* placeHistory(connection, settings);
  const runLock = new RunLock(connection, history);
  const session = new Session(connection, timeout);
  const savepoints = new Savepoints();
  const lent = new Set<string>();

  return {
    connection,
    dialect: "postgres",
    schema: history.listSchema,
    historyTable: history.qualified,
    writesUserVersion: false,
    asynchronous: true,
    timeout,
    placeholder: (position) => `$${position}`,
    *tables() {
      const sql = `SELECT tablename::text FROM pg_catalog.pg_tables
        WHERE schemaname = ${escapeText(history.listSchema)}`;
      return (yield* queryRows<string[]>(connection, sql)).flat();
    },
    hasHistory: () => historyExists(connection, history),
    makeHistory: () => createHistory(connection, history),
    userVersion: () => wait(0),
    toStep: (entry) => toPostgresStep(entry, commit === "each" && !dryRun),
    *lock() {
      yield* runLock.take();
      if (runLock.isHeld) return;
      yield* session.save();
      yield* session.limitWaits();
    },
    *guards([{ outside }]) {
      return [
        outside && dropInvalidIndexes(connection),
        outside && runLock.isPooled && refusePooledSettings(connection),
        settleConstraints(connection, settings),
        session.guard(!runLock.isPooled),
        noteDefaults(connection, session.defaults),
        yield* endLeftovers(connection, settings, lent),
        yield* protectHistory(connection, history, settings),
        dryRun && rehearseSequences(connection),
        runLock,
      ].filter((guard) => !!guard);
    },
    aroundFunction: (_entry, work) =>
      supervise(connection, runLock.isHeld ? undefined : savepoints, work),
    watch: () => forbidCommit(connection),
  };
}

import { type Connection, queryRows, queryValue } from "../core/connection.ts";
import type { Engine } from "../core/engine.ts";
import { openTransactionError } from "../core/failure.ts";
import type { Settings } from "../core/options.ts";
import { type Task, wait } from "../core/task.ts";
import { escapeText } from "../sql/names.ts";
import { forbidCommit, Savepoints, supervise } from "./functions.ts";
import { settleConstraints } from "./guards/constraints.ts";
import { protectHistory } from "./guards/history.ts";
import { endLeftovers } from "./guards/leftovers.ts";
import { sendOutside } from "./guards/outside.ts";
import { rehearseSequences } from "./guards/sequences.ts";
import { noteDefaults, Session } from "./guards/settings.ts";
import { createHistory, historyExists, placeHistory } from "./history_table.ts";
import { RunLock } from "./lock.ts";
import { Retries } from "./retries.ts";
import { toPostgresStep } from "./step.ts";
import { lockWarnings } from "./warnings.ts";

/** PostgreSQL: an advisory lock shuts out other runners, and the history holds the version. */
export function* postgresEngine(connection: Connection, settings: Settings): Task<Engine> {
  const value = (sql: string) => queryValue(connection, sql);
  // A local setting outlives its statement only inside a transaction. Behind a pooler, the second
  // statement may reach a session that has never heard of it.
  yield* value("SELECT set_config('evolvebox.probe', 'open', true)");
  if ((yield* value("SELECT current_setting('evolvebox.probe', true)")) === "open") {
    throw openTransactionError();
  }
  const { dryRun, commit } = settings;
  const history = yield* placeHistory(connection, settings);
  const runLock = new RunLock(connection, history);
  const session = new Session(connection, settings);
  const savepoints = new Savepoints();
  const lent = new Set<string>();
  const retries = new Retries(settings.retries);
  // What a batch leaves in the session, and a rollback does not take back.
  let undoBatch: (() => Task<void>) | undefined, isRetry = false;

  return {
    connection,
    settings,
    dialect: "postgres",
    schema: history.listSchema,
    historyTable: history.qualified,
    writesUserVersion: false,
    warnings: retries.notes,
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
      session.isPooled = runLock.isPooled;
      yield* session.save();
      yield* session.limitWaits();
    },
    *guards(steps) {
      if (isRetry) yield* undoBatch?.() ?? [];
      isRetry = false;
      const leftovers = yield* endLeftovers(connection, lent);
      // A dry run starts again from its first batch.
      const defaults = new Map(dryRun ? [] : session.defaults);
      undoBatch = () => {
        session.defaults = defaults;
        return leftovers.undo();
      };
      const entries = steps.map(({ entry }) => entry);
      return [
        steps[0].outside && sendOutside(connection, session, retries),
        settleConstraints(connection, settings),
        session,
        noteDefaults(connection, session),
        leftovers,
        yield* protectHistory(connection, history, settings),
        dryRun && rehearseSequences(connection),
        runLock,
        { warnings: lockWarnings(entries, commit) },
      ].filter((guard) => !!guard);
    },
    warningsFor: (entries) => lockWarnings(entries, commit),
    retryDelay(error, batch) {
      // A step outside the transaction has had its retries, and may have committed something.
      if (batch[0].outside) return undefined;
      isRetry = true;
      const failed = batch.find(({ entry }) => entry.index === error.index);
      return retries.delayAfter(error, failed?.entry);
    },
    aroundFunction: (_entry, work) =>
      supervise(connection, runLock.isHeld ? undefined : savepoints, work),
    watch: () => forbidCommit(connection),
  };
}

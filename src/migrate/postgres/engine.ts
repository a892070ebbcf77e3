import { type MigrationConnection, queryRows, queryValue } from "../core/connection.ts";
import { type Engine, quietly } from "../core/engine.ts";
import { openTransactionError } from "../core/failure.ts";
import type { Settings } from "../core/options.ts";
import { type Task, wait } from "../core/task.ts";
import { escapeText } from "../sql/names.ts";
import { createHistory, historyExists, placeHistory } from "./history_table.ts";
import { toPostgresStep } from "./step.ts";

/** "evolvebx" in ASCII. Every release must use the same key, or two could migrate at once. */
const LOCK = "7311153556716085880";
const LONGEST_LOCK_TIMEOUT = 0x7fff_ffff;

/** PostgreSQL: an advisory lock shuts out other runners, and the history holds the version. */
export function* postgresEngine<Db>(
  connection: MigrationConnection<Db>,
  settings: Settings,
): Task<Engine<Db>> {
  const { timeout, dryRun } = settings;
  const value = (sql: string) => queryValue(connection, sql);

  // A local setting outlives its statement only inside a transaction.
  yield* value("SELECT set_config('evolvebox.probe', 'open', true)");
  if ((yield* value("SELECT current_setting('evolvebox.probe', true)")) === "open") {
    throw openTransactionError();
  }
  const history = yield* placeHistory(connection, settings);

  return {
    connection,
    dialect: "postgres",
    historyTable: history.qualified,
    writesUserVersion: false,
    asynchronous: true,
    timeout,
    placeholder: (position) => `$${position}`,
    toStep: toPostgresStep,
    // A dry run never reaches the commit that checks deferred constraints.
    guards: () =>
      wait(dryRun ? [{ check: () => wait(connection.run("SET CONSTRAINTS ALL IMMEDIATE")) }] : []),
    *tables() {
      const sql = `SELECT tablename::text FROM pg_catalog.pg_tables
        WHERE schemaname = ${escapeText(history.home)} OR tablename = '__drizzle_migrations'`;
      return (yield* queryRows<string[]>(connection, sql)).flat();
    },
    hasHistory: () => historyExists(connection, history),
    makeHistory: () => createHistory(connection, history),
    userVersion: () => wait(0),
    *lock() {
      yield* wait(connection.begin(false));
      // Not the waiting form: CREATE INDEX CONCURRENTLY in the holder waits for every open
      // statement, so it would deadlock with one that waits for the holder.
      if (Number(yield* value(`SELECT pg_try_advisory_xact_lock(${LOCK})::int`)) !== 1) {
        throw Object.assign(new Error("another process is migrating"), { code: "55P03" });
      }
      const limit = Math.min(Math.max(Math.ceil(timeout), 1), LONGEST_LOCK_TIMEOUT);
      yield* value(
        `SELECT set_config('lock_timeout', '${limit}', true)
          WHERE current_setting('lock_timeout') = '0'`,
      );
    },
    *watch() {
      const id = BigInt(String(yield* value("SELECT txid_current()::text")));
      return {
        *fate() {
          const status = yield* value(`SELECT txid_status(${id})`);
          if (status === "in progress") return "open";
          return status === "committed" ? status : "rolled back";
        },
        commitRest: () => wait(connection.commit()),
      };
    },
    *holdingLock(_step, work) {
      // Granted at once: this session's transaction already holds the same key.
      yield* wait(connection.run(`SELECT pg_advisory_lock(${LOCK})`));
      const unlock = () => connection.run(`SELECT pg_advisory_unlock(${LOCK})`);
      try {
        yield* work;
      } catch (error) {
        yield* quietly(() => connection.rollback());
        yield* quietly(unlock);
        throw error;
      }
      yield* wait(unlock());
    },
  };
}

import { type Connection, execute, queryRows, queryValue } from "../core/connection.ts";
import { type Engine, HISTORY_COLUMNS, HISTORY_TABLE, patiently } from "../core/engine.ts";
import { versionAfter } from "../core/entry.ts";
import { entryFailure, withOutcome } from "../core/failure.ts";
import { refusal } from "../core/step.ts";
import type { Settings } from "../core/options.ts";
import { type Task, wait } from "../core/task.ts";
import { quoteText } from "../sql/names.ts";
import type { Statement } from "../sql/statements.ts";
import { quoteName } from "../sql/tokenizer.ts";
import { refuseUnsupported } from "./cloudflare/limits.ts";
import { keepTransaction, watchTransaction } from "./functions.ts";
import type { Inspector } from "./guards/compatibility.ts";
import { skipDumpedTables } from "./guards/dumps.ts";
import { guardsOf } from "./guards/mod.ts";
import { turnsKeysOff } from "./guards/orphans.ts";
import { Catalogue, NOT_RESERVED } from "./schema/catalogue.ts";
import { keysAreOn } from "./schema/orphans.ts";
import { SqliteStep } from "./step.ts";

const KEYS_STAY_ON = 'this turns foreign keys off, but foreignKeys: "keep" leaves them on, so a ' +
  'cascade could delete rows. Use "auto"';

/** The engine for every kind of SQLite. */
export function sqliteEngine(
  connection: Connection,
  settings: Settings,
  reporter?: Inspector,
): Engine<SqliteStep> {
  const { timeout, historyTable: chosen } = settings, host = connection.sqliteHost;
  const schema = quoteName(chosen?.schema ?? "main"), name = chosen?.name ?? HISTORY_TABLE;
  const historyTable = chosen ? `${schema}.${quoteName(name)}` : `main.${name}`;
  const keys = { usually: false, now: false };
  const temporary = new Set<string>();

  /** Runs statements that SQLite does not take in a transaction. */
  function* runOutside(step: SqliteStep, statements: Statement[], outcome?: string): Task<void> {
    for (const statement of statements) {
      try {
        // A change of journal mode fails at once against a writer, whatever the busy timeout.
        yield* patiently(timeout, () => execute(connection, statement.text));
      } catch (cause) {
        const error = entryFailure(step.entry, cause, statement);
        throw outcome ? withOutcome(error, outcome, "committed") : error;
      }
    }
  }

  return {
    connection,
    dialect: "sqlite",
    schema: "main",
    historyTable,
    writesUserVersion: host === "file" && !chosen,
    settings,
    placeholder: () => "?",
    toStep(entry) {
      const step = new SqliteStep(entry);
      if (host === "cloudflare") refuseUnsupported(step);
      return step;
    },
    // SQLite fixes the page size and the like when it writes a file's first page.
    prepareEmpty: (first) => runOutside(first, first.fileFormat),
    *guards(steps) {
      // SQL that turns foreign keys off counts on no cascade, and would lose rows to one.
      const ignored = keys.now && steps.find(({ keysOff }) => keysOff);
      if (ignored) throw refusal(ignored.entry, ignored.keysOff!, KEYS_STAY_ON);
      const catalogue = new Catalogue(connection);
      const context = { connection, settings, steps, catalogue, keys, temporary, reporter };
      const guards = yield* guardsOf({ ...context, found: { breaks: [], warnings: [] } });
      return [...guards, skipDumpedTables(this)];
    },
    *finish(steps) {
      const version = versionAfter(steps.at(-1)!.entry);
      const outcome = `The migrations are committed, and the database is at version ${version}. ` +
        "This statement runs after the commit, and no later run will repeat it or those that " +
        "wait behind it";
      for (const step of steps) yield* runOutside(step, step.deferred, outcome);
    },
    *tables() {
      const sql = "SELECT name FROM main.sqlite_master WHERE type = 'table'" +
        (host === "cloudflare" ? ` AND ${NOT_RESERVED}` : "");
      return (yield* wait(connection.query(sql))).map(([name]) => String(name));
    },
    *hasHistory() {
      const sql = `SELECT 1 FROM ${schema}.sqlite_master
        WHERE type = 'table' AND name = ${quoteText(name)} COLLATE NOCASE`;
      return (yield* queryRows(connection, sql)).length > 0;
    },
    makeHistory: () =>
      execute(connection, `CREATE TABLE IF NOT EXISTS ${historyTable} ${HISTORY_COLUMNS}`),
    *userVersion() {
      if (chosen || host === "cloudflare") return 0;
      return Number(yield* queryValue(connection, "PRAGMA user_version"));
    },
    *lock(steps) {
      const keysOff = turnsKeysOff(steps, settings);
      const usually = keysOff && (yield* keysAreOn(connection));
      yield* wait(connection.begin(keysOff));
      keys.now = yield* keysAreOn(connection);
      keys.usually = usually || keys.now;
      if (keysOff && keys.now) {
        throw new Error(
          "foreign keys cannot be turned off on this connection, so a dropped table could make " +
            "its children lose rows. End any transaction of your own first",
        );
      }
    },
    aroundFunction: ({ opaque }, work) =>
      opaque && host === "file" ? keepTransaction(Object(connection.handle), work) : work,
    watch: () => watchTransaction(connection),
  };
}

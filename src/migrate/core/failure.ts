import { MigrationError } from "../error.ts";
import type { Statement } from "../sql/statements.ts";
import { lineAt } from "../sql/tokenizer.ts";
import { type Entry, label } from "./entry.ts";

type Code = MigrationError["code"];
type Details = ConstructorParameters<typeof MigrationError>[1];

const DEFERRED_KEY_FAILED = "23503";
const CONNECTION_CODES =
  /^(08...|57P0.|E(CONN\w+|PIPE|TIMEDOUT|NOTFOUND|AI_AGAIN|HOSTUNREACH|NETUNREACH)|HRANA_\w+|CLIENT_CLOSED|CONNECTION_(CLOSED|ENDED|DESTROYED)|CONNECT_TIMEOUT) /;
const CONNECTION_MESSAGES =
  /Connection terminated|is not queryable|Network connection lost|fetch failed/;
const LOST = "the connection to the server failed. Run again to finish";
const KNOWN: readonly (readonly [RegExp, Code, string])[] = [
  [
    /^55P03 (?!another process)/,
    "locked",
    "another session held a lock on a table for too long. Run again, or set the options retries " +
    "(--retries) and lockTimeout (--lock-timeout)",
  ],
  [
    /database is locked|^55P03 /,
    "locked",
    "another connection held a lock for longer than the timeout. Run again, or raise the timeout",
  ],
  [
    /TRANSACTION_TIMEOUT|TRANSACTION_BUSY|[Tt]ransaction timed out/,
    "locked",
    "the server ended the transaction, because it took too long while another writer waited. " +
    'Run again, or use the option commit: "each" (--commit each)',
  ],
  [/STREAM_EXPIRED|stream has expired|^SERVER_ERROR |[Ii]nvalid baton/, "connection", LOST],
  [
    /savepoint "evolvebox_\d+" does not exist|parameter "evolvebox_no_commit"/,
    "invalid",
    "it tried to end the transaction that all pending migrations share. Give each COMMIT or " +
    "ROLLBACK a BEGIN of its own, one at a time, or mark the entry with `transaction: false`",
  ],
  [
    /^(25001|2D000) /,
    "failed",
    "this cannot run in the transaction that all pending migrations share. Give it a migration of " +
    'its own, with `transaction: false` or, in a file, the comment "-- no-transaction"',
  ],
  [
    /^53200 out of shared memory/,
    "failed",
    "one transaction holds the locks of all pending migrations, and the server has no room for " +
    'more. Use the option commit: "each" (--commit each), without a dry run',
  ],
  [
    /^55P04 |^55006 .*pending trigger events/,
    "failed",
    "this needs an earlier statement to be committed. If that is in an earlier migration, use the " +
    'option commit: "each" (--commit each), without a dry run. If it is in this one, add the ' +
    'comment "-- no-transaction"',
  ],
  [
    /cannot start a transaction within a transaction/,
    "failed",
    "a migration already runs in a transaction. Leave out its own, or use a SAVEPOINT",
  ],
  [
    /database .* is already in use/,
    "failed",
    "a DETACH waits for the commit. If an earlier migration attached this name, use the option " +
    'commit: "each" (--commit each)',
  ],
  [
    /error in (view|trigger) .*: no such table/,
    "failed",
    "a view or a trigger uses a table that is gone. To rebuild a table, first drop the views and " +
    "triggers that use it, and create them again afterwards",
  ],
  [
    /not authorized.*SQLITE_AUTH/,
    "failed",
    "the host forbids this statement, as Cloudflare does most pragmas. Remove it",
  ],
  [
    /D1 DB.* exceeded|Too many (API requests|subrequests)/,
    "database",
    "the run went past D1's limits. Apply fewer migrations at a time with the option `to`, and " +
    "change the rows of a large table in several migrations",
  ],
  [/file is not a database/, "database", "the file is not a SQLite database, or is encrypted"],
  [/database or disk is full|^53100 /, "database", "the disk is full. Make room and run again"],
  [/attached databases - max 0/, "failed", "run Deno with -A, which VACUUM and ATTACH need"],
  [/disk I\/O error/, "database", "the disk failed, or is full"],
  [/readonly database|^25006 /, "database", "the database is read-only. Open it for writing"],
  [/disk image is malformed/, "database", "the database file is damaged. Restore it from a backup"],
  [CONNECTION_CODES, "connection", LOST],
  [CONNECTION_MESSAGES, "connection", LOST],
];

/** The text of anything thrown, without the copy of the statement that Deno appends. */
export function messageOf(error: unknown, statement?: Statement): string {
  const { message, severity, detail, hint } = Object(error);
  if (typeof message !== "string") {
    return typeof error === "object" && error !== null ? "it threw an object" : String(error);
  }
  // PostgreSQL's DETAIL names the row or the object that is in the way, and its HINT a remedy.
  const more = severity ? [detail, hint && `Hint: ${hint}`].filter(Boolean) : [];
  if (more.length > 0) {
    return [message, ...more.map((text) => `${text}`.replace(/\.$/, ""))].join(". ");
  }
  const copy = statement ? message.lastIndexOf(` in ${statement.text} at offset `) : -1;
  return copy < 0 ? message : message.slice(0, copy);
}

/** Bun has PostgreSQL's code in `errno`, and puts a prefix before its own. */
function codeOf(error: unknown): string {
  const { code, errno } = Object(error);
  return typeof errno === "string" ? errno : String(code).replace(/^ERR_POSTGRES_/, "");
}

/** Recognises the failures that have a known remedy. Any other gets the code `otherwise`. */
function diagnose(error: unknown, otherwise: Code, statement?: Statement) {
  const message = messageOf(error, statement), text = `${codeOf(error)} ${message}`;
  const [, code = otherwise, remedy] = KNOWN.find(([pattern]) => pattern.test(text)) ?? [];
  return { code, reason: remedy ? `${remedy} (${message})` : message };
}

/** Whether trying again later may help. */
export function isBusy(error: unknown): boolean {
  return diagnose(error, "failed").code === "locked";
}

/** Whether the failure is the database's or the connection's, and no fault of any statement. */
export function isOutage(error: unknown): boolean {
  return diagnose(error, "failed").code !== "failed";
}

/** An error about one entry, and about the statement at `offset` in its SQL. */
export function entryError(
  entry: Entry,
  reason: string,
  { offset, ...details }: { code: Code; offset?: number; cause?: unknown },
): MigrationError {
  const { index, sql = "" } = entry;
  const line = offset === undefined ? undefined : lineAt(sql, offset);
  const place = line === undefined ? label(entry) : `${label(entry)}, line ${line}`;
  return new MigrationError(`Cannot apply ${place}: ${reason}`, { ...details, index, line });
}

/** Wraps what an entry's statement or function threw. */
export function entryFailure(entry: Entry, cause: unknown, statement?: Statement): MigrationError {
  const { code, reason } = diagnose(cause, "failed", statement);
  return entryError(entry, reason, { code, offset: statement?.offset, cause });
}

/** Wraps what the database threw outside any entry. */
export function databaseFailure(cause: unknown): MigrationError {
  if (cause instanceof MigrationError) return cause;
  const otherwise = codeOf(cause) === DEFERRED_KEY_FAILED ? "foreign-key" : "database";
  const { code, reason } = diagnose(cause, otherwise);
  return cannotMigrate(reason, { code, cause });
}

/** The error for what stops a whole run. */
export function cannotMigrate(reason: string, details: Details): MigrationError {
  return new MigrationError(`Cannot migrate the database: ${reason}`, details);
}

/** The same error with one more sentence, which says what state the database is left in. */
export function withOutcome(
  error: MigrationError,
  outcome: string,
  code = error.code,
): MigrationError {
  const { index, line, cause } = error;
  return new MigrationError(`${error.message}. ${outcome}`, { code, index, line, cause });
}

/** The caller's own transaction would swallow ours, and keep foreign keys on. */
export function openTransactionError(): MigrationError {
  const reason = "the connection is in a transaction. Commit or roll it back first";
  return cannotMigrate(reason, { code: "database" });
}

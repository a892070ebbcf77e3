import type { Entry } from "./entry.ts";
import { entryError } from "./failure.ts";
import { classify, type Role, safeguardOf } from "./sql/classify.ts";
import { findParameter } from "./sql/parameters.ts";
import { ScanError, splitStatements, type Statement } from "./sql/statements.ts";
import type { Dialect } from "./sql/tokenizer.ts";

/** A pending entry, taken apart so that it can share a transaction with the others. */
export interface Step<Db = never> {
  readonly entry: Entry<Db>;
  /** What runs in the entry's turn. */
  readonly statements: Statement[];
  /** What must wait until after the commit. */
  readonly deferred: Statement[];
  /** Those of `deferred` that an empty database also gets before the transaction. */
  readonly fileFormat: Statement[];
  /** The pragmas that are put back after it. */
  readonly safeguards: string[];
  /** Its first statement that turns foreign keys off. In a transaction SQLite ignores that. */
  keysOff?: Statement;
  /** Whether a statement turns them on, which is ignored too. */
  keysOn?: boolean;
  /** Whether it drops a table, or is a function and so might. */
  mayDropTable: boolean;
  /** Whether it may take away a table, a view or a column that a view or a trigger uses. */
  mayBreakBodies: boolean;
  /** Whether it runs between two transactions, as PostgreSQL needs for some statements. */
  readonly outside: boolean;
}

const REFUSED: Partial<Record<Role, string>> = {
  "rollback": "this statement would end the transaction that all pending migrations share. " +
    "To undo a part, use SAVEPOINT and ROLLBACK TO",
  "sets-version": "user_version counts the migrations applied, so a migration may not set it",
  "vacuum-into": "VACUUM INTO could only run after the commit, too late for a backup. " +
    "Make the copy before migrating",
  "copy-from-client": "COPY FROM STDIN works only in psql. Use INSERT",
};

/** Scans an entry, and refuses it if it cannot be run safely. */
export function toStep<Db>(entry: Entry<Db>, dialect: Dialect): Step<Db> {
  const step: Step<Db> = {
    entry,
    statements: [],
    deferred: [],
    fileFormat: [],
    safeguards: [],
    mayDropTable: entry.sql === undefined,
    mayBreakBodies: entry.sql === undefined,
    outside: dialect === "postgres" && !entry.transaction,
  };
  // SQL that starts with a COMMIT steps out of its tool's transaction, and ends with a BEGIN.
  let begin: Statement | undefined, opener: Role | undefined;
  for (const statement of scan(entry, dialect)) {
    if (dialect === "sqlite") refuseParameter(entry, statement);
    const safeguard = dialect === "sqlite" && safeguardOf(statement);
    if (safeguard) step.safeguards.push(safeguard);
    step.mayBreakBodies ||= takesAway(statement);
    const role = classify(statement, dialect);
    if (role === "ordinary") {
      step.statements.push(statement);
      continue;
    }
    const refusal = REFUSED[role];
    if (refusal) throw entryError(entry, refusal, { code: "invalid", offset: statement.offset });
    if (role === "begin" || role === "commit") {
      opener ??= role;
      begin = role === "begin" ? begin ?? statement : undefined;
    }
    if (role === "keys-off") step.keysOff ??= statement;
    if (role === "keys-on") step.keysOn = true;
    if (role === "drops-table") step.mayDropTable = true;
    if (role === "file-format") step.fileFormat.push(statement);

    if (role === "deferred" || role === "file-format") step.deferred.push(statement);
    else if (step.outside || (role !== "begin" && role !== "commit")) {
      step.statements.push(statement);
    }
  }
  if (begin && opener === "begin") {
    const reason = "this BEGIN has no COMMIT, so the SQL may have been cut short";
    throw entryError(entry, reason, { code: "invalid", offset: begin.offset });
  }
  return step;
}

/** Whether it is certain to lose no row with foreign keys on. */
export function isSafeWithForeignKeys({ mayDropTable, keysOff }: Step): boolean {
  return !mayDropTable && keysOff === undefined;
}

function takesAway({ verb, text }: Statement): boolean {
  return verb === "DROP" || (verb === "ALTER" && /\b(drop|rename)\b/i.test(text));
}

function refuseParameter(entry: Entry, statement: Statement): void {
  const parameter = findParameter(statement);
  if (parameter === undefined) return;
  const reason =
    `nothing binds the parameter ${parameter.name}, so SQLite would read it as NULL. ` +
    "Write the value in the SQL, or bind it in a function";
  throw entryError(entry, reason, { code: "invalid", offset: parameter.offset });
}

function scan(entry: Entry, dialect: Dialect): Statement[] {
  try {
    return splitStatements(entry.sql ?? "", dialect);
  } catch (error) {
    if (!(error instanceof ScanError)) throw error;
    throw entryError(entry, error.message, { code: "invalid", offset: error.offset });
  }
}

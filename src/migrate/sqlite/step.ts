import type { Entry } from "../core/entry.ts";
import { refusal, scanEntry, type Step } from "../core/step.ts";
import type { Statement } from "../sql/statements.ts";
import { classify, type Role, safeguardOf } from "./classify.ts";
import { refuseParameter } from "./parameters.ts";

/** A step, with what SQLite's guards must know of it. */
export interface SqliteStep<Db = never> extends Step<Db> {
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
}

const REFUSED: Partial<Record<Role, string>> = {
  "sets-version": "user_version counts the migrations applied, so a migration may not set it",
  "vacuum-into": "VACUUM INTO could only run after the commit, too late for a backup. " +
    "Make the copy before migrating",
};

export function toSqliteStep<Db>(entry: Entry<Db>): SqliteStep<Db> {
  const step: SqliteStep<Db> = {
    entry,
    statements: [],
    deferred: [],
    fileFormat: [],
    safeguards: [],
    mayDropTable: entry.opaque,
    mayBreakBodies: entry.opaque,
  };
  for (const { statement, role } of scanEntry(entry, "sqlite", classify)) {
    refuseParameter(entry, statement);
    if (REFUSED[role]) throw refusal(entry, statement, REFUSED[role]);
    const safeguard = safeguardOf(statement);
    if (safeguard) step.safeguards.push(safeguard);
    step.mayBreakBodies ||= takesAway(statement);
    if (role === "keys-off") step.keysOff ??= statement;
    if (role === "keys-on") step.keysOn = true;
    if (role === "drops-table") step.mayDropTable = true;
    if (role === "file-format") step.fileFormat.push(statement);

    if (role === "deferred" || role === "file-format") step.deferred.push(statement);
    else if (role !== "begin" && role !== "commit") step.statements.push(statement);
  }
  return step;
}

function takesAway({ verb, text }: Statement): boolean {
  return verb === "DROP" || (verb === "ALTER" && /\b(drop|rename)\b/i.test(text));
}

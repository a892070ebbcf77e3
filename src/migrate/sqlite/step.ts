import type { Entry } from "../core/entry.ts";
import { refusal, scanEntry, type Step } from "../core/step.ts";
import type { Statement } from "../sql/statements.ts";
import { classify, type Role } from "./classify.ts";
import { refuseParameter } from "./parameters.ts";
import { type Target, targetOf } from "./target.ts";

/** A step, with what SQLite's guards must know of it. */
export interface SqliteStep<Db = never> extends Step<Db> {
  /** What must wait until after the commit. */
  readonly deferred: Statement[];
  /** Those of `deferred` that an empty database also gets before the transaction. */
  readonly fileFormat: Statement[];
  /** What each statement changes. */
  readonly targets: Map<Statement, Target>;
  /** Its first statement that turns foreign keys off. In a transaction SQLite ignores that. */
  keysOff?: Statement;
  /** Whether a statement turns them on, which is ignored too. */
  keysOn?: boolean;
  /** Whether it drops a table, or is a function and so might. */
  mayDropTable: boolean;
  /** What it drops, or renames, or takes a column from. A view or a trigger may use that. */
  readonly takesAway: string[];
  /** Whether it could lose rows, or change its meaning, if SQLite had foreign keys on. */
  needsKeysOff: boolean;
  /** Whether it may put off every key's check until the commit. */
  readonly defersKeys: boolean;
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
    targets: new Map(),
    mayDropTable: entry.opaque,
    takesAway: [],
    needsKeysOff: false,
    defersKeys: /defer_foreign_keys/i.test(entry.text),
  };
  for (const { statement, role } of scanEntry(entry, "sqlite", classify)) {
    refuseParameter(entry, statement);
    if (REFUSED[role]) throw refusal(entry, statement, REFUSED[role]);
    const target = targetOf(statement);
    if (target) step.targets.set(statement, target);
    if (target && takesAway(target)) step.takesAway.push(target.name);
    if (role === "keys-off") step.keysOff ??= statement;
    if (role === "keys-on") step.keysOn = true;
    if (role === "drops-table") step.mayDropTable = true;
    if (role === "file-format") step.fileFormat.push(statement);

    if (role === "deferred" || role === "file-format") step.deferred.push(statement);
    else if (role !== "begin" && role !== "commit") step.statements.push(statement);
  }
  // Under that pragma, whether a key follows a renamed parent depends on keys being on.
  const renamesAsOfOld = step.takesAway.length > 0 &&
    /legacy_alter_table[^]*\bRENAME\b/i.test(entry.text);
  step.needsKeysOff = step.mayDropTable || step.keysOff !== undefined || renamesAsOfOld;
  return step;
}

function takesAway({ action, rest }: Target): boolean {
  return action === "DROP" || (action === "ALTER" && rest[0] !== "ADD");
}

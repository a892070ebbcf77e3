import type { Entry } from "../core/entry.ts";
import { refusal, scanEntry, type Step } from "../core/step.ts";
import type { Statement } from "../sql/statements.ts";
import { classify, type Role } from "./classify.ts";
import { refuseParameter } from "./parameters.ts";
import { type Target, targetOf } from "./target.ts";

/** A step, with what SQLite's guards must know of it. */
export class SqliteStep<Db = never> implements Step<Db> {
  readonly entry: Entry<Db>;
  readonly statements: Statement[] = [];
  /** What must wait until after the commit. */
  readonly deferred: Statement[] = [];
  /** Those of `deferred` that an empty database also gets before the transaction. */
  readonly fileFormat: Statement[] = [];
  /** What it drops, or renames, or takes a column from. A view or a trigger may use that. */
  readonly takesAway: string[] = [];
  /** Its first statement that turns foreign keys off. In a transaction SQLite ignores that. */
  keysOff: Statement | undefined;
  /** Whether a statement turns them on, which is ignored too. */
  keysOn = false;
  /** Whether it drops a table that something may refer to, or is a function and so might. */
  mayDropTable: boolean;
  /** Whether it could lose rows, or change its meaning, if SQLite had foreign keys on. */
  needsKeysOff = false;
  /** Whether it may put off every key's check until the commit. */
  readonly defersKeys: boolean;
  #targets: Map<Statement, Target> | undefined;

  constructor(entry: Entry<Db>) {
    this.entry = entry;
    this.mayDropTable = entry.opaque;
    this.defersKeys = /defer_foreign_keys/i.test(entry.text);
  }

  /** What each statement changes. Most runs never ask. */
  get targets(): ReadonlyMap<Statement, Target> {
    if (this.#targets) return this.#targets;
    this.#targets = new Map();
    for (const statement of this.statements) {
      const target = targetOf(statement);
      if (target) this.#targets.set(statement, target);
    }
    return this.#targets;
  }

  /** Whether it has a statement with one of these verbs, or is a function and so might. */
  mayRun(...verbs: string[]): boolean {
    return this.entry.opaque || this.statements.some(({ verb }) => verbs.includes(verb));
  }
}

const REFUSED: Partial<Record<Role, string>> = {
  "sets-version": "user_version counts the migrations applied, so a migration may not set it",
  "vacuum-into": "VACUUM INTO could only run after the commit, too late for a backup. " +
    "Make the copy before migrating",
};

export function toSqliteStep<Db>(entry: Entry<Db>): SqliteStep<Db> {
  const step = new SqliteStep(entry);
  for (const { statement, role } of scanEntry(entry, "sqlite", classify)) {
    refuseParameter(entry, statement);
    if (REFUSED[role]) throw refusal(entry, statement, REFUSED[role]);
    const mayTake = statement.verb === "DROP" ||
      (statement.verb === "ALTER" && /\b(drop|rename)\b/i.test(statement.text));
    const target = mayTake && targetOf(statement);
    if (target) step.takesAway.push(target.name);
    if (role === "keys-off") step.keysOff ??= statement;
    if (role === "keys-on") step.keysOn = true;
    if (role === "drops-table") step.mayDropTable = true;
    if (role === "file-format") step.fileFormat.push(statement);

    if (role === "deferred" || role === "file-format") step.deferred.push(statement);
    else if (role !== "begin" && role !== "commit") step.statements.push(statement);
  }
  // Under that pragma, whether a key follows a renamed parent depends on keys being on.
  step.needsKeysOff = step.mayDropTable || step.keysOff !== undefined ||
    (step.takesAway.length > 0 && /legacy_alter_table[^]*\bRENAME\b/i.test(entry.text));
  if (step.takesAway.length > 0 && dropsOnlyScratch(step)) {
    step.takesAway.length = 0;
    step.mayDropTable = false;
  }
  return step;
}

/** Whether all that it takes away is tables that it has made itself, which nothing can miss. */
function dropsOnlyScratch({ entry, targets }: SqliteStep): boolean {
  const made = new Set<string>();
  for (const { action, kind, name } of targets.values()) {
    if (action === "ALTER" || (action === "DROP" && (kind !== "TABLE" || !made.has(name)))) {
      return false;
    }
    if (action === "CREATE" && kind === "TABLE") made.add(name);
  }
  return !/\b(REFERENCES|NOT\s+EXISTS|ROLLBACK)\b/i.test(entry.text);
}

import type { Entry } from "../core/entry.ts";
import { refusal, scanEntry, type Step } from "../core/step.ts";
import type { Statement } from "../sql/statements.ts";
import { Tokenizer, tokensOf } from "../sql/tokenizer.ts";
import { type Change, changeOf, makesTable, removesTable } from "./change.ts";
import { classify, type Role } from "./classify.ts";

const REFUSED: Partial<Record<Role, string>> = {
  "sets-version": "user_version counts the migrations applied, so a migration may not set it",
  "vacuum-into": "VACUUM INTO could only run after the commit, too late for a backup. " +
    "Make the copy before migrating",
};

/** A step, with what SQLite's guards must know of it. */
export class SqliteStep implements Step {
  readonly entry: Entry;
  readonly statements: Statement[] = [];
  /** What must wait until after the commit. */
  readonly deferred: Statement[] = [];
  /** Those of `deferred` that an empty database also gets before the transaction. */
  readonly fileFormat: Statement[] = [];
  /** What it drops, or renames, or takes a column from. A view or a trigger may use that. */
  readonly takesAway: string[] = [];
  /** Where it turns foreign keys on or off. In a transaction SQLite ignores that. */
  readonly keySwitches: { offset: number; on: boolean }[] = [];
  /** The first that turns them off. */
  readonly keysOff: { offset: number } | undefined;
  /** Whether it drops a table, or is a function and so might. */
  readonly mayDropTable: boolean;
  /** Whether it could lose rows, or change its meaning, if SQLite had foreign keys on. */
  readonly needsKeysOff: boolean;
  /** Whether it may put off every key's check until the commit. */
  readonly defersKeys: boolean;
  /** Whether it may add a constraint that the database does not check against the rows. */
  readonly addsUnchecked: boolean;
  #changes: Map<Statement, Change | undefined> | undefined;

  /** Scans an entry, and refuses it if it cannot be run safely. */
  constructor(entry: Entry) {
    this.entry = entry;
    this.mayDropTable = entry.opaque;
    this.defersKeys = /defer_foreign_keys/i.test(entry.text);
    this.addsUnchecked = entry.opaque && /\bALTER\s+COLUMN\b|writable_schema/i.test(entry.text);
    for (const { statement, role } of scanEntry(entry, "sqlite", classify)) {
      const { verb, text, offset } = statement;
      refuseParameter(entry, statement);
      if (REFUSED[role]) throw refusal(entry, statement, REFUSED[role]);
      const mayTake = verb === "DROP" || (verb === "ALTER" && /\b(drop|rename)\b/i.test(text));
      const change = mayTake && changeOf(statement);
      if (change) this.takesAway.push(change.name);
      this.addsUnchecked ||= addsUnchecked(statement);
      if (role.startsWith("keys-")) this.keySwitches.push({ offset, on: role === "keys-on" });
      if (role === "drops-table") this.mayDropTable = true;
      if (role === "file-format") this.fileFormat.push(statement);

      if (role === "deferred" || role === "file-format") this.deferred.push(statement);
      else if (role !== "begin" && role !== "commit") this.statements.push(statement);
    }
    this.keysOff = this.keySwitches.find(({ on }) => !on);
    // Under that pragma, whether a key follows a renamed parent depends on keys being on.
    this.needsKeysOff = this.mayDropTable || this.keysOff !== undefined ||
      (this.takesAway.length > 0 && /legacy_alter_table[^]*\bRENAME\b/i.test(entry.text));
  }

  /** What one of its statements changes. Most runs never ask. */
  changeOf(statement: Statement): Change | undefined {
    this.#changes ??= new Map(this.statements.map((each) => [each, changeOf(each)]));
    return this.#changes.get(statement);
  }

  get changes(): Change[] {
    return this.statements.flatMap((statement) => this.changeOf(statement) ?? []);
  }

  /** The names that it changes, from before and after a rename. Of a function they are unknown. */
  get tables(): string[] | undefined {
    const names = this.changes.flatMap(({ name, renamedTo }) => [name, renamedTo ?? name]);
    return this.entry.opaque ? undefined : [...new Set(names)];
  }

  /** Whether its SQL has left foreign keys on, or turned them on again, at this statement. */
  hasKeysOnAt({ offset }: Statement): boolean {
    return this.keySwitches.findLast((it) => it.offset < offset)?.on ?? true;
  }

  /** Whether a change takes away a table whose name a later one gives to another. */
  rebuilds(change: Change): boolean {
    return removesTable(change) &&
      this.changes.some((later) => later.offset > change.offset && makesTable(later, change.name));
  }

  /** Whether it has a statement with one of these verbs, or is a function and so might. */
  mayRun(...verbs: string[]): boolean {
    return this.entry.opaque || this.statements.some(({ verb }) => verbs.includes(verb));
  }
}

/** libSQL's `ALTER COLUMN`, a generated column with a foreign key, or an edit of the schema's text. */
function addsUnchecked({ verb, text }: Statement): boolean {
  if (verb === "PRAGMA") return /writable_schema/i.test(text);
  if (verb !== "ALTER" || !/alter[^]+alter|references/i.test(text)) return false;
  const tokens = tokensOf(text, "sqlite");
  return tokens.includes("ALTER", 1) || (tokens.includes("AS") && tokens.includes("REFERENCES"));
}

// Not the second colon of `x::text`, which is a syntax error and no parameter.
const PARAMETER = /\?\d*|(?:[$@#]|(?<!:):)(?:::)*[\w$\u0080-\uffff]+/y;

function refuseParameter(entry: Entry, { text, offset, verb }: Statement): void {
  if (!/[?$@:#]/.test(text)) return;
  // A module's arguments are handed to it as text.
  if (verb === "CREATE" && tokensOf(text, "sqlite", 2)[1] === "VIRTUAL") return;
  const tokens = new Tokenizer(text, "sqlite");
  while (tokens.next() !== "end") {
    PARAMETER.lastIndex = tokens.start;
    const name = PARAMETER.exec(text)?.[0];
    if (name === undefined) continue;
    const reason = `nothing binds the parameter ${name}, so SQLite would read it as NULL. ` +
      "Write the value in the SQL, or bind it in a function";
    throw refusal(entry, { offset: offset + tokens.start }, reason);
  }
}

import { acceptsBreaks } from "./compatibility/inspect.ts";
import type { MigrationConnection } from "./drivers/connection.ts";
import { queryValue } from "./engines/engine.ts";
import { type Entry, label } from "./entry.ts";
import { MigrationError } from "./error.ts";
import { messageOf } from "./failure.ts";
import { foldCase, quoteName, tokensOf } from "./sql/tokenizer.ts";
import type { Step } from "./step.ts";
import { type Task, wait } from "./task.ts";

/** A read of a view, or a write that fires triggers. SQLite compiles their bodies only then. */
interface Use {
  readonly verb: string;
  readonly table: string;
  readonly triggers: string[];
  /** Why it does not compile. */
  fault?: string;
}

/** By verb and table, in folded case. */
type Uses = ReadonlyMap<string, Use>;
type Connection = MigrationConnection<unknown>;

const EVENTS = ["INSERT", "UPDATE", "DELETE"];
// Not a missing function, collation or module, which the program's own connection may have.
const SCHEMA_FAULT =
  /no such (table|column)|has no column named|\d+ (columns but|values for|columns for)|ambiguous/;
const ADVICE = "A view or a trigger follows a table when that is renamed, and is not told when a " +
  "table or a column is dropped. Drop it before the change and create it again afterwards, in " +
  "that migration or a later one of the same run. To leave it broken, mark the migration with " +
  '"-- evolvebox: breaking", or `breaking: true`';

/** Finds the views and triggers that worked until a step took away something that they use. */
export class BrokenBodies {
  readonly #connection: Connection;
  readonly #breakers = new Map<string, Entry>();
  #last: { schemaVersion: unknown; uses: Uses } | undefined;

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  /** Does a step's work, and adds the triggers that it breaks to the breaks that the work gives. */
  *during(step: Step, work: Task<string[] | void>): Task<string[]> {
    const before = step.mayBreakBodies ? yield* this.#read() : undefined;
    const breaks = (yield* work) ?? [];
    if (!before?.size) return breaks;
    for (const [key, use] of yield* this.#read()) {
      if (!use.fault || !before.has(key) || before.get(key)!.fault) continue;
      this.#breakers.set(key, step.entry);
      // The comparison of schemas finds the views.
      if (use.triggers.length > 0) breaks.push(`${describe(use)} no longer works: ${use.fault}`);
    }
    return breaks;
  }

  /** The error for those that are still broken. A later step may have mended what one broke. */
  *fault(): Task<MigrationError | undefined> {
    if (this.#breakers.size === 0) return undefined;
    const uses = yield* this.#read();
    const broken = [...this.#breakers]
      .filter(([key, entry]) => uses.get(key)?.fault && !acceptsBreaks(entry));
    if (broken.length === 0) return undefined;
    const faults = broken.map(([key, entry]) => {
      const use = uses.get(key)!;
      return `${label(entry)} breaks ${describe(use)} (${use.fault})`;
    });
    return new MigrationError(`Cannot commit the migrations: ${faults.join("; ")}. ${ADVICE}`, {
      code: "incompatible",
      index: broken[0][1].index,
    });
  }

  *#read(): Task<Uses> {
    const schemaVersion = yield* queryValue(this.#connection, "PRAGMA main.schema_version");
    if (this.#last === undefined || this.#last.schemaVersion !== schemaVersion) {
      this.#last = { schemaVersion, uses: yield* readUses(this.#connection) };
    }
    return this.#last.uses;
  }
}

function describe({ verb, table, triggers }: Use): string {
  if (triggers.length === 0) return `view ${table}`;
  return `trigger ${triggers.join(" or ")} for ${verb} on ${table}`;
}

function* readUses(connection: Connection): Task<Uses> {
  const rows = yield* wait(connection.query(
    "SELECT type, name, tbl_name, sql FROM main.sqlite_master WHERE type IN ('view', 'trigger')",
  )) as Task<string[][]>;
  const uses = new Map<string, Use>();
  for (const [type, name, table, sql] of rows) {
    const verb = type === "view"
      ? "SELECT"
      : tokensOf(sql, "sqlite", 12).find((token) => EVENTS.includes(token))!;
    const key = `${verb} ${foldCase(table)}`;
    if (!uses.has(key)) uses.set(key, { verb, table, triggers: [] });
    if (type === "trigger") uses.get(key)!.triggers.push(name);
  }
  for (const use of uses.values()) use.fault = yield* compile(connection, use);
  return uses;
}

/** Compiles a statement without running it, and says what in the schema stops that. */
function* compile(connection: Connection, use: Use): Task<string | undefined> {
  try {
    // Not as a query, which libSQL leaves unfinished, so that no table could then be dropped.
    yield* wait(connection.run(`EXPLAIN QUERY PLAN ${yield* statementOf(connection, use)}`));
    return undefined;
  } catch (error) {
    const message = messageOf(error);
    return SCHEMA_FAULT.test(message) ? message : undefined;
  }
}

function* statementOf(connection: Connection, { verb, table }: Use): Task<string> {
  const target = `main.${quoteName(table)}`;
  if (verb === "SELECT") return `SELECT * FROM ${target}`;
  if (verb === "INSERT") return `INSERT INTO ${target} DEFAULT VALUES`;
  if (verb === "DELETE") return `DELETE FROM ${target}`;
  // Every column, because a trigger may be for some of them only.
  const columns = yield* wait(connection.query(`PRAGMA main.table_info(${quoteName(table)})`));
  return `UPDATE ${target} SET ${columns.map(([, name]) => `${quoteName(String(name))} = NULL`)}`;
}

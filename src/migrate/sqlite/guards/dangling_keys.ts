import { type Connection, queryRows } from "../../core/connection.ts";
import { type Entry, label } from "../../core/entry.ts";
import type { Guard } from "../../core/guard.ts";
import type { Step } from "../../core/step.ts";
import type { Task } from "../../core/task.ts";
import { MigrationError } from "../../error.ts";
import type { Statement } from "../../sql/statements.ts";
import { foldCase, nameOf, tokensOf } from "../../sql/tokenizer.ts";
import type { SqliteStep } from "../step.ts";
import type { Breaks } from "./compatibility.ts";

/** One column of a foreign key. */
interface Link {
  readonly table: string;
  readonly column: string;
  readonly parent: string;
}

/** The foreign keys of a database, and the names of its tables and views in folded case. */
interface Links {
  readonly links: readonly Link[];
  readonly tables: ReadonlySet<string>;
}

/**
 * Finds foreign keys whose parent a run drops. SQLite then fails every insert into the child, yet
 * `foreign_key_check` sees nothing while the child is empty.
 */
export class DanglingKeys implements Guard<SqliteStep> {
  /** Whether the check found any. */
  found = false;
  readonly #breaks: Breaks;
  readonly #connection: Connection;
  readonly #start: Links;
  /** The entry that dropped each parent, by its name in folded case. */
  readonly #droppers = new Map<string, Entry>();
  /** What was last read, unless a step has run since. */
  #current: Links | undefined;

  private constructor(connection: Connection, breaks: Breaks, start: Links) {
    this.#breaks = breaks;
    this.#connection = connection;
    this.#start = this.#current = start;
  }

  static *watch(connection: Connection, breaks: Breaks): Task<DanglingKeys> {
    return new DanglingKeys(connection, breaks, yield* readLinks(connection));
  }

  *around(step: SqliteStep, work: Task<void>): Task<void> {
    const before = step.mayDropTable ? yield* this.#read() : undefined;
    this.#current = undefined;
    yield* work;
    if (before === undefined) return;
    const lost = newlyDangling(before, yield* this.#read())
      .filter((link) => hadParent(link, before, step));
    for (const { parent } of lost) this.#droppers.set(foldCase(parent), step.entry);
    this.#breaks.ofStep.push(...new Set(lost.map((link) => `${describe(link)}, which is dropped`)));
  }

  *check(): Task<void> {
    if (this.#droppers.size === 0) return;
    const lost = newlyDangling(this.#start, yield* this.#read()).flatMap((link) => {
      const entry = this.#droppers.get(foldCase(link.parent));
      return entry ? [{ entry, text: `${describe(link)}, which ${label(entry)} drops` }] : [];
    });
    this.found = lost.length > 0;
    if (!this.found || !this.#breaks.stopRun) return;
    const faults = [...new Set(lost.map(({ text }) => text))].join("; ");
    throw new MigrationError(`Cannot commit the migrations: ${faults}. ${ADVICE}`, {
      code: "foreign-key",
      index: lost[0].entry.index,
    });
  }

  *#read(): Task<Links> {
    return this.#current ??= yield* readLinks(this.#connection);
  }
}

const ADVICE = "A foreign key follows its parent when that is renamed, so rebuild a table in " +
  "this order: create the new one, copy the rows, drop the old one, rename the new one. To " +
  "remove a parent for good, drop its child too or rebuild it without the key. The foreign keys " +
  'option "off" skips this check';

function describe({ table, parent }: Link): string {
  return `a foreign key of ${table} refers to ${parent}`;
}

function* readLinks(connection: Connection): Task<Links> {
  const rows = yield* queryRows(
    connection,
    `SELECT item.name, link."from", link."table" FROM main.sqlite_master item
      LEFT JOIN pragma_foreign_key_list(item.name, 'main') link
      WHERE item.type IN ('table', 'view')`,
  );
  return {
    tables: new Set(rows.map(([name]) => foldCase(String(name)))),
    links: rows.filter(([, , parent]) => parent !== null).map((row) => {
      const [table, column, parent] = row.map(String);
      return { table, column, parent };
    }),
  };
}

function newlyDangling(before: Links, after: Links): Link[] {
  const dangling = ({ links, tables }: Links) =>
    links.filter(({ parent }) => !tables.has(foldCase(parent)));
  // A table that only one side has may have been renamed, so all such tables count as one.
  const identify = ({ table, parent }: Link) => {
    const name = foldCase(table);
    const kept = before.tables.has(name) && after.tables.has(name);
    return JSON.stringify([kept ? name : null, foldCase(parent)]);
  };
  const old = new Set(dangling(before).map(identify));
  return dangling(after).filter((link) => !old.has(identify(link)));
}

/** Tells a parent that is gone from one that a later migration has yet to create. */
function hadParent({ table, column, parent }: Link, before: Links, step: Step): boolean {
  if (before.tables.has(foldCase(parent))) return true;
  if (step.entry.sql !== undefined) return step.statements.some(makesTable(foldCase(parent)));
  // A function's statements are unseen, but a rename shows in a key that has changed its parent.
  return before.links.some((old) =>
    foldCase(old.table) === foldCase(table) && foldCase(old.column) === foldCase(column) &&
    before.tables.has(foldCase(old.parent))
  );
}

/** Matches a statement that creates a table of this name, or renames one to it. */
function makesTable(name: string): (statement: Statement) => boolean {
  return ({ verb, text }) => {
    if (verb !== "CREATE" && verb !== "ALTER") return false;
    const tokens = tokensOf(text, "sqlite", 9);
    if (tokens[1] !== "TABLE") return false;
    let at = verb === "CREATE" && tokens[3] === "NOT" ? 5 : 2;
    if (tokens[at + 1] === ".") at += 2;
    if (verb === "CREATE") return nameOf(tokens[at]) === name;
    return tokens[at + 1] === "RENAME" && tokens[at + 2] === "TO" &&
      nameOf(tokens[at + 3]) === name;
  };
}

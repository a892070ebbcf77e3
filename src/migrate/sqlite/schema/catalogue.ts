import { type Connection, queryRows, queryValue } from "../../core/connection.ts";
import type { Guard } from "../../core/guard.ts";
import type { Task } from "../../core/task.ts";
import type { Statement } from "../../sql/statements.ts";
import { foldCase } from "../../sql/tokenizer.ts";
import { type Change, idOf, namesIn, writesRows, writtenTokens } from "../change.ts";
import type { SqliteStep } from "../step.ts";
import { type ForeignKey, keysIn } from "./definition.ts";

/** How the names of the guards' own tables and triggers begin. The catalogue leaves those out. */
export const SCRATCH = "_evolvebox_guard_";
/** Leaves out the tables of Cloudflare's runtime, which it lets nobody read. */
export const NOT_RESERVED = "name NOT GLOB '_cf_*'";

/** A row of `sqlite_master`. Names are in folded case. */
export interface SchemaObject {
  readonly row: number;
  readonly type: Change["type"];
  readonly name: string;
  /** The name as it is written, for messages. */
  readonly label: string;
  /** The table that it belongs to. A table or a view belongs to itself. */
  readonly table: string;
  /** Empty for an index that SQLite has made for a constraint. */
  readonly sql: string;
  readonly keys: readonly ForeignKey[];
}

/**
 * A copy of `sqlite_master` that knows what uses what, so that a guard can look at just what a step
 * changes. It is empty until the first `update`, and from then on is up to date between steps.
 */
export class Catalogue implements Guard<SqliteStep> {
  readonly connection: Connection;
  readonly onCloudflare: boolean;
  /** The table or view of each row that has come or gone, in order. */
  readonly changes: string[] = [];
  /** How often all of it has been read, as it is after a function that changes the schema. */
  readings = 0;
  readonly #rows: (SchemaObject | undefined)[] = [];
  readonly #byId = new Map<string, SchemaObject>();
  readonly #users = new Map<string, Set<SchemaObject>>();
  /** The rows that statements may have touched. `update` reads only these, and the new ones. */
  #forgotten: number[] = [];
  #doubt: "none" | "some" | "all" = "all";
  #changesBeforeStep = 0;

  constructor(connection: Connection) {
    this.connection = connection;
    this.onCloudflare = connection.sqliteHost === "cloudflare";
  }

  get all(): SchemaObject[] {
    return this.#rows.filter((object) => object !== undefined);
  }

  /** The tables and views that the latest step has changed. */
  get changedByStep(): string[] {
    return this.changes.slice(this.#changesBeforeStep);
  }

  /** By the id from `idOf`, which for all but a trigger is its name. */
  get(id: string): SchemaObject | undefined {
    return this.#byId.get(id);
  }

  /** Those of the ids that exist, each once, in the order of `sqlite_master`. */
  among(ids: Iterable<string>): SchemaObject[] {
    return inOrder([...new Set(ids)].flatMap((id) => this.get(id) ?? []));
  }

  /** What belongs to this name or mentions it, and the tables that have a key to it. */
  usersOf(name: string): SchemaObject[] {
    return inOrder([...this.#users.get(name) ?? []]);
  }

  /** A table's indexes and triggers. */
  attachedTo(name: string): SchemaObject[] {
    const own = this.usersOf(name).filter(({ table }) => table === name);
    return own.filter(({ type }) => type === "index" || type === "trigger");
  }

  triggersOn(name: string): SchemaObject[] {
    return this.attachedTo(name).filter(({ type }) => type === "trigger");
  }

  keysTo(name: string): ForeignKey[] {
    return this.usersOf(name).flatMap(({ keys }) => keys).filter(({ parent }) => parent === name);
  }

  *around({ entry }: SqliteStep, work: Task<void>): Task<void> {
    this.#changesBeforeStep = this.changes.length;
    // Cloudflare does not tell the schema's version.
    const version = () => queryValue(this.connection, "PRAGMA main.schema_version");
    const before = entry.opaque && !this.onCloudflare && (yield* version());
    yield* work;
    if (entry.opaque && (this.onCloudflare || (yield* version()) !== before)) this.#doubt = "all";
    if (this.readings > 0) yield* this.update();
  }

  *aroundStatement(step: SqliteStep, statement: Statement, work: Task<void>): Task<void> {
    yield* work;
    // Most runs never read the copy.
    if (this.#doubt === "all") return;
    const change = step.changeOf(statement);
    if (statement.verb === "ROLLBACK" || /^SQLITE_(MASTER|SCHEMA)$/.test(change?.name ?? "")) {
      this.#doubt = "all";
    } else if (change && !writesRows(change)) {
      // A virtual table has tables of its own.
      this.#doubt = this.forgetTouched(change).some(isVirtual) ? "all" : "some";
    }
  }

  /** Brings the copy up to date. */
  *update(): Task<void> {
    if (this.#doubt === "none") return;
    while (this.#rows.length > 0 && this.#rows.at(-1) === undefined) this.#rows.pop();
    // A new row gets a higher number than all that are left.
    const next = this.#rows.length, earlier = this.#forgotten.filter((row) => row < next);
    const filters = this.#doubt === "all" ? ["1"] : [`rowid >= ${next}`, `rowid IN (${earlier})`];
    const sql = filters.map((filter) =>
      `SELECT name, type, tbl_name, coalesce(sql, '') AS definition, rowid AS position
        FROM main.sqlite_master WHERE ${filter} AND name NOT GLOB '${SCRATCH}*'
        ${this.onCloudflare ? `AND ${NOT_RESERVED}` : ""}`
    );
    const rows = yield* queryRows<string[]>(this.connection, sql.join(" UNION ALL "));
    const gone = new Set(this.#doubt === "all" ? this.all : []);
    const fresh = rows.filter(([label, , , sql, row]) => {
      const old = this.#rows[Number(row)];
      return !(old?.label === label && old.sql === sql && gone.delete(old));
    });
    for (const object of gone) this.#forget(object);
    for (const [label, type, table, sql, row] of fresh) {
      this.add(objectOf(Number(row), type as Change["type"], label, table, sql));
    }
    if (this.#doubt === "all") this.readings++;
    this.#forgotten = [];
    this.#doubt = "none";
  }

  /** Forgets what a change of the schema may drop or rewrite, and gives that. */
  protected forgetTouched(change: Change): SchemaObject[] {
    const { action, type, name, rest } = change, object = this.get(idOf(change));
    if (action === "CREATE" || (object && object.type !== type)) return [];
    // An earlier statement may have had the object itself forgotten, and not these.
    const others = rest[0] === "RENAME" ? this.usersOf(name) : this.attachedTo(name);
    const touched = this.among([change, ...type === "trigger" ? [] : others].map(idOf));
    for (const each of touched) this.#forget(each);
    return touched;
  }

  protected add(object: SchemaObject): void {
    this.#rows[object.row] = object;
    this.#byId.set(idOf(object), object);
    for (const name of namesUsedBy(object)) {
      this.#users.set(name, (this.#users.get(name) ?? new Set()).add(object));
    }
    this.changes.push(object.table);
  }

  #forget(object: SchemaObject): void {
    this.#rows[object.row] = undefined;
    this.#byId.delete(idOf(object));
    for (const name of namesUsedBy(object)) this.#users.get(name)!.delete(object);
    this.#forgotten.push(object.row);
    this.changes.push(object.table);
  }
}

export function objectOf(
  row: number,
  type: SchemaObject["type"],
  label: string,
  tableLabel: string,
  sql: string,
): SchemaObject {
  const table = foldCase(tableLabel);
  const hasKeys = type === "table" && /references/i.test(sql) && !isVirtual({ sql });
  const keys = hasKeys ? keysIn(writtenTokens(sql), table) : [];
  return { row, type, name: foldCase(label), label, table, sql, keys };
}

export function isVirtual({ sql }: { sql: string }): boolean {
  return /^CREATE\s+VIRTUAL/i.test(sql);
}

/** The part of a query that joins these objects, as `item`, with a pragma about each. */
export function joinedWith(objects: readonly SchemaObject[], pragmas: string): string {
  const rows = objects.map(({ row }) => row);
  return `FROM main.sqlite_master item, ${pragmas} WHERE item.rowid IN (${rows})`;
}

function inOrder(objects: SchemaObject[]): SchemaObject[] {
  return objects.sort((a, b) => a.row - b.row);
}

function namesUsedBy(object: SchemaObject): string[] {
  const { type, table, sql, keys } = object;
  if (type === "table" && !isVirtual(object)) return keys.map(({ parent }) => parent);
  return type === "index" ? [table] : [table, ...namesIn(sql)];
}

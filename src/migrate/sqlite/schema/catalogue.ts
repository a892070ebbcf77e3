import { type Connection, queryRows, queryValue } from "../../core/connection.ts";
import type { Guard } from "../../core/guard.ts";
import type { Task } from "../../core/task.ts";
import type { Statement } from "../../sql/statements.ts";
import { foldCase, tokensOf } from "../../sql/tokenizer.ts";
import { type Change, namesIn, writesRows } from "../change.ts";
import type { SqliteStep } from "../step.ts";

/** How the names of the guards' own tables and triggers begin. The catalogue leaves those out. */
export const SCRATCH = "_evolvebox_guard_";
/** Leaves out the tables of Cloudflare's runtime, which it lets nobody read. */
export const NOT_RESERVED = "name NOT GLOB '_cf_*'";

/** A foreign key. Its parent and columns are as written, and `to` is empty for a primary key. */
export interface ForeignKey {
  readonly child: SchemaObject;
  readonly id: number;
  readonly parent: string;
  readonly from: string[];
  readonly to: string[];
  readonly onDelete: string;
  readonly onUpdate: string;
  readonly deferred: boolean;
}

/** A row of `sqlite_master`. */
export interface SchemaObject {
  readonly row: number;
  readonly type: "table" | "view" | "index" | "trigger";
  readonly name: string;
  /** The table that it belongs to. A table or a view belongs to itself. */
  readonly table: string;
  readonly sql: string | null;
  readonly keys: ForeignKey[];
}

/** What a guard may ask about the schema, whether that is read or predicted. */
export type SchemaView = Pick<Catalogue, "all" | "get" | "usersOf" | "attachedTo" | "update">;

/**
 * A copy of `sqlite_master` that knows what uses what, so that a guard can look at just what a step
 * changes. It forgets the rows that a statement may have touched, and `update` reads only those.
 * Names that are given to it are in folded case.
 */
export class Catalogue implements Guard<SqliteStep> {
  /** The table or view of each row that has come or gone, in order. */
  readonly changes: string[] = [];
  /** How often all of it has been read, as it is after a function that changes the schema. */
  reloads = 0;
  readonly #connection: Connection;
  readonly #onCloudflare: boolean;
  readonly #rows: (SchemaObject | undefined)[] = [];
  readonly #named = new Map<string, SchemaObject>();
  readonly #users = new Map<string, Set<SchemaObject>>();
  #forgotten: number[] = [];
  #doubt: "none" | "some" | "all" = "all";

  constructor(connection: Connection, onCloudflare = false) {
    this.#connection = connection;
    this.#onCloudflare = onCloudflare;
  }

  get all(): SchemaObject[] {
    return this.#rows.filter((object) => object !== undefined);
  }

  /** Triggers have names of their own, which a table may share. */
  get(name: string, kind = "TABLE"): SchemaObject | undefined {
    return this.#named.get(idOf(name, kind));
  }

  /** What belongs to this name or mentions it, and the tables that have a key to it. */
  usersOf(name: string): SchemaObject[] {
    const users = this.#users.get(name);
    return users?.size ? [...users].sort((a, b) => a.row - b.row) : [];
  }

  /** A table's indexes and triggers. */
  attachedTo(name: string): SchemaObject[] {
    return this.usersOf(name).filter(({ type, table }) =>
      (type === "index" || type === "trigger") && foldCase(table) === name
    );
  }

  keysTo(name: string): ForeignKey[] {
    return this.usersOf(name).flatMap(({ keys }) => keys).filter(({ parent }) =>
      foldCase(parent) === name
    );
  }

  *around({ entry }: SqliteStep, work: Task<void>): Task<void> {
    if (!entry.opaque) return yield* work;
    // Cloudflare does not tell the schema's version.
    const version = () => queryValue(this.#connection, "PRAGMA main.schema_version");
    const before = this.#onCloudflare || (yield* version());
    yield* work;
    if (this.#onCloudflare || (yield* version()) !== before) this.#doubt = "all";
  }

  *aroundStatement(step: SqliteStep, statement: Statement, work: Task<void>): Task<void> {
    yield* work;
    // Most runs never read the copy.
    if (this.#doubt === "all") return;
    const change = step.changeOf(statement);
    if (statement.verb === "ROLLBACK" || /^SQLITE_(MASTER|SCHEMA)$/.test(change?.name ?? "")) {
      this.#doubt = "all";
    } else if (change && !writesRows(change)) {
      this.#doubt = "some";
      if (change.action !== "CREATE") this.#forgetAround(change);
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
      `SELECT rowid AS position, type, name, tbl_name, sql FROM main.sqlite_master
        WHERE ${filter} AND name NOT GLOB '${SCRATCH}*'
        ${this.#onCloudflare ? `AND ${NOT_RESERVED}` : ""}`
    );
    const rows = yield* queryRows<string[]>(this.#connection, sql.join(" UNION ALL "));
    const found = rows.map(([row, type, name, table, sql]) =>
      ({ row: Number(row), type, name, table, sql, keys: [] }) as SchemaObject
    );
    const fresh = found.filter(({ row, name, sql }) =>
      this.#rows[row]?.name !== name || this.#rows[row].sql !== sql
    );
    if (this.#doubt === "all") {
      this.reloads++;
      const kept = new Set(found.map(({ row }) => row));
      for (const { row } of fresh) kept.delete(row);
      for (const object of this.all) if (!kept.has(object.row)) this.#forget(object);
    }
    yield* readKeys(this.#connection, fresh);
    for (const object of fresh) this.#add(object);
    this.#forgotten = [];
    this.#doubt = "none";
  }

  #forgetAround({ name, kind, rest }: Change): void {
    const object = this.get(name, kind);
    // A virtual table has tables of its own.
    if (object && isVirtual(object)) this.#doubt = "all";
    const others = rest[0] === "RENAME" ? this.usersOf(name) : this.attachedTo(name);
    const touched = kind === "TRIGGER" ? [object] : [object, ...others];
    for (const each of new Set(touched)) if (each) this.#forget(each);
  }

  #add(object: SchemaObject): void {
    this.#rows[object.row] = object;
    this.#named.set(idOf(foldCase(object.name), object.type), object);
    for (const name of namesUsedBy(object)) {
      this.#users.set(name, (this.#users.get(name) ?? new Set()).add(object));
    }
    this.changes.push(foldCase(object.table));
  }

  #forget(object: SchemaObject): void {
    this.#rows[object.row] = undefined;
    this.#named.delete(idOf(foldCase(object.name), object.type));
    for (const name of namesUsedBy(object)) this.#users.get(name)!.delete(object);
    this.#forgotten.push(object.row);
    this.changes.push(foldCase(object.table));
  }
}

export function isVirtual({ sql }: SchemaObject): boolean {
  return /^CREATE\s+VIRTUAL/i.test(sql ?? "");
}

/** The part of a query that joins these objects, as `item`, with a pragma about each. */
export function joinedWith(objects: readonly SchemaObject[], pragmas: string): string {
  const rows = objects.map(({ row }) => row);
  return `FROM main.sqlite_master item, ${pragmas} WHERE item.rowid IN (${rows})`;
}

/** A name that tells a trigger from a table. `Catalogue.get` takes it. */
export function idOf(name: string, kind: string): string {
  return kind === "TRIGGER" || kind === "trigger" ? `trigger ${name}` : name;
}

function namesUsedBy(object: SchemaObject): Iterable<string> {
  const { type, table, sql, keys } = object;
  if (type === "table" && !isVirtual(object)) return keys.map(({ parent }) => foldCase(parent));
  return type === "index" ? [foldCase(table)] : namesIn(sql!);
}

function* readKeys(connection: Connection, objects: readonly SchemaObject[]): Task<void> {
  const tables = objects.filter(({ type, sql }) => type === "table" && /references/i.test(sql!));
  if (tables.length === 0) return;
  const byRow = new Map(tables.map((table) => [table.row, table]));
  const sql =
    `SELECT item.rowid AS position, it.id, it."table", it."from", it."to", on_delete, on_update
    ${joinedWith(tables, "pragma_foreign_key_list(item.name, 'main') it")} ORDER BY 1, 2, it.seq`;
  const rows = yield* queryRows<string[]>(connection, sql);
  for (const [row, number, parent, from, to, onDelete, onUpdate] of rows) {
    const child = byRow.get(Number(row))!, id = Number(number), deferred = isDeferred(child, id);
    child.keys[id] ??= { child, id, parent, from: [], to: [], onDelete, onUpdate, deferred };
    child.keys[id].from.push(from);
    if (to !== null) child.keys[id].to.push(to);
  }
}

/** No pragma tells. Keys are numbered from the last one written. */
function isDeferred({ sql }: SchemaObject, id: number): boolean {
  if (!/deferred/i.test(sql!)) return false;
  const words = tokensOf(sql!, "sqlite").filter((token) => /^\w+$/.test(token)).join(" ");
  return /(?<!NOT) DEFERRABLE INITIALLY DEFERRED/.test(words.split(" REFERENCES").at(-1 - id)!);
}

import { type Connection, queryRows, queryValue } from "../../core/connection.ts";
import type { Guard } from "../../core/guard.ts";
import type { Task } from "../../core/task.ts";
import type { Statement } from "../../sql/statements.ts";
import { foldCase, tokensOf } from "../../sql/tokenizer.ts";
import type { SqliteStep } from "../step.ts";
import { namesIn, type Target, writesRows } from "../target.ts";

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
  readonly #rows: (SchemaObject | undefined)[] = [];
  readonly #named = new Map<string, SchemaObject>();
  readonly #users = new Map<string, Set<SchemaObject>>();
  #forgotten: number[] = [];
  #doubt: "none" | "some" | "all" = "all";

  constructor(connection: Connection) {
    this.#connection = connection;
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

  around({ entry }: SqliteStep, work: Task<void>): Task<void> {
    return entry.opaque ? this.#aroundFunction(work) : work;
  }

  *#aroundFunction(work: Task<void>): Task<void> {
    const version = () => queryValue(this.#connection, "PRAGMA main.schema_version");
    const before = yield* version();
    yield* work;
    if ((yield* version()) !== before) this.#doubt = "all";
  }

  *aroundStatement({ targets }: SqliteStep, statement: Statement, work: Task<void>): Task<void> {
    yield* work;
    const target = targets.get(statement);
    const editsCatalogue = writesRows(target) && /^SQLITE_(MASTER|SCHEMA)$/.test(target.name);
    if (statement.verb === "ROLLBACK" || editsCatalogue) this.#doubt = "all";
    if (target === undefined || /^(INSERT|UPDATE|DELETE)$/.test(target.action)) return;
    if (this.#doubt === "none") this.#doubt = "some";
    if (target.action !== "CREATE") this.#forgetAround(target);
  }

  /** Brings the copy up to date. */
  *update(): Task<void> {
    if (this.#doubt === "none") return;
    while (this.#rows.length > 0 && this.#rows.at(-1) === undefined) this.#rows.pop();
    // A new row gets a higher number than all that are left.
    const next = this.#rows.length, earlier = this.#forgotten.filter((row) => row < next);
    const again = earlier.length > 0
      ? `UNION ALL SELECT ${COLUMNS} WHERE rowid IN (${earlier})`
      : "";
    const filter = this.#doubt === "all" ? "" : `WHERE rowid >= ${next} ${again}`;
    const rows = yield* queryRows<string[]>(this.#connection, `SELECT ${COLUMNS} ${filter}`);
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

  #forgetAround({ name, kind, rest }: Target): void {
    const object = this.get(name, kind);
    // A virtual table has tables of its own.
    if (object && isVirtual(object)) this.#doubt = "all";
    const others = kind === "TRIGGER"
      ? []
      : rest[0] === "RENAME"
      ? this.usersOf(name)
      : this.attachedTo(name);
    for (const each of new Set([object, ...others])) if (each) this.#forget(each);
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

const COLUMNS = "rowid AS position, type, name, tbl_name, sql FROM main.sqlite_master";

export function isVirtual({ sql }: SchemaObject): boolean {
  return /^CREATE\s+VIRTUAL/i.test(sql ?? "");
}

/** The start of a query that joins these objects, as `item`, with a pragma about each. */
export function joinedWith(objects: readonly SchemaObject[], pragmas: string): string {
  return `FROM main.sqlite_master item, ${pragmas} WHERE item.rowid IN (${
    objects.map(({ row }) => row)
  })`;
}

function idOf(name: string, kind: string): string {
  return kind === "TRIGGER" || kind === "trigger" ? `trigger ${name}` : name;
}

function namesUsedBy({ type, table, sql, keys }: SchemaObject): Iterable<string> {
  if (type === "table") return keys.map(({ parent }) => foldCase(parent));
  return type === "index" ? [foldCase(table)] : namesIn(sql!);
}

function* readKeys(connection: Connection, objects: readonly SchemaObject[]): Task<void> {
  const tables = objects.filter(({ type, sql }) => type === "table" && /references/i.test(sql!));
  if (tables.length === 0) return;
  const byRow = new Map(tables.map((table) => [table.row, table]));
  const rows = yield* queryRows<string[]>(
    connection,
    `SELECT item.rowid AS position, link.id, link."table", link."from", link."to", link.on_delete, link.on_update
      ${
      joinedWith(tables, "pragma_foreign_key_list(item.name, 'main') link")
    } ORDER BY 1, 2, link.seq`,
  );
  for (const [row, number, parent, from, to, onDelete, onUpdate] of rows) {
    const child = byRow.get(Number(row))!, id = Number(number);
    child.keys[id] ??= {
      child,
      id,
      parent,
      from: [],
      to: [],
      onDelete,
      onUpdate,
      deferred: isDeferred(child, id),
    };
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

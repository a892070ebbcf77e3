import { type Connection, queryRows } from "../../core/connection.ts";
import { HISTORY_TABLE } from "../../core/engine.ts";
import { messageOf } from "../../core/failure.ts";
import { type Task, wait } from "../../core/task.ts";
import { foldCase, nameOf, quoteName, tokensOf } from "../../sql/tokenizer.ts";

export interface Column {
  readonly name: string;
  /** As declared, without the size, which SQLite ignores. */
  readonly type: string;
  readonly notNull: boolean;
  /** Whether an insert that leaves it out gives it a value other than NULL. */
  readonly filled: boolean;
  readonly generated: boolean;
  readonly rowId: boolean;
}

export interface UniqueKey {
  /** In folded case. An expression is `null`. */
  readonly columns: readonly (string | null)[];
  readonly collations: readonly string[];
  /** For an index on an expression or with a `WHERE`: its tokens after the table's name. */
  readonly definition: string | undefined;
  readonly label: string;
}

/** A table or a view, as a program that uses it sees it. */
export interface Relation {
  readonly name: string;
  readonly kind: "table" | "view";
  /** Its triggers, and the indexes that were made with `CREATE INDEX`. */
  readonly attachments: readonly { readonly kind: string; readonly name: string }[];
  /** By name in folded case. */
  readonly columns: ReadonlyMap<string, Column>;
  readonly uniqueKeys: readonly UniqueKey[];
  /** Why it cannot be read, such as a view over a table that is gone. */
  readonly fault: string | undefined;
}

/** By name in folded case. */
export type Schema = ReadonlyMap<string, Relation>;

/** Reads the tables and views of a SQLite database, without its own and ours. */
export function* readSchema(connection: Connection): Task<Schema> {
  const objects = yield* queryRows<string[]>(
    connection,
    "SELECT type, name, tbl_name, sql FROM main.sqlite_master",
  );
  const shadows = yield* queryRows(
    connection,
    "SELECT name FROM pragma_table_list WHERE schema = 'main' AND type = 'shadow'",
  );
  const hidden = new Set([HISTORY_TABLE, ...shadows.flat()]);
  const indexSql = new Map<string, string>();
  const attached = new Map<string, Relation["attachments"]>();
  for (const [type, name, table, sql] of objects) {
    if (type === "index") indexSql.set(name, sql);
    if ((type !== "index" && type !== "trigger") || sql === null) continue;
    attached.set(foldCase(table), [...attached.get(foldCase(table)) ?? [], { kind: type, name }]);
  }

  const schema = new Map<string, Relation>();
  for (const [kind, name] of objects) {
    if (kind !== "table" && kind !== "view") continue;
    if (hidden.has(name) || name.startsWith("sqlite_")) continue;
    const shape = yield* readShape(connection, name, indexSql);
    const attachments = attached.get(foldCase(name)) ?? [];
    schema.set(foldCase(name), { name, kind, attachments, ...shape });
  }
  return schema;
}

function pragma(connection: Connection, name: string, subject: string): Task<unknown[][]> {
  return wait(connection.query(`PRAGMA main.${name}(${quoteName(subject)})`));
}

function* readShape(
  connection: Connection,
  table: string,
  indexSql: ReadonlyMap<string, string>,
): Task<Pick<Relation, "columns" | "uniqueKeys" | "fault">> {
  const columns = new Map<string, Column>();
  const uniqueKeys: UniqueKey[] = [];
  let rows;
  try {
    rows = yield* pragma(connection, "table_xinfo", table);
  } catch (error) {
    return { columns, uniqueKeys, fault: messageOf(error) };
  }
  const indexes = yield* pragma(connection, "index_list", table);
  // A primary key without an index of its own is the row id.
  const keyIsRowId = !indexes.some(([, , , origin]) => origin === "pk");

  for (const [, columnName, type, notNull, fallback, primary, hidden] of rows) {
    const name = String(columnName);
    const rowId = keyIsRowId && Number(primary) > 0;
    const generated = Number(hidden) > 1;
    columns.set(foldCase(name), {
      name,
      type: tokensOf(String(type).replace(/\(.*/s, ""), "sqlite").join(" "),
      notNull: Number(notNull) !== 0,
      filled: rowId || generated || (fallback !== null && foldCase(String(fallback)) !== "NULL"),
      generated,
      rowId,
    });
    if (!rowId) continue;
    const key = { columns: [foldCase(name)], collations: ["BINARY"] };
    uniqueKeys.push({ ...key, definition: undefined, label: name });
  }
  for (const [, name, unique, , partial] of indexes) {
    if (Number(unique) === 0) continue;
    const sql = indexSql.get(String(name)) ?? "";
    uniqueKeys.push(yield* readUniqueKey(connection, String(name), sql, Number(partial) !== 0));
  }
  return { columns, uniqueKeys, fault: undefined };
}

function* readUniqueKey(
  connection: Connection,
  index: string,
  sql: string,
  partial: boolean,
): Task<UniqueKey> {
  const parts = (yield* pragma(connection, "index_xinfo", index))
    .filter(([, , , , , isKey]) => Number(isKey) !== 0);
  const names = parts.map(([, , name]) => name as string | null);
  const tokens = partial || names.includes(null) ? tokensOf(sql, "sqlite") : undefined;
  return {
    columns: names.map((name) => name === null ? null : foldCase(name)),
    collations: parts.map(([, , , , collation]) => foldCase(String(collation))),
    definition: tokens?.slice(tokens.indexOf("("))
      .map((token) => token[0] === "'" ? token : nameOf(token)).join(" "),
    label: names.map((name) => name ?? `an expression in ${index}`).join(", "),
  };
}

import { type Connection, queryRows } from "../../core/connection.ts";
import { HISTORY_TABLE } from "../../core/engine.ts";
import type { Task } from "../../core/task.ts";
import { foldCase, nameOf, tokensOf } from "../../sql/tokenizer.ts";
import { type Catalogue, isVirtual, joinedWith, type SchemaObject } from "./catalogue.ts";
import { faultsOf } from "./faults.ts";

export interface Column {
  readonly name: string;
  /** As declared, without the size, which SQLite ignores. */
  readonly type: string;
  readonly notNull: boolean;
  /** Whether an insert that leaves it out gives it a value other than NULL. */
  readonly filled: boolean;
  readonly generated: boolean;
  readonly rowId: boolean;
  /** Its default, as SQL. */
  readonly fallback: string | null;
  /** Its place in the primary key, from 1, or 0. */
  readonly primary: number;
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
  /** Its place in `sqlite_master`. */
  readonly row: number;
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

/** Reads those of these names that are tables or views, but not SQLite's own, nor the history. */
export function* readRelations(
  connection: Connection,
  catalogue: Catalogue,
  names: Iterable<string>,
): Task<Schema> {
  const listed = [...new Set(names)].flatMap((name) => catalogue.get(name) ?? [])
    .filter(({ type, name }) =>
      type !== "index" && name !== HISTORY_TABLE && !/^sqlite_/.test(name)
    )
    .sort((a, b) => a.row - b.row);
  const objects = yield* withoutShadows(connection, catalogue, listed);
  const columns = new Map<string, unknown[][]>(), indexes = new Map<string, unknown[][]>();
  const faults = yield* faultsOf(connection, objects, function* (some) {
    const sql = `SELECT item.rowid AS position, it.name, it.type, "notnull", dflt_value, pk, hidden
      ${joinedWith(some, "pragma_table_xinfo(item.name, 'main') it")} ORDER BY 1, it.cid`;
    collect(columns, yield* queryRows(connection, sql));
  });
  const indexed = objects.filter(({ name, type, sql }) =>
    type === "table" && (/without/i.test(sql!) || catalogue.attachedTo(foldCase(name)).length > 0)
  );
  const parts =
    "pragma_index_list(item.name, 'main') list, pragma_index_xinfo(list.name, 'main') it";
  const sql = `SELECT item.rowid AS position, list.name AS owner, origin, partial, it.name, it.coll
    ${joinedWith(indexed, parts)} AND list."unique" AND it."key" ORDER BY 1, list.seq, it.seqno`;
  if (indexed.length > 0) collect(indexes, yield* queryRows(connection, sql));
  return new Map(objects.map((object) => {
    const { row, name, type } = object;
    const attachments = catalogue.attachedTo(foldCase(name)).filter(({ sql }) => sql !== null)
      .map(({ type, name }) => ({ kind: type, name }));
    const shape = shapeOf(catalogue, columns.get(`${row}`) ?? [], indexes.get(`${row}`) ?? []);
    const kind = type as Relation["kind"];
    return [foldCase(name), { row, name, kind, attachments, fault: faults.get(object), ...shape }];
  }));
}

/** Groups rows by their first value. */
function collect(groups: Map<string, unknown[][]>, rows: unknown[][]): void {
  for (const [first, ...rest] of rows) {
    const key = String(first);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key)!.push(rest);
  }
}

/** Leaves out the tables in which virtual tables keep their data. */
function* withoutShadows(
  connection: Connection,
  catalogue: Catalogue,
  objects: SchemaObject[],
): Task<SchemaObject[]> {
  const owners = objects.flatMap(({ name }) =>
    catalogue.get(foldCase(name.replace(/_[^_]*$/, ""))) ?? []
  );
  if (!owners.some(isVirtual)) return objects;
  const sql = "SELECT name FROM pragma_table_list WHERE schema = 'main' AND type = 'shadow'";
  const shadows = new Set((yield* queryRows(connection, sql)).flat());
  return objects.filter(({ name }) => !shadows.has(name));
}

function shapeOf(
  catalogue: Catalogue,
  columnRows: unknown[][],
  indexRows: unknown[][],
): Pick<Relation, "columns" | "uniqueKeys"> {
  const columns = new Map<string, Column>();
  const uniqueKeys: UniqueKey[] = [];
  // A primary key without an index of its own is the row id.
  const keyIsRowId = !indexRows.some(([, origin]) => origin === "pk");
  for (const [columnName, type, notNull, fallback, primary, hidden] of columnRows) {
    const name = String(columnName);
    const rowId = keyIsRowId && Number(primary) > 0;
    const generated = Number(hidden) > 1;
    columns.set(foldCase(name), {
      name,
      type: tokensOf(String(type).replace(/\(.*/s, ""), "sqlite").join(" "),
      notNull: Number(notNull) !== 0,
      filled: rowId || generated || tokensOf(String(fallback), "sqlite").join() !== "NULL",
      generated,
      rowId,
      fallback: fallback as string | null,
      primary: Number(primary),
    });
    if (!rowId) continue;
    const key = { columns: [foldCase(name)], collations: ["BINARY"] };
    uniqueKeys.push({ ...key, definition: undefined, label: name });
  }
  const indexes = new Map<string, unknown[][]>();
  collect(indexes, indexRows);
  for (const [index, parts] of indexes) {
    uniqueKeys.push(uniqueKeyOf(index, catalogue.get(foldCase(index))?.sql ?? "", parts));
  }
  return { columns, uniqueKeys };
}

function uniqueKeyOf(index: string, sql: string, parts: unknown[][]): UniqueKey {
  const names = parts.map(([, , name]) => name as string | null);
  const partial = Number(parts[0][1]) !== 0;
  const tokens = partial || names.includes(null) ? tokensOf(sql, "sqlite") : undefined;
  return {
    columns: names.map((name) => name === null ? null : foldCase(name)),
    collations: parts.map(([, , , collation]) => foldCase(String(collation))),
    definition: tokens?.slice(tokens.indexOf("("))
      .map((token) => token[0] === "'" ? token : nameOf(token)).join(" "),
    label: names.map((name) => name ?? `an expression in ${index}`).join(", "),
  };
}

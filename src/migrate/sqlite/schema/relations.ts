import { type Connection, queryRows } from "../../core/connection.ts";
import type { Task } from "../../core/task.ts";
import { foldCase, nameOf, tokensOf } from "../../sql/tokenizer.ts";
import { type Catalogue, isVirtual, joinedWith, type SchemaObject } from "./catalogue.ts";
import type { ForeignKey } from "./definition.ts";
import { faultsOf } from "./faults.ts";

export interface Column {
  /** In folded case. */
  readonly name: string;
  readonly label: string;
  /** As declared, without the size, which SQLite ignores. */
  readonly type: string;
  readonly notNull: boolean;
  readonly generated: boolean;
  readonly rowId: boolean;
  /** Its default, as SQL. */
  readonly fallback: string;
  /** Its place in the primary key, from 1, or 0. */
  readonly primary: number;
}

export interface UniqueKey {
  /** A column's name in folded case, or `null` for an expression. */
  readonly parts: { name: string | null; label: string; collation: string }[];
  /** For an index on an expression or with a `WHERE`: its tokens after the table's name. */
  definition?: string;
}

/** A table or a view, as a program that uses it sees it. */
export interface Relation extends SchemaObject {
  readonly columns: Map<string, Column>;
  readonly uniqueKeys: UniqueKey[];
  /** Why it cannot be read, such as a view over a table that is gone. */
  fault?: string;
}

/** By name in folded case. */
export type Schema = ReadonlyMap<string, Relation>;

/** Reads those of these names that are tables or views. */
export function* readRelations(catalogue: Catalogue, names: Iterable<string>): Task<Schema> {
  const relations = catalogue.among(names).filter(({ type }) => type !== "index")
    .map((object): Relation => ({ ...object, columns: new Map(), uniqueKeys: [] }));
  const schema = new Map(relations.map((relation) => [relation.name, relation]));
  const read = (some: Relation[]) => readColumns(catalogue.connection, some, schema);
  const faults = yield* faultsOf(catalogue.connection, relations, read);
  for (const [relation, fault] of faults) relation.fault = fault;
  yield* readUniqueKeys(catalogue, schema);
  return schema;
}

function* readColumns(connection: Connection, some: Relation[], schema: Schema): Task<void> {
  // A primary key without an index of its own is the row id.
  const sql = `SELECT item.name AS owner, it.name, it.type, dflt_value, "notnull", hidden, pk,
    pk AND 'pk' NOT IN (SELECT origin FROM pragma_index_list(item.name, 'main')) AS is_row_id
    ${joinedWith(some, "pragma_table_xinfo(item.name, 'main') it")} ORDER BY it.cid`;
  const rows = yield* queryRows<string[]>(connection, sql);
  for (const [owner, label, declared, fallback, ...numbers] of rows) {
    const { columns, uniqueKeys } = schema.get(foldCase(owner))!, name = foldCase(label);
    const [notNull, hidden, primary, rowId] = numbers.map(Number);
    columns.set(name, {
      name,
      label,
      type: tokensOf(declared.replace(/\(.*/s, ""), "sqlite").join(" "),
      notNull: notNull > 0,
      generated: hidden > 1,
      rowId: rowId > 0,
      fallback: fallback ?? "NULL",
      primary,
    });
    if (rowId) uniqueKeys.push({ parts: [{ name, label, collation: "BINARY" }] });
  }
}

function* readUniqueKeys(catalogue: Catalogue, schema: Schema): Task<void> {
  const tables = [...schema.values()].filter((it) => it.type === "table" && !isVirtual(it));
  if (tables.length === 0) return;
  const both =
    "pragma_index_list(item.name, 'main') list, pragma_index_xinfo(list.name, 'main') it";
  const sql = `SELECT item.name AS owner, list.name AS list, partial, seqno, it.name, it.coll
    ${joinedWith(tables, both)} AND list."unique" AND it."key" ORDER BY list.seq, seqno`;
  const rows = yield* queryRows<string[]>(catalogue.connection, sql);
  for (const [owner, index, partial, place, column, collation] of rows) {
    const { uniqueKeys } = schema.get(foldCase(owner))!;
    if (Number(place) === 0) uniqueKeys.push({ parts: [] });
    const key = uniqueKeys.at(-1)!, label = column ?? `an expression in ${index}`;
    key.parts.push({ name: column && foldCase(column), label, collation: foldCase(collation) });
    if (!Number(partial) && column !== null) continue;
    const tokens = tokensOf(catalogue.get(foldCase(index))!.sql, "sqlite");
    key.definition = tokens.slice(tokens.indexOf("("))
      .map((token) => token[0] === "'" ? token : nameOf(token)).join(" ");
  }
}

/** The columns of `parent` that a foreign key refers to. */
export function targetOf({ to }: ForeignKey, parent: Relation): readonly string[] {
  if (to.length > 0) return to;
  return [...parent.columns.values()].filter(({ primary }) => primary > 0)
    .sort((a, b) => a.primary - b.primary).map(({ name }) => name);
}

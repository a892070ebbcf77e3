import type { DatabaseSync } from "node:sqlite";
import { foldCase, nameOf, quoteName, Tokenizer, tokensOf } from "../migrate/sql/tokenizer.ts";
import { type SchemaObject, schemaObjects } from "./database/sqlite_schema.ts";

/**
 * SQLite's way to change what ALTER TABLE cannot: make a new table, copy the rows, drop the old
 * one, and rename the new one. As it is written here, it changes nothing.
 */
export function rebuildSql(db: DatabaseSync, wanted: string): string {
  const objects = schemaObjects(db);
  const tables = objects.filter(({ type, sql }) =>
    type === "table" && !/^CREATE VIRTUAL/.test(sql)
  );
  const table = tables.find(({ name }) => foldCase(name) === foldCase(wanted));
  if (!table) {
    const known = tables.map(({ name }) => name).join(", ") || "none";
    throw new Error(`Cannot rebuild ${wanted}: it is no ordinary table. The folder makes ${known}`);
  }
  let spare = `new_${table.name}`;
  while (objects.some(({ name }) => foldCase(name) === foldCase(spare))) spare = `new_${spare}`;
  const [old, fresh] = [table.name, spare].map(quoteName);
  const { columns, hasOwnRowid } = storedColumns(db, table.name);
  // A full-text index may refer to the rows by their rowids.
  const copied = [...hasOwnRowid ? ["_rowid_"] : [], ...columns].join(", ");

  const dependents = dependentsOf(table, objects);
  const inTheWay = dependents.filter((it) => foldCase(it.table) !== foldCase(table.name));
  const drops = inTheWay.toReversed().map((it) =>
    `DROP ${foldCase(it.type)} ${quoteName(it.name)};`
  );
  return [
    drops.join("\n"),
    `-- Change the table here, and the list of columns below to match.\n${renamed(table, fresh)};`,
    `INSERT INTO ${fresh} (${copied})\n  SELECT ${copied} FROM ${old};`,
    `DROP TABLE ${old};\nALTER TABLE ${fresh} RENAME TO ${old};`,
    ...dependents.map(({ sql }) => `${sql};`),
  ].filter(Boolean).join("\n\n");
}

/** The quoted names of the columns that can be written, and whether the rowid is none of them. */
export function storedColumns(
  db: DatabaseSync,
  table: string,
): { columns: string[]; hasOwnRowid: boolean } {
  const all = db.prepare("SELECT * FROM pragma_table_xinfo(?) WHERE NOT hidden").all(table);
  const { wr: withoutRowid } = db.prepare("SELECT wr FROM pragma_table_list(?)").get(table)!;
  const keyTypes = all.filter(({ pk }) => pk).map(({ type }) => String(type).toUpperCase());
  const columns = all.map(({ name }) => quoteName(String(name)));
  return { columns, hasOwnRowid: !withoutRowid && keyTypes.join() !== "INTEGER" };
}

/** The table's indexes and triggers, and the views and triggers that would stop its renaming. */
function dependentsOf(table: SchemaObject, objects: readonly SchemaObject[]): SchemaObject[] {
  const gone = new Set([foldCase(table.name)]);
  const uses = ({ sql }: SchemaObject) =>
    tokensOf(sql, "sqlite").some((it) => gone.has(nameOf(it)));
  // A view may use a view that uses the table, and be older than that one.
  for (let known = 0; known < gone.size;) {
    known = gone.size;
    for (const view of objects) {
      if (view.type === "view" && uses(view)) gone.add(foldCase(view.name));
    }
  }
  return objects.filter((object) =>
    object.type === "index"
      ? gone.has(foldCase(object.table))
      : object.type !== "table" && uses(object)
  );
}

/** The table's definition under another name. A key that refers to the table keeps the old one. */
function renamed({ name, sql }: SchemaObject, quoted: string): string {
  const tokens = new Tokenizer(sql, "sqlite");
  let result = "", copied = 0;
  for (let count = 1; tokens.next() !== "end"; count++) {
    const qualifies = nameOf(tokens.text) === foldCase(name) && sql[tokens.end] === ".";
    // SQLite stores every definition as CREATE TABLE and the name.
    if (count !== 3 && !qualifies) continue;
    result += sql.slice(copied, tokens.start) + quoted;
    copied = tokens.end;
  }
  return result + sql.slice(copied);
}

import type { DatabaseSync } from "node:sqlite";
import { foldCase, nameOf, quoteName, Tokenizer } from "../migrate/sql/tokenizer.ts";
import { namesIn } from "../migrate/sqlite/change.ts";
import { isVirtual, type SchemaObject } from "../migrate/sqlite/schema/catalogue.ts";
import { schemaObjects } from "./database/sqlite_schema.ts";

/**
 * SQLite's way to change what ALTER TABLE cannot: make a new table, copy the rows, drop the old
 * one, and rename the new one. As it is written here, it changes nothing.
 */
export function rebuildSql(db: DatabaseSync, wanted: string): string {
  const objects = schemaObjects(db);
  const tables = objects.filter((it) => it.type === "table" && !isVirtual(it));
  const table = tables.find(({ name }) => name === foldCase(wanted));
  if (!table) {
    const known = tables.map(({ label }) => label).join(", ") || "none";
    throw new Error(`Cannot rebuild ${wanted}: it is no ordinary table. The folder makes ${known}`);
  }
  let spare = `new_${table.label}`;
  while (objects.some(({ name }) => name === foldCase(spare))) spare = `new_${spare}`;
  const [old, fresh] = [table.label, spare].map(quoteName);
  const { columns, hasOwnRowid } = storedColumns(db, table.label);
  // A full-text index may refer to the rows by their rowids.
  const copied = [...hasOwnRowid ? ["_rowid_"] : [], ...columns].join(", ");

  const dependents = dependentsOf(table, objects);
  const drops = dependents.filter((it) => it.table !== table.name).reverse()
    .map(({ type, label }) => `DROP ${foldCase(type)} ${quoteName(label)};`);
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
  // A primary key without an index of its own is the rowid.
  const keyIndex = db.prepare("SELECT 1 FROM pragma_index_list(?) WHERE origin = 'pk'").get(table);
  const isKey = all.some(({ pk }) => pk) && !keyIndex;
  const columns = all.map(({ name }) => quoteName(String(name)));
  return { columns, hasOwnRowid: !withoutRowid && !isKey };
}

/** The table's indexes and triggers, and the views and triggers that would stop its renaming. */
function dependentsOf(table: SchemaObject, objects: readonly SchemaObject[]): SchemaObject[] {
  const bodies = objects.filter(({ type }) => type === "view" || type === "trigger");
  const names = bodies.map(({ sql }) => namesIn(sql)), found = new Set([table]);
  // A view may use a view that uses the table, so the set grows while it is walked.
  for (const { type, name } of found) {
    if (type !== "trigger") bodies.forEach((it, at) => names[at].has(name) && found.add(it));
  }
  return objects.filter((it) => it !== table && (it.table === table.name || found.has(it)));
}

/** The table's definition under another name. A key that refers to the table keeps the old one. */
function renamed({ name, sql }: SchemaObject, quoted: string): string {
  const tokens = new Tokenizer(sql, "sqlite");
  let result = "", copied = 0;
  for (let count = 1; tokens.next() !== "end"; count++) {
    const qualifies = nameOf(tokens.text) === name && sql[tokens.end] === ".";
    // SQLite stores every definition as CREATE TABLE and the name.
    if (count !== 3 && !qualifies) continue;
    result += sql.slice(copied, tokens.start) + quoted;
    copied = tokens.end;
  }
  return result + sql.slice(copied);
}

import type { DatabaseSync } from "node:sqlite";
import type { TableName } from "../../migrate/sql/names.ts";
import { foldCase, quoteName, Tokenizer } from "../../migrate/sql/tokenizer.ts";
import { isVirtual, objectOf, type SchemaObject } from "../../migrate/sqlite/schema/catalogue.ts";

const ORDER = { table: 0, index: 0, view: 1, trigger: 2 };
const OWN_TABLE = /^(sqlite|_evolvebox)_/i;

/** What migrations made, oldest first: nothing of SQLite's, the library's, or a virtual table's own. */
export function schemaObjects(db: DatabaseSync): SchemaObject[] {
  const sql = "SELECT rowid, type, name, tbl_name, sql FROM sqlite_master WHERE sql NOT NULL";
  const objects = db.prepare(`${sql} ORDER BY rowid`).all()
    .map((row) => objectOf(...Object.values(row) as Parameters<typeof objectOf>));
  const shadows = shadowTables(db, objects).map(foldCase);
  return objects.filter(({ table }) => !OWN_TABLE.test(table) && !shadows.includes(table));
}

/** The schema as SQL. The text does not depend on the order in which things were made. */
export function sqliteSchema(db: DatabaseSync, excluded: readonly TableName[]): string {
  // Each table is followed by its indexes.
  const keyOf = ({ type, name, table }: SchemaObject) =>
    [ORDER[type], table, type === "index" ? name : "", name].join("\0").toLowerCase();
  return schemaObjects(db)
    .filter(({ table }) => !excluded.some(({ name }) => foldCase(name) === table))
    .sort((a, b) => keyOf(a) < keyOf(b) ? -1 : 1)
    .map((object) => `${layOut(object)};`).join("\n\n");
}

/** The tables in which virtual tables keep their rows. */
function shadowTables(db: DatabaseSync, objects: readonly SchemaObject[]): string[] {
  const found = textsOf(db, "SELECT name FROM pragma_table_list WHERE type = 'shadow'");
  // An extension may not declare all of its own, as sqlite-vec does not. A temporary twin shows them.
  for (const { label, sql } of objects.filter(isVirtual)) {
    try {
      db.exec(sql.replace("TABLE ", "TABLE temp."));
    } catch {
      // Its extension is not loaded, so its tables count as ordinary ones.
      continue;
    }
    found.push(...textsOf(db, "SELECT name FROM sqlite_temp_master").filter((it) => it !== label));
    db.exec(`DROP TABLE temp.${quoteName(label)}`);
  }
  return found;
}

/**
 * SQLite keeps the text as it was written and altered. This drops what a checksum ignores too, the
 * comments and the spacing, and gives each column a line. A view or a trigger keeps its line breaks.
 */
function layOut({ type, label, sql }: SchemaObject): string {
  const tokens = new Tokenizer(sql, "sqlite");
  const isList = type === "table" && !isVirtual({ sql });
  let text = "", end = 0, depth = 0, previous = "";
  for (let kind = tokens.next(); kind !== "end"; kind = tokens.next()) {
    if (kind === "comment") continue;
    const token = tokens.text, gap = sql.slice(end, tokens.start);
    if (isList && depth === 1 && token === ")") text += "\n";
    else if (isList && depth === 1 && (previous === "(" || previous === ",")) text += "\n  ";
    else if (isList && depth === 0 && token === "(") text += " ";
    else if (ORDER[type] > 0 && gap.includes("\n")) text += `\n${/[ \t]*$/.exec(gap)![0]}`;
    else if (previous === "," || (gap && previous !== "(" && !/^[,)]$/.test(token))) text += " ";
    // A rebuild puts the table's name in quotes, so it is always shown that way.
    text += text === "CREATE TABLE " ? quoteName(label) : token;
    depth += token === "(" ? 1 : token === ")" ? -1 : 0;
    [end, previous] = [tokens.end, token];
  }
  return text;
}

/** A query's first column. */
export function textsOf(db: DatabaseSync, sql: string): string[] {
  return db.prepare(sql).all().map((row) => String(Object.values(row)[0]));
}

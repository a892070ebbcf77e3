import type { DatabaseSync } from "node:sqlite";
import { migrate } from "../../migrate/mod.ts";
import { splitStatements } from "../../migrate/sql/statements.ts";
import { quoteName } from "../../migrate/sql/tokenizer.ts";
import { isVirtual } from "../../migrate/sqlite/schema/catalogue.ts";
import type { Invocation } from "../command.ts";
import { IN_MEMORY, withDatabase } from "../database/sqlite_file.ts";
import { schemaObjects, textsOf } from "../database/sqlite_schema.ts";
import { storedColumns } from "../rebuild.ts";
import type { Scratch } from "./scratch.ts";

/** The settings that a file keeps. A database in memory does not show them all. */
const LASTING_PRAGMA =
  /^PRAGMA\s+(main\.)?(application_id|auto_vacuum|encoding|journal_mode|page_size)\s*[=(]/i;
/** The inner tables of a full-text or spatial index, whose bytes depend on how it was filled. */
const INDEX_PAGES = /_(data|idx|segments|segdir|stat|node|parent|rowid)$/;
const COUNTERS = "sqlite_sequence WHERE seq > 0 ORDER BY name";

/** Builds databases in memory. */
export function sqliteScratch(invocation: Invocation): Scratch {
  return {
    dialect: "sqlite",
    build: (list) =>
      withDatabase(IN_MEMORY, invocation, (db) => {
        migrate(db, list);
        const pragmas = list.flatMap(({ sql }) => splitStatements(sql, "sqlite"))
          .map(({ text }) => text).filter((text) => LASTING_PRAGMA.test(text));
        const sql = [...pragmas, ...statementsFor(db)].map((text) => `${text};`).join("\n\n");
        return { sql, parts: partsOf(db) };
      }),
  };
}

/** The rows come after the indexes, which a foreign key may need, and before the triggers. */
function statementsFor(db: DatabaseSync): string[] {
  const objects = schemaObjects(db);
  const sqlOf = (wanted: string) =>
    objects.filter(({ type }) => type === wanted).map((it) => it.sql);
  const all = tablesOf(db);
  // A virtual table that has no tables of its own only shows what is stored elsewhere.
  const stored = objects.filter(({ type, label, sql }) =>
    type === "table" && (!isVirtual({ sql }) || all.some((it) => it.startsWith(`${label}_`)))
  );
  const inserts = stored.flatMap(({ label }) => insertFor(db, label) ?? []);
  const counters = !all.includes("sqlite_sequence") ? [] : textsOf(
    db,
    `SELECT format('DELETE FROM sqlite_sequence WHERE name = %Q;' || char(10) ||
      'INSERT INTO sqlite_sequence VALUES (%Q, %d)', name, name, seq) FROM ${COUNTERS}`,
  );
  const rows = inserts.length > 0 ? ["PRAGMA defer_foreign_keys = ON", ...inserts] : [];
  return [sqlOf("table"), sqlOf("index"), sqlOf("view"), rows, counters, sqlOf("trigger")].flat();
}

function insertFor(db: DatabaseSync, table: string): string | undefined {
  const { columns, hasOwnRowid } = storedColumns(db, table), from = quoteName(table);
  const isInOrder = `SELECT min(_rowid_) = 1 AND max(_rowid_) = count(*) FROM ${from}`;
  const needsRowids = hasOwnRowid && textsOf(db, isInOrder)[0] !== "1";
  const names = needsRowids ? ["_rowid_", ...columns] : columns;
  const values = names.map((name) => `quote(${name})`).join(" || ', ' || ");
  const order = hasOwnRowid ? "ORDER BY _rowid_" : "";
  const rows = textsOf(db, `SELECT ${values} FROM ${from} ${order}`).map((it) => `  (${it})`);
  if (rows.length === 0) return undefined;
  return `INSERT INTO ${from} (${names.join(", ")}) VALUES\n${rows.join(",\n")}`;
}

/** Read without the code above, so that the comparison finds what that has missed. */
function partsOf(db: DatabaseSync): Map<string, string> {
  const sql = "SELECT type, name, sql FROM sqlite_master WHERE name NOT GLOB 'sqlite_*'";
  const parts = new Map(db.prepare(sql).all().map((it) => [`${it.type} ${it.name}`, `${it.sql}`]));
  const shadows = textsOf(db, "SELECT name FROM pragma_table_list WHERE type = 'shadow'");
  for (const table of tablesOf(db)) {
    if (/^(_evolvebox_|sqlite_stat)/.test(table)) continue;
    if (shadows.includes(table) && INDEX_PAGES.test(table)) continue;
    const { columns, hasOwnRowid } = storedColumns(db, table);
    const isCounters = table === "sqlite_sequence";
    const values = [...hasOwnRowid && !isCounters ? ["_rowid_"] : [], ...columns]
      .map((name) => `quote(${name}) || ' ' || length(hex(${name}))`).join(" || ',' || ");
    const rows = textsOf(db, `SELECT ${values} FROM ${isCounters ? COUNTERS : quoteName(table)}`);
    if (rows.length > 0) parts.set(`rows of ${table}`, rows.sort().join("\n"));
  }
  return parts;
}

function tablesOf(db: DatabaseSync): string[] {
  return textsOf(db, "SELECT name FROM sqlite_master WHERE type = 'table'");
}

import { queryRows } from "../core/connection.ts";
import { type Engine, HISTORY_TABLE } from "../core/engine.ts";
import type { Task } from "../core/task.ts";
import { escapeText, quoteText } from "../sql/names.ts";
import { quoteName } from "../sql/tokenizer.ts";
import { readColumns, type Row } from "./tools.ts";

/** A table whose name suggests a history. */
export interface Table {
  readonly schema: string;
  readonly name: string;
  /** Both, quoted. */
  readonly qualified: string;
  /** Each column's name in lower case, with its name as it is written. */
  readonly columns: Map<string, string>;
  /** Whether this role sees all its rows. */
  readonly readable: boolean;
  /** Whether its schema also has tables that suggest no history. */
  readonly amongOthers: boolean;
  /** Whether its schema has a history of evolvebox's. */
  readonly besideOurs: boolean;
}

const WORDS = "migrat|version|schema|history|change|revision|evolution|sequelizemeta";

/** The tables that suggest a history, or are called `named`. `own` are those of the list's schema. */
export function* listTables(engine: Engine, own: readonly string[], named = ""): Task<Table[]> {
  const likely = own.filter((name) =>
    name !== HISTORY_TABLE && (new RegExp(WORDS, "i").test(name) || name === named)
  );
  if (engine.dialect === "sqlite" && likely.length === 0) return [];
  const sql = engine.dialect === "sqlite" ? sqliteColumns(likely) : postgresColumns(named);
  const tables = new Map<string, Table>();
  const rows = yield* queryRows<string[]>(engine.connection, sql);
  for (const [schema, name, column, ...flags] of rows) {
    const qualified = `${quoteName(schema)}.${quoteName(name)}`;
    if (qualified === engine.historyTable) continue;
    const [readable, amongOthers, besideOurs] = flags.map((flag) => Number(flag) === 1);
    const table = tables.get(qualified) ??
      { schema, name, qualified, columns: new Map(), readable, amongOthers, besideOurs };
    table.columns.set(column.toLowerCase(), column);
    tables.set(qualified, table);
  }
  return [...tables.values()];
}

/** A virtual table's columns cannot be read without its module. */
function sqliteColumns(names: readonly string[]): string {
  return `SELECT 'main' AS schema_name, t.name AS owner, c.name AS field, 1 AS readable
    FROM (SELECT name FROM main.sqlite_master WHERE type = 'table' AND rootpage > 0
      AND name IN (${names.map(quoteText)}) LIMIT -1) t, pragma_table_info(t.name, 'main') c`;
}

function postgresColumns(named: string): string {
  return `WITH tables AS (
      SELECT oid, relname, relnamespace, relname ~* '${WORDS}' AS likely FROM pg_catalog.pg_class
      WHERE relkind IN ('r', 'p') AND relpersistence <> 't'
    ), schemas AS (
      SELECT relnamespace, bool_or(NOT likely) AS others, bool_or(relname = '${HISTORY_TABLE}') AS ours
      FROM tables GROUP BY relnamespace
    )
    SELECT nspname::text AS schema_name, relname::text AS owner, attname::text AS field,
      (has_schema_privilege(n.oid, 'USAGE') AND has_table_privilege(t.oid, 'SELECT')
        AND NOT row_security_active(t.oid))::int AS readable, others::int, ours::int
    FROM tables t JOIN schemas USING (relnamespace)
      JOIN pg_catalog.pg_namespace n ON n.oid = relnamespace
      JOIN pg_catalog.pg_attribute ON attrelid = t.oid AND attnum > 0 AND NOT attisdropped
    WHERE (likely OR relname = ${escapeText(named)}) AND relname <> '${HISTORY_TABLE}'
      AND nspname NOT IN ('pg_catalog', 'information_schema')
    ORDER BY nspname, relname`;
}

/**
 * A table's rows. Text is the one type that every client hands over unchanged. SQLite would cast a
 * blob, such as sqlx's checksum, to text that is not UTF-8, and that aborts libSQL's client.
 */
export function* readRows({ connection, dialect }: Engine, table: Table): Task<Row[]> {
  const names = readColumns().filter((name) => table.columns.has(name));
  const values = names.map((name) => {
    const column = quoteName(table.columns.get(name)!), text = `CAST(${column} AS TEXT)`;
    const safe = `CASE typeof(${column}) WHEN 'blob' THEN hex(${column}) ELSE ${text} END`;
    return `${dialect === "sqlite" ? safe : text} AS ${name}`;
  });
  const sql = `SELECT ${values.join() || "1"} FROM ${table.qualified}`;
  return (yield* queryRows<(string | null)[]>(connection, sql))
    .map((row) => Object.fromEntries(names.map((name, at) => [name, row[at]])));
}

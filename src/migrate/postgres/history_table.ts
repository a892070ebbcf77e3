import { type Connection, execute, queryRows } from "../core/connection.ts";
import { HISTORY_COLUMNS, HISTORY_TABLE } from "../core/engine.ts";
import type { Entry } from "../core/entry.ts";
import { cannotMigrate } from "../core/failure.ts";
import type { Settings } from "../core/options.ts";
import type { Task } from "../core/task.ts";
import { escapeText, namePattern } from "../sql/names.ts";
import { lowerCase, quoteName } from "../sql/tokenizer.ts";

/** Where a list's history lies. */
export interface HistoryPlace {
  readonly schema: string;
  readonly name: string;
  /** Both, quoted. */
  readonly qualified: string;
  /** The schema in which the list makes its tables. */
  readonly listSchema: string;
}

/**
 * Fixed at the start of a run, because a migration may create a schema that comes first in the
 * search path. For the same reason, a history further along the path may still be this list's.
 */
export function* placeHistory(connection: Connection, settings: Settings): Task<HistoryPlace> {
  const { schema: given, name } = settings.historyTable ?? { name: HISTORY_TABLE };
  const [[first, found, path]] = yield* queryRows<(string | null)[]>(
    connection,
    `SELECT current_schema()::text AS first, (SELECT nspname::text FROM pg_class c
      JOIN pg_namespace n ON n.oid = relnamespace
      WHERE c.oid = to_regclass(${escapeText(quoteName(name))})) AS found,
      current_setting('search_path') AS path`,
  );
  const [wanted = ""] = schemasOf(path!);
  const placed = (schema: string, listSchema = schema) => ({
    schema,
    name,
    listSchema,
    qualified: `${quoteName(schema)}.${quoteName(name)}`,
  });
  // A tenant's schema may be missing until it is made for the history.
  if (given !== undefined) return placed(given, wanted === given ? given : first ?? given);
  if (first === null) throw noSchemaError(wanted, name);
  if (found === null || found === first) return placed(first);

  const further = placed(found);
  const [[isEmpty, madeInRun]] = yield* queryRows(
    connection,
    `SELECT (NOT EXISTS (SELECT 1 FROM pg_class WHERE relnamespace = n.oid
        UNION ALL SELECT 1 FROM pg_proc WHERE pronamespace = n.oid
        UNION ALL SELECT 1 FROM pg_type WHERE typnamespace = n.oid))::int AS empty,
      EXISTS (SELECT 1 FROM ${further.qualified} history WHERE history.xmin = n.xmin)::int AS made
      FROM pg_namespace n WHERE nspname = current_schema()`,
  );
  if (Number(madeInRun) || makesSchema(settings.entries, first)) return further;
  if (settings.historyTable) return placed(first);
  if (!Number(isEmpty)) return further;
  const reason = `its history is in the schema ${found}, but the search path ` +
    `begins with ${first}, which is empty and which no migration made. Set the option ` +
    `historyTable (--history-table) to "${first}.${name}" to migrate that schema as a tenant, ` +
    `or to "${found}.${name}" to go on with the same history`;
  throw cannotMigrate(reason, { code: "history" });
}

function noSchemaError(wanted: string, name: string): Error {
  const remedy = wanted === "" || wanted === "$user"
    ? "Create one, or set the search path"
    : `Create ${wanted}, or set the option historyTable (--history-table) to "${wanted}.${name}", ` +
      "which creates it";
  return new Error(`no schema in its search_path exists. ${remedy}`);
}

export function* historyExists(connection: Connection, place: HistoryPlace): Task<boolean> {
  const sql = `SELECT 1 FROM pg_catalog.pg_tables
    WHERE schemaname = ${escapeText(place.schema)} AND tablename = ${escapeText(place.name)}`;
  return (yield* queryRows(connection, sql)).length > 0;
}

/** Creates the table if it is missing, and its schema too. Only its owner may write to it. */
export function* createHistory(connection: Connection, place: HistoryPlace): Task<void> {
  if (yield* historyExists(connection, place)) return;
  // Not IF NOT EXISTS, which asks for the right to create schemas even if this one is there.
  const sql = `SELECT 1 FROM pg_catalog.pg_namespace WHERE nspname = ${escapeText(place.schema)}`;
  if ((yield* queryRows(connection, sql)).length === 0) {
    yield* execute(connection, `CREATE SCHEMA ${quoteName(place.schema)}`);
  }
  const create = execute(connection, `CREATE TABLE ${place.qualified} ${HISTORY_COLUMNS}`);
  yield* withoutNewWriters(connection, place, create);
}

/** Does `work`, and takes back each right to the table, beyond reading, that it gives to others. */
export function* withoutNewWriters(
  connection: Connection,
  { qualified }: HistoryPlace,
  work: Task<void>,
): Task<void> {
  const table = escapeText(qualified);
  const sql = `SELECT format('REVOKE %s ON %s FROM %s CASCADE', privilege_type, ${table},
        CASE grantee WHEN 0 THEN 'PUBLIC' ELSE quote_ident(pg_get_userbyid(grantee)) END)
      FROM pg_catalog.pg_class c, aclexplode(relacl)
      WHERE c.oid = to_regclass(${table})
        AND grantee <> relowner AND privilege_type <> 'SELECT'`;
  const before = (yield* queryRows<string[]>(connection, sql)).flat();
  yield* work;
  for (const [revoke] of yield* queryRows<string[]>(connection, sql)) {
    if (!before.includes(revoke)) yield* execute(connection, revoke);
  }
}

/** The schemas that a value of `search_path` names, read as the server reads them. */
export function schemasOf(searchPath: string): string[] {
  const names = searchPath.matchAll(/"((?:""|[^"])*)"|[^\s,]+/g);
  return Array.from(names, ([bare, quoted]) => quoted?.replaceAll('""', '"') ?? lowerCase(bare));
}

/** Whether the text of a list creates the schema, or gives another one its name. */
export function makesSchema(entries: readonly Entry[], schema: string): boolean {
  const making =
    /\b(CREATE\s+SCHEMA(\s+IF\s+NOT\s+EXISTS)?(\s+AUTHORIZATION)?|SCHEMA\s+\S+\s+RENAME\s+TO)\s+/;
  const pattern = new RegExp(making.source + namePattern(schema), "i");
  return entries.some(({ text }) => pattern.test(text));
}

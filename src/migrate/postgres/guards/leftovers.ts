import { type Connection, execute, queryRows } from "../../core/connection.ts";
import type { Guard } from "../../core/guard.ts";
import { nextUse } from "../../core/leftovers.ts";
import type { Task } from "../../core/task.ts";

/** Each thing that ends with the session: its name, how to end it, and whether it hides a table. */
const LEFTOVERS = `
  SELECT relname::text AS name, format('DROP %s IF EXISTS pg_temp.%I CASCADE',
      CASE relkind WHEN 'v' THEN 'VIEW' WHEN 'S' THEN 'SEQUENCE' ELSE 'TABLE' END, relname) AS undo,
    EXISTS (SELECT 1 FROM pg_catalog.pg_class other JOIN pg_catalog.pg_namespace n ON n.oid = other.relnamespace
      WHERE other.relname = c.relname AND nspname = ANY (current_schemas(false)))::int AS hides
    FROM pg_catalog.pg_class c
    WHERE pg_my_temp_schema() <> 0 AND relnamespace = pg_my_temp_schema() AND relkind IN ('r', 'p', 'v', 'S')
      AND NOT EXISTS (SELECT 1 FROM pg_catalog.pg_depend WHERE objid = c.oid AND deptype IN ('a', 'i'))
  UNION ALL SELECT proname::text, format('DROP ROUTINE IF EXISTS %s CASCADE', oid::regprocedure), 0
    FROM pg_catalog.pg_proc WHERE pg_my_temp_schema() <> 0 AND pronamespace = pg_my_temp_schema()
  UNION ALL SELECT name, format('DEALLOCATE %I', name), 0 FROM pg_catalog.pg_prepared_statements WHERE from_sql
  UNION ALL SELECT name, format('CLOSE %I', name), 0 FROM pg_catalog.pg_cursors WHERE name <> ''`;

/**
 * Ends a step's temporary tables, prepared statements and cursors, as the end of its session
 * would. `lent` holds those that are left for a later entry, which uses them.
 */
export function* endLeftovers(
  connection: Connection,
  lent: Set<string>,
): Task<Guard & { undo(): Task<void> }> {
  const read = () => queryRows<string[]>(connection, LEFTOVERS);
  const found = (yield* read()).map(([, undo]) => undo);
  const programs = found.filter((undo) => !lent.has(undo));
  return {
    /** Before a retry. A rollback has ended everything else, but no prepared statement. */
    *undo() {
      for (const [, undo] of yield* read()) {
        if (!found.includes(undo)) yield* execute(connection, undo);
      }
    },
    *around({ entry }, work) {
      yield* work;
      for (const [name, undo, hides] of yield* read()) {
        if (programs.includes(undo)) continue;
        if (!Number(hides) && nextUse(name, entry) === "uses") lent.add(undo);
        else yield* execute(connection, undo);
      }
    },
  };
}

import { type Connection, execute, queryRows } from "../../core/connection.ts";
import { entryFailure } from "../../core/failure.ts";
import type { Guard } from "../../core/guard.ts";
import type { Settings } from "../../core/options.ts";
import type { Task } from "../../core/task.ts";

/**
 * Keeps what is deferred from reaching into the next step. A deferred trigger fires when its own
 * step ends, and `SET CONSTRAINTS` lasts no longer.
 */
export function settleConstraints(connection: Connection, { dryRun, commit }: Settings): Guard {
  // In a dry run, the batch before this one has left them all immediate.
  let modesChanged = dryRun && commit === "each";

  /** One name may stand for several constraints of a schema. */
  function* namesHaving(condition: string): Task<string[]> {
    const sql =
      `SELECT format('%s.%I', connamespace::regnamespace, conname) FROM pg_catalog.pg_constraint
      WHERE has_schema_privilege(connamespace, 'USAGE') AND NOT pg_is_other_temp_schema(connamespace)
      GROUP BY connamespace, conname HAVING ${condition}`;
    return (yield* queryRows<string[]>(connection, sql)).flat();
  }
  function* set(names: readonly string[], mode: "DEFERRED" | "IMMEDIATE"): Task<void> {
    if (names.length > 0) yield* execute(connection, `SET CONSTRAINTS ${names} ${mode}`);
  }

  return {
    *around({ entry }, work) {
      if (modesChanged) {
        // No statement gives each constraint its own mode back.
        yield* set(["ALL"], "DEFERRED");
        const immediate = yield* namesHaving("bool_or(condeferrable) AND NOT bool_or(condeferred)");
        yield* set(immediate, "IMMEDIATE");
      }
      yield* work;
      modesChanged ||= /\bSET\s+CONSTRAINTS\b/i.test(entry.text);
      const triggers = yield* namesHaving("bool_and(contype = 't' AND condeferred)");
      try {
        yield* set(triggers, "IMMEDIATE");
      } catch (cause) {
        throw entryFailure(entry, cause);
      }
      yield* set(triggers, "DEFERRED");
    },
    // A dry run never reaches the commit that checks deferred keys.
    check: () => set(dryRun ? ["ALL"] : [], "IMMEDIATE"),
  };
}

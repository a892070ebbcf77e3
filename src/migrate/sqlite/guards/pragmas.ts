import { type Connection, queryValue } from "../../core/connection.ts";
import { quietly } from "../../core/engine.ts";
import type { Guard } from "../../core/guard.ts";
import type { SqliteStep } from "../step.ts";

/**
 * Puts back the pragmas with which a step lifts one of SQLite's safeguards. No rollback resets
 * them, and what a later entry does must not depend on sharing a run with this one.
 */
export function restorePragmas(connection: Connection): Guard<SqliteStep> {
  return {
    *around({ safeguards }, work) {
      const undo: string[] = [];
      for (const name of safeguards) {
        undo.push(`PRAGMA ${name} = ${Number(yield* queryValue(connection, `PRAGMA ${name}`))}`);
      }
      try {
        yield* work;
      } finally {
        for (const sql of undo) yield* quietly(() => connection.run(sql));
      }
    },
  };
}

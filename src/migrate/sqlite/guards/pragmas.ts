import { executeAll, queryRows } from "../../core/connection.ts";
import { quietly } from "../../core/engine.ts";
import type { Guard } from "../../core/guard.ts";
import type { Task } from "../../core/task.ts";
import type { SqliteStep } from "../step.ts";
import type { Scene } from "./scene.ts";

/** The connection's switches that change what SQL does. */
const SWITCHES = [
  "ignore_check_constraints",
  "legacy_alter_table",
  "writable_schema",
  "recursive_triggers",
  "reverse_unordered_selects",
  "trusted_schema",
  "query_only",
  "defer_foreign_keys",
  "case_sensitive_like",
];

/**
 * Puts back the pragmas that a step sets. No rollback resets them, and what a later entry does must
 * not depend on sharing a run with this one.
 */
export function restorePragmas({ connection }: Scene): Guard<SqliteStep> {
  function* read(names: readonly string[]): Task<number[]> {
    // The last of them cannot be read.
    const columns = names.map((name) =>
      `${
        name === "case_sensitive_like" ? "'a' NOT LIKE 'A'" : `(SELECT * FROM pragma_${name})`
      } AS ${name}`
    );
    return (yield* queryRows(connection, `SELECT ${columns}`))[0].map(Number);
  }
  return {
    *around({ entry, statements, defersKeys }, work) {
      const pragmas = statements.filter(({ verb }) => verb === "PRAGMA").map(({ text }) =>
        text.toLowerCase()
      );
      // Ending a deferral forgets its violations, so only one that the guard of orphans knows of.
      const names = SWITCHES.filter((name) =>
        entry.opaque
          ? name !== "defer_foreign_keys" || defersKeys
          : pragmas.some((text) => text.includes(name))
      );
      if (names.length === 0) return yield* work;
      const before = yield* read(names);
      const undo = (name: string) => `PRAGMA ${name} = ${before[names.indexOf(name)]}`;
      try {
        yield* work;
      } catch (error) {
        for (const name of names) yield* quietly(() => connection.run(undo(name)));
        throw error;
      }
      const after = yield* read(names);
      yield* executeAll(connection, names.filter((_, at) => after[at] !== before[at]).map(undo));
    },
  };
}

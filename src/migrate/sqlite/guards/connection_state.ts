// What a step leaves on the connection must not change what a later step does.
import { execute, executeAll, queryRows } from "../../core/connection.ts";
import { quietly } from "../../core/engine.ts";
import { nextUse } from "../../core/leftovers.ts";
import type { Task } from "../../core/task.ts";
import { quoteName } from "../../sql/tokenizer.ts";
import type { SqliteStep } from "../step.ts";
import type { GuardContext, SqliteGuard } from "./mod.ts";

/** The connection's switches that change what SQL does, but for those that Cloudflare refuses. */
export const CLOUDFLARE_SWITCHES = [
  "ignore_check_constraints",
  "legacy_alter_table",
  "recursive_triggers",
  "reverse_unordered_selects",
  "defer_foreign_keys",
  "case_sensitive_like",
];
const OTHER_SWITCHES = ["writable_schema", "trusted_schema", "query_only"];

/** Puts back the pragmas that a step sets, which no rollback resets. */
export function restorePragmas({ connection }: GuardContext): SqliteGuard {
  const others = connection.sqliteHost === "cloudflare" ? [] : OTHER_SWITCHES;
  function* read(names: readonly string[]): Task<number[]> {
    // One of them cannot be read.
    const valueOf = (name: string) =>
      name === "case_sensitive_like" ? "'a' NOT LIKE 'A'" : `(SELECT * FROM pragma_${name})`;
    const columns = names.map((name) => `${valueOf(name)} AS ${name}`);
    return (yield* queryRows(connection, `SELECT ${columns}`))[0].map(Number);
  }
  return {
    *around({ entry, statements, defersKeys }, work) {
      const pragmas = statements.flatMap(({ verb, text }) => verb === "PRAGMA" ? text : []).join();
      // Ending a deferral forgets its violations, so only one that the guard of orphans knows of.
      const names = [...CLOUDFLARE_SWITCHES, ...others].filter((name) =>
        entry.opaque
          ? name !== "defer_foreign_keys" || defersKeys
          : pragmas.toLowerCase().includes(name)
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

/**
 * Drops a step's temporary objects where a later step would notice them: a trigger, one that hides
 * a table, and one whose name is created again.
 */
export function dropTemporaries(context: GuardContext): SqliteGuard {
  const { connection, temporary: made } = context;
  const sql =
    `SELECT name, type, name COLLATE NOCASE IN (SELECT name FROM main.sqlite_master) AS hides
    FROM sqlite_temp_master WHERE type <> 'index' AND name NOT GLOB 'sqlite_*'`;
  const read = () => queryRows<string[]>(connection, sql);
  return {
    *around(step, work) {
      const { entry } = step, mayMake = mayMakeTemporary(step);
      if (!entry.next || (!mayMake && made.size === 0)) return yield* work;
      const programs = (yield* read()).map(([name]) => name).filter((name) => !made.has(name));
      yield* work;
      made.clear();
      for (const [name, type, hides] of yield* read()) {
        if (programs.includes(name)) continue;
        if (type === "trigger" || Number(hides) || nextUse(name, entry) === "creates") {
          yield* execute(connection, `DROP ${type} IF EXISTS temp.${quoteName(name)}`);
        } else made.add(name);
      }
    },
  };
}

export function mayMakeTemporary({ entry }: SqliteStep): boolean {
  return entry.opaque || /\btemp(orary)?\b/i.test(entry.text);
}

import { execute, queryRows } from "../../core/connection.ts";
import type { Guard } from "../../core/guard.ts";
import { nextUse } from "../../core/leftovers.ts";
import { quoteName } from "../../sql/tokenizer.ts";
import type { SqliteStep } from "../step.ts";
import type { Scene } from "./scene.ts";

/**
 * Drops a step's temporary objects where a later step would notice them: a trigger, one that hides
 * a table, and one whose name is created again. `made` holds the names that the run has made.
 */
export function endLeftovers(
  { connection, settings }: Scene,
  made: Set<string>,
): Guard<SqliteStep> {
  const read = () =>
    queryRows<string[]>(
      connection,
      `SELECT name, type, name COLLATE NOCASE IN (SELECT name FROM main.sqlite_master) AS hides
      FROM sqlite_temp_master WHERE type <> 'index' AND name NOT GLOB 'sqlite_*'`,
    );
  return {
    *around(step, work) {
      const { entry } = step, mayMake = mayMakeTemporary(step);
      if (entry.index + 1 === settings.to || (!mayMake && made.size === 0)) return yield* work;
      const programs = (yield* read()).map(([name]) => name).filter((name) => !made.has(name));
      yield* work;
      made.clear();
      for (const [name, type, hides] of yield* read()) {
        if (programs.includes(name)) continue;
        if (type === "trigger" || Number(hides) || nextUse(name, entry, settings) === "creates") {
          yield* execute(connection, `DROP ${type} IF EXISTS temp.${quoteName(name)}`);
        } else made.add(name);
      }
    },
  };
}

export function mayMakeTemporary({ entry }: SqliteStep): boolean {
  return entry.opaque || /\btemp(orary)?\b/i.test(entry.text);
}

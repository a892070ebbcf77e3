import { type Entry, label } from "../../core/entry.ts";
import type { Task } from "../../core/task.ts";
import { MigrationError } from "../../error.ts";
import { idOf } from "../change.ts";
import { bodiesUsing, compileBodies, eventOf, isBody } from "../schema/bodies.ts";
import { acceptsBreaks } from "./compatibility.ts";
import type { SchemaContext, SqliteGuard } from "./mod.ts";

const ADVICE = "A view or a trigger follows a table when that is renamed, and is not told when a " +
  "table or a column is dropped. Drop it before the change and create it again afterwards, in " +
  "that migration or a later one of the same run. To leave it broken, mark the migration with " +
  '"-- evolvebox: breaking", or `breaking: true`';

/** Finds the views and triggers that worked until a step took away something that they use. */
export function refuseBrokenBodies({ catalogue, found, reporter }: SchemaContext): SqliteGuard {
  const breakers = new Map<string, Entry>();
  /** The faults of all bodies, which hold as long as the catalogue has had this many changes. */
  let all = { changes: -1, faults: new Map<string, string>() };

  function* compileAll(): Task<Map<string, string>> {
    const changes = catalogue.changes.length;
    if (all.changes !== changes) {
      all = { changes, faults: yield* compileBodies(catalogue, catalogue.all.map(idOf)) };
    }
    return all.faults;
  }

  function describe(id: string): string {
    const body = catalogue.get(id)!;
    if (body.type === "view") return `view ${body.label}`;
    return `trigger ${body.label} for ${eventOf(body)} on ${catalogue.get(body.table)?.label}`;
  }

  return {
    *around({ entry, takesAway }, work) {
      const users = entry.opaque ? catalogue.all.filter(isBody) : bodiesUsing(catalogue, takesAway);
      if (users.length === 0) return yield* work;
      const ids = users.map(idOf);
      const compile = () => entry.opaque ? compileAll() : compileBodies(catalogue, ids);
      const before = yield* compile();
      yield* work;
      if (catalogue.changedByStep.length === 0) return;
      for (const [id, fault] of yield* compile()) {
        if (before.has(id) || !ids.includes(id)) continue;
        breakers.set(id, entry);
        // The comparison of schemas finds the views.
        if (catalogue.get(id)!.type === "view") continue;
        found.breaks.push(`${describe(id)} no longer works: ${fault}`);
      }
    },
    *check() {
      if (reporter) return;
      const faults = yield* compileBodies(catalogue, breakers.keys());
      const broken = [...breakers].filter(([id, entry]) => faults.has(id) && !acceptsBreaks(entry));
      if (broken.length === 0) return;
      const withFault = (id: string) => `${describe(id)} (${faults.get(id)})`;
      const list = broken.map(([id, by]) => `${label(by)} breaks ${withFault(id)}`);
      const message = `Cannot commit the migrations: ${list.join("; ")}. ${ADVICE}`;
      throw new MigrationError(message, { code: "incompatible", index: broken[0][1].index });
    },
  };
}

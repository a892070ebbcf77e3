import { type Entry, label } from "../../core/entry.ts";
import type { Task } from "../../core/task.ts";
import { MigrationError } from "../../error.ts";
import { type Bodies, bodiesUsing, describeBody, isBody, readBodies } from "../schema/bodies.ts";
import type { SchemaObject } from "../schema/catalogue.ts";
import { acceptsBreaks } from "./compatibility.ts";
import type { GuardContext, SqliteGuard } from "./mod.ts";

const ADVICE = "A view or a trigger follows a table when that is renamed, and is not told when a " +
  "table or a column is dropped. Drop it before the change and create it again afterwards, in " +
  "that migration or a later one of the same run. To leave it broken, mark the migration with " +
  '"-- evolvebox: breaking", or `breaking: true`';

/** Finds the views and triggers that worked until a step took away something that they use. */
export function refuseBrokenBodies(context: GuardContext): SqliteGuard {
  const { connection, catalogue, breaks, reporter } = context;
  const breakers = new Map<string, Entry>();
  /** Every body, as long as the catalogue has had this many changes. */
  let all = { changes: -1, bodies: new Map() as Bodies };

  /** The bodies that `choose` picks from the present schema. A function may have broken any. */
  function* read(choose: () => SchemaObject[], entry?: Entry): Task<Bodies> {
    yield* catalogue.update();
    if (!entry?.opaque) return yield* readBodies(connection, catalogue, choose().filter(isBody));
    const changes = catalogue.changes.length;
    if (all.changes !== changes) all = { changes, bodies: yield* read(() => catalogue.all) };
    return all.bodies;
  }
  const among = (bodies: ReadonlyMap<string, unknown>) => () =>
    [...bodies.keys()].flatMap((id) => catalogue.get(id) ?? []);

  return {
    *around({ entry, takesAway }, work) {
      if (!entry.opaque && takesAway.length === 0) return yield* work;
      const before = yield* read(() => bodiesUsing(catalogue, takesAway), entry);
      yield* work;
      if (before.size === 0) return;
      for (const [id, body] of yield* read(among(before), entry)) {
        if (!body.fault || !before.has(id) || before.get(id)!.fault) continue;
        breakers.set(id, entry);
        // The comparison of schemas finds the views.
        if (body.verb !== "SELECT") {
          breaks.push(`${describeBody(body)} no longer works: ${body.fault}`);
        }
      }
    },
    *check() {
      if (breakers.size === 0 || reporter) return;
      const bodies = yield* read(among(breakers));
      const broken = [...breakers].filter(([id, entry]) =>
        bodies.get(id)?.fault && !acceptsBreaks(entry)
      );
      if (broken.length === 0) return;
      const faults = broken.map(([id, entry]) =>
        `${label(entry)} breaks ${describeBody(bodies.get(id)!)} (${bodies.get(id)!.fault})`
      );
      const message = `Cannot commit the migrations: ${faults.join("; ")}. ${ADVICE}`;
      throw new MigrationError(message, { code: "incompatible", index: broken[0][1].index });
    },
  };
}

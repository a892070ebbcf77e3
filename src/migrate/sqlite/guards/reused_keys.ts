import { type Entry, label } from "../../core/entry.ts";
import type { Task } from "../../core/task.ts";
import { countChildren, findOrphans, keyError, MISMATCH, TO_SKIP } from "../schema/orphans.ts";
import type { Orphans } from "../schema/orphans.ts";
import type { SqliteStep } from "../step.ts";
import type { GuardContext, SqliteGuard } from "./mod.ts";
import { isChecked, turnsKeysOff } from "./orphans.ts";

/**
 * A later step may delete the orphans that one step leaves, or point them elsewhere. It may not
 * give their key to a new row: they would silently become its children.
 */
export function refuseReusedKeys(context: GuardContext): SqliteGuard {
  const { catalogue, steps } = context;
  const left: { entry: Entry; orphans: Orphans[] }[] = [];
  /** The tables that were searched after the last step, and what was found. */
  let latest = { tables: new Set<string>(), orphans: [] as Orphans[] };
  // A rebuild may give a key another parent, or other columns, and leave its orphans as they were.
  const idsOf = ({ key, value }: Orphans) =>
    [key.parent, key.from].map((part) => JSON.stringify([key.child, part, value]));
  return {
    *around(step, work) {
      const known = latest;
      latest = { tables: new Set(), orphans: [] };
      if (step === steps.at(-1) || !isChecked(step, context)) return yield* work;
      const tables = new Set(yield* childrenAtRisk(context, step));
      const unknown = catalogue.among([...tables].filter((name) => !known.tables.has(name)));
      const before = [...known.orphans, ...yield* findOrphans(catalogue, unknown)];
      const old = new Set(before.flatMap(idsOf));
      yield* work;
      latest = { tables, orphans: yield* findOrphans(catalogue, catalogue.among(tables)) };
      // A rebuild that is spread over two entries has no parent in between.
      const orphans = latest.orphans
        .filter((it) => it.value !== MISMATCH && catalogue.get(it.key.parent))
        .filter((it) => !idsOf(it).some((id) => old.has(id)));
      left.push({ entry: step.entry, orphans });
    },
    *check() {
      for (const { entry, orphans } of left) {
        for (const old of new Set(orphans.map(({ key }) => key))) {
          const keys = catalogue.keysTo(old.parent).filter(({ child }) => child === old.child);
          const values = orphans.flatMap(({ key, value }) => key === old ? value : []);
          if ((yield* countChildren(catalogue, keys, values)).length === 0) continue;
          const child = catalogue.get(old.child)!.label;
          const fault = `${label(entry)} leaves rows of ${child} with no parent in ` +
            `${old.parentLabel}, and a later migration gives their key to another row`;
          throw keyError(`${fault}. Delete or update those rows first. ${TO_SKIP}`, entry);
        }
      }
    },
  };
}

/** The tables whose parents the step may remove without failing there and then. */
function* childrenAtRisk(context: GuardContext, step: SqliteStep): Task<string[]> {
  const { catalogue, settings, keys } = context;
  const parents = step.changes.filter(({ action, type }) =>
    action === "DELETE" || (action === "DROP" && type === "table")
  );
  if (parents.length > 0) yield* catalogue.update();
  const atRisk = step.entry.opaque
    ? catalogue.all.flatMap(({ keys }) => keys)
    : parents.flatMap(({ name }) => catalogue.keysTo(name));
  const waits = !keys.usually || step.defersKeys || turnsKeysOff([step], settings);
  return atRisk.flatMap(({ child, deferred }) => waits || deferred ? child : []);
}

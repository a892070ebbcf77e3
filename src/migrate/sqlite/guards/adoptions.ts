import { type Entry, label } from "../../core/entry.ts";
import type { Guard } from "../../core/guard.ts";
import type { Task } from "../../core/task.ts";
import { MigrationError } from "../../error.ts";
import { foldCase } from "../../sql/tokenizer.ts";
import { countByKey, findOrphans, MISMATCH, type Orphans } from "../schema/orphans.ts";
import type { SqliteStep } from "../step.ts";
import { type NewOrphans, turnsKeysOff } from "./new_orphans.ts";
import type { Scene } from "./scene.ts";

/**
 * A later step may delete the orphans that one step leaves, or point them elsewhere. It may not
 * give their key to a new row: they would silently become its children.
 */
export function refuseAdoptions(scene: Scene, guard: NewOrphans): Guard<SqliteStep> {
  const { connection, catalogue, steps } = scene;
  const left: { entry: Entry; orphans: Orphans[] }[] = [];
  const identify = ({ table, parent, key }: Orphans) =>
    JSON.stringify([foldCase(table), foldCase(parent), key]);
  const known = new Set<string>();

  function* findUnknown(names: readonly string[]): Task<Orphans[]> {
    // These grow with each step that is free to leave orphans.
    for (const orphans of guard.allowed?.orphans ?? []) known.add(identify(orphans));
    yield* catalogue.update();
    const found = yield* findOrphans(
      connection,
      names.flatMap((name) => catalogue.get(name) ?? []),
    );
    const unknown = found.filter((orphans) => !known.has(identify(orphans)));
    for (const orphans of unknown) known.add(identify(orphans));
    return unknown;
  }

  return {
    *around(step, work) {
      const children = step !== steps.at(-1) && guard.checks(step)
        ? yield* childrenAtRisk(scene, step)
        : [];
      if (children.length === 0) return yield* work;
      if (guard.allowed === undefined) yield* findUnknown(children);
      yield* work;
      // A rebuild that is spread over two entries has no parent in between.
      const orphans = (yield* findUnknown(children))
        .filter(({ parent, key }) => key !== MISMATCH && catalogue.get(foldCase(parent)));
      if (orphans.length > 0) left.push({ entry: step.entry, orphans });
    },
    *check() {
      for (const { entry, orphans } of left) {
        yield* catalogue.update();
        for (const table of new Set(orphans.map(({ table }) => table))) {
          for (const key of catalogue.get(foldCase(table))?.keys ?? []) {
            const held = orphans.filter((it) => it.table === table && it.parent === key.parent);
            if (held.length === 0) continue;
            if ((yield* countByKey(connection, key, held.map(({ key }) => key))).length === 0) {
              continue;
            }
            throw new MigrationError(
              `Cannot commit the migrations: ${label(entry)} leaves rows of ${table} with no ` +
                `parent in ${key.parent}, and a later migration gives their key to another row. ` +
                'Delete or update those rows first. The foreign keys option "off" skips this check',
              { code: "foreign-key", index: entry.index },
            );
          }
        }
      }
    },
  };
}

/** The tables whose parents the step may remove without failing there and then. */
function* childrenAtRisk(scene: Scene, step: SqliteStep): Task<string[]> {
  const { catalogue, settings } = scene;
  const parents = [...step.targets.values()].filter(({ action, kind }) =>
    action === "DELETE" || (action === "DROP" && kind === "TABLE" && step.mayDropTable)
  );
  if (parents.length === 0 && !step.entry.opaque) return [];
  yield* catalogue.update();
  const keys = step.entry.opaque
    ? catalogue.all.flatMap(({ keys }) => keys)
    : parents.flatMap(({ name }) => catalogue.keysTo(name));
  const waits = !scene.keys.usually || step.defersKeys || turnsKeysOff([step], settings);
  return [
    ...new Set(
      keys.filter(({ deferred }) => waits || deferred).map(({ child }) => foldCase(child.name)),
    ),
  ];
}

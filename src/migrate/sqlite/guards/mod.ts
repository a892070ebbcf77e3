import type { Guard } from "../../core/guard.ts";
import type { Task } from "../../core/task.ts";
import type { SqliteStep } from "../step.ts";
import { refuseAdoptions } from "./adoptions.ts";
import { BrokenBodies } from "./broken_bodies.ts";
import { compareSchemas, type Inspector, refuseBreaks } from "./compatibility.ts";
import { keepCounters } from "./counters.ts";
import { DanglingKeys } from "./dangling_keys.ts";
import { KeyActions } from "./key_actions.ts";
import { endLeftovers, mayMakeTemporary } from "./leftovers.ts";
import { NewOrphans } from "./new_orphans.ts";
import { restorePragmas } from "./pragmas.ts";
import type { Scene } from "./scene.ts";

/** The guards that a transaction's steps call for. `temporary` lasts for the whole run. */
export function* guardsOf(
  scene: Scene,
  temporary: Set<string>,
  reporter?: Inspector,
): Task<Guard<SqliteStep>[]> {
  const { settings: { foreignKeys, enforceCompatibility }, steps, catalogue, keys } = scene;
  const inspector = reporter ?? (enforceCompatibility ? refuseBreaks : undefined);
  const takesAway = steps.some(({ entry, takesAway }) => entry.opaque || takesAway.length > 0);
  const checksKeys = foreignKeys !== "off";
  const dangling = checksKeys && steps.some((step) => step.mayDropTable) &&
    (yield* DanglingKeys.watch(scene));
  const orphans = checksKeys && (yield* NewOrphans.watch(scene, () => dangling && dangling.found));
  const mayOrphan = steps.length > 1 && steps.some((step) => step.mayRun("DELETE", "WITH", "DROP"));
  const guards = [
    foreignKeys === "auto" && keys.usually && !keys.now && new KeyActions(scene),
    takesAway && keepCounters(scene),
    steps.some((step) => step.mayRun("PRAGMA")) && restorePragmas(scene),
    (temporary.size > 0 || steps.some(mayMakeTemporary)) && endLeftovers(scene, temporary),
    // Before the orphans: the rows of a child that lost its parent are not at fault.
    dangling,
    orphans,
    orphans && mayOrphan && refuseAdoptions(scene, orphans),
    takesAway && new BrokenBodies(scene),
    inspector && (yield* compareSchemas(scene, inspector)),
  ].filter((guard) => !!guard);
  // Most runs need no more than an explanation of a failed commit, which reads everything afresh.
  const isQuiet = guards.every((guard) => guard === orphans && orphans.allowed === undefined);
  return isQuiet ? guards : [catalogue, ...guards];
}

import type { Guard } from "../../core/guard.ts";
import type { Task } from "../../core/task.ts";
import type { SqliteStep } from "../step.ts";
import { refuseAdoptions } from "./adoptions.ts";
import { BrokenBodies } from "./broken_bodies.ts";
import { compareSchemas, type Inspector, refuseBreaks } from "./compatibility.ts";
import { keepCounters } from "./counters.ts";
import { DanglingKeys } from "./dangling_keys.ts";
import { KeyActions } from "./key_actions.ts";
import { endLeftovers } from "./leftovers.ts";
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
  return [
    catalogue,
    foreignKeys === "auto" && keys.usually && !keys.now && new KeyActions(scene),
    takesAway && keepCounters(scene),
    restorePragmas(scene),
    endLeftovers(scene, temporary),
    // Before the orphans: the rows of a child that lost its parent are not at fault.
    dangling,
    orphans,
    orphans && steps.length > 1 && refuseAdoptions(scene, orphans),
    takesAway && new BrokenBodies(scene),
    inspector && (yield* compareSchemas(scene, inspector)),
  ].filter((guard) => !!guard);
}

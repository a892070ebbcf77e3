import type { Connection } from "../../core/connection.ts";
import type { Guard } from "../../core/guard.ts";
import type { Settings } from "../../core/options.ts";
import type { Task } from "../../core/task.ts";
import type { SqliteStep } from "../step.ts";
import { BrokenBodies } from "./broken_bodies.ts";
import { type Breaks, compareSchemas, type Inspector, refuseBreaks } from "./compatibility.ts";
import { DanglingKeys } from "./dangling_keys.ts";
import { newOrphans } from "./new_orphans.ts";
import { restorePragmas } from "./pragmas.ts";

/** The guards that these steps call for. A `reporter` is told of breaks, which then stop nothing. */
export function* guardsOf(
  connection: Connection,
  steps: readonly SqliteStep[],
  settings: Settings,
  reporter?: Inspector,
): Task<Guard<SqliteStep>[]> {
  const inspector = reporter ?? (settings.enforceCompatibility ? refuseBreaks : undefined);
  const breaks: Breaks = { ofStep: [], stopRun: reporter === undefined };
  const watchesKeys = settings.foreignKeys !== "off" && steps.some((step) => step.mayDropTable);
  // Before the orphans: the rows of a child that lost its parent are not at fault.
  const dangling = watchesKeys && (yield* DanglingKeys.watch(connection, breaks));
  return [
    steps.some((step) => step.safeguards.length > 0) && restorePragmas(connection),
    dangling,
    yield* newOrphans(connection, steps, settings, () => dangling && dangling.found),
    steps.some((step) => step.mayBreakBodies) && new BrokenBodies(connection, breaks),
    inspector && compareSchemas(connection, breaks, inspector),
  ].filter((guard) => !!guard);
}

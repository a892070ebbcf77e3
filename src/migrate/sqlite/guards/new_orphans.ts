import type { Connection } from "../../core/connection.ts";
import { messageOf } from "../../core/failure.ts";
import type { Guard } from "../../core/guard.ts";
import type { Settings } from "../../core/options.ts";
import { refusal } from "../../core/step.ts";
import type { Task } from "../../core/task.ts";
import { MigrationError } from "../../error.ts";
import {
  describeNewViolations,
  keysAreOn,
  type Survey,
  surveyForeignKeys,
} from "../schema/orphans.ts";
import type { SqliteStep } from "../step.ts";

/** What is done with foreign keys in a transaction of these steps. */
export function keysModeOf(
  steps: readonly SqliteStep[],
  { foreignKeys }: Settings,
): "keep" | "check" | "off" {
  if (foreignKeys !== "auto") return foreignKeys;
  return steps.some(({ mayDropTable, keysOff }) => mayDropTable || keysOff) ? "check" : "keep";
}

/** Refuses to commit rows that have lost their parents, unless they are `excused`. */
export function* newOrphans(
  connection: Connection,
  steps: readonly SqliteStep[],
  settings: Settings,
  excused: () => boolean,
): Task<Guard> {
  const mode = keysModeOf(steps, settings);
  const keysOn = yield* keysAreOn(connection);
  // SQL that turns foreign keys off counts on no cascade, and would lose rows to one.
  const ignored = keysOn && steps.find(({ keysOff }) => keysOff);
  if (ignored) {
    const reason = 'this turns foreign keys off, but the foreign keys option "keep" leaves them ' +
      'on, so a cascade could delete rows. Use "auto"';
    throw refusal(ignored.entry, ignored.keysOff!, reason);
  }
  // A dry run never reaches the commit that checks deferred keys. SQL that asks for keys in vain
  // may rely on a cascade.
  const needed = steps.some(({ entry }) => entry.opaque || !entry.run) && (mode === "check" ||
    (mode === "keep" && (keysOn ? settings.dryRun : steps.some((step) => step.keysOn))));
  const before = needed && (yield* surveyForeignKeys(connection));

  function* refuseNew(old: Survey, details?: { cause: unknown }): Task<void> {
    const violations = describeNewViolations(old, yield* surveyForeignKeys(connection));
    if (violations === undefined) return;
    const index = steps.length === 1 ? steps[0].entry.index : undefined;
    throw violationError(violations, { keysOff: !keysOn, index, ...details });
  }
  return {
    *check() {
      if (before && !excused()) yield* refuseNew(before);
    },
    *explain(cause) {
      // SQLite does not say which deferred key failed, but it leaves the transaction open to ask.
      if (!/FOREIGN KEY constraint failed/.test(messageOf(cause))) return;
      yield* refuseNew({ orphans: [], tables: new Set() }, { cause });
    },
  };
}

/** The error for new violations. With `keysOff`, no `ON DELETE` action has run. */
function violationError(
  violations: string,
  { keysOff, ...details }: { keysOff: boolean; index?: number; cause?: unknown },
): MigrationError {
  const advice = keysOff
    ? "Foreign keys were off for this run, so no ON DELETE or ON UPDATE action ran. Delete or " +
      "update those rows in the migration, or apply an entry that relies on a cascade in a run " +
      'of its own, on a connection that has them on. The foreign keys option "off" skips this check'
    : "Delete or update those rows in the migration";
  return new MigrationError(`Cannot commit the migrations: ${violations}. ${advice}`, {
    code: "foreign-key",
    ...details,
  });
}

import { fault } from "./fault.ts";

const COMMIT = "if (!settings.dryRun) yield* commit(engine, guards);";
const RECORD = "yield* writer.record(batch.at(-1)!.entry.index + 1);";

export const MIGRATION_FAULTS = {
  "tests/migrate/model_test.ts": [
    fault(
      "a failed run is committed",
      "migrate/runner/run.ts",
      "yield* quietly(() => engine.connection.rollback());",
      "yield* quietly(() => engine.connection.commit());",
    ),
    fault(
      "a dry run is committed",
      "migrate/runner/run.ts",
      COMMIT,
      "yield* commit(engine, guards);",
    ),
    fault(
      "the last applied migration runs again",
      "migrate/runner/plan.ts",
      "entries.slice(version,",
      "entries.slice(Math.max(version - 1, 0),",
    ),
    fault(
      "an edited migration goes unnoticed",
      "migrate/history/conflicts.ts",
      "state.history && findConflict(entries, state.history, dialect)",
      "undefined",
    ),
  ],
  "tests/model/interrupted_migration_test.ts": [
    fault(
      "the version is bumped after the commit",
      "migrate/runner/run.ts",
      `${RECORD} ${COMMIT}`,
      `${COMMIT} if (!settings.dryRun) ${RECORD}`,
    ),
  ],
};

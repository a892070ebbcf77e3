import { fault } from "./fault.ts";

export const TAKEOVER_FAULTS = {
  "tests/migrate/repeatable_test.ts": [
    fault(
      "a repeatable migration is not recorded",
      "migrate/runner/run.ts",
      "yield* writer.recordRepeatables(batch);",
      "",
    ),
    fault(
      "an older program repeats its own",
      "migrate/takeover/repeated.ts",
      " && state.version <= entries.length",
      "",
    ),
  ],
  "tests/migrate/takeover_model_test.ts": [
    fault(
      "a takeover passes over a gap",
      "migrate/takeover/verdict.ts",
      "if (beyond) {",
      "if (false) {",
    ),
    fault(
      "a failed row counts as applied",
      "migrate/takeover/claims.ts",
      "if (claim.failed) {",
      "if (false) {",
    ),
    fault(
      "the other tool goes on unnoticed",
      "migrate/takeover/verdict.ts",
      "version >= entries.length && !isNews",
      "!isNews",
    ),
    fault(
      "a baseline is trusted against the table",
      "migrate/takeover/baseline.ts",
      "if (!force) refuseContradiction(witnesses, entries, state, to);",
      "",
    ),
    fault(
      "a baseline is taken back from under what was applied",
      "migrate/takeover/baseline.ts",
      "state.history?.get(version - 1)?.appliedAt === null",
      "state.history?.has(version - 1)",
    ),
    fault(
      "a file that is now left out locks out the databases that ran it",
      "migrate/takeover/align.ts",
      "leftOut.delete(row.name)",
      "false",
    ),
    fault(
      "a realigned list stops short of its end",
      "migrate/takeover/standing.ts",
      "versionAt(settings.to)",
      "settings.to",
    ),
  ],
};

import { fault } from "./fault.ts";

export const POSTGRES_FAULTS = {
  "tests/integration/async/postgres_split_test.ts": [
    fault(
      "PostgreSQL: a setting outlives its entry",
      "migrate/postgres/guards/settings.ts",
      "for (const sql of this.#undo()) yield* execute(this.#connection, sql);",
      "",
    ),
    fault(
      "PostgreSQL: a temporary table outlives its entry",
      "migrate/postgres/engine.ts",
      "yield* endLeftovers(connection, settings, lent),",
      "",
    ),
  ],
  "tests/integration/async/postgres_sessions_test.ts": [
    fault(
      "PostgreSQL: a grant on all tables opens the history",
      "migrate/postgres/guards/history.ts",
      "yield* revokeWrites(connection, place, before);",
      "",
    ),
    fault(
      "PostgreSQL: a dry run moves a sequence",
      "migrate/postgres/engine.ts",
      "dryRun && rehearseSequences(connection),",
      "",
    ),
    fault(
      "PostgreSQL: an empty tenant shares the next schema's history",
      "migrate/postgres/history_table.ts",
      "if (!Number(isEmpty)) return further;",
      "return further;",
    ),
  ],
  "tests/integration/clients/command_test.ts": [
    fault(
      "PostgreSQL: a search path that a pooler drops goes unnoticed",
      "cli/database/postgres_schema.ts",
      "if (await isOnPath(client, wanted)) return client;",
      "if (attempt !== url || await isOnPath(client, wanted)) return client;",
    ),
  ],
};

import { patiently } from "../migrate/engines/engine.ts";
import { withSqlite } from "../migrate/engines/open.ts";
import { toEntries } from "../migrate/entry.ts";
import type { MigrationError, SqliteDatabase, SqlMigration } from "../migrate/mod.ts";
import { DEFAULT_TIMEOUT } from "../migrate/options.ts";
import { findObstacle } from "../migrate/plan.ts";
import { readState, type State } from "../migrate/state.ts";

/** Where a database stands, and what would make `migrate` refuse it. This only reads. */
export function readStanding(
  db: SqliteDatabase,
  migrations: readonly SqlMigration[],
  timeout = DEFAULT_TIMEOUT,
): State & { readonly obstacle: MigrationError | undefined } {
  const state = withSqlite(db, timeout, (engine) => patiently(timeout, () => readState(engine)));
  return { ...state, obstacle: findObstacle(toEntries(migrations), state, "sqlite") };
}

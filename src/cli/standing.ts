import { patiently } from "../migrate/core/engine.ts";
import { withSqlite } from "../migrate/open.ts";
import { toEntries } from "../migrate/core/entry.ts";
import type { MigrationError, SqliteDatabase, SqlMigration } from "../migrate/mod.ts";
import { DEFAULT_TIMEOUT, toSettings } from "../migrate/core/options.ts";
import { findObstacle } from "../migrate/history/conflicts.ts";
import { readState, type State } from "../migrate/history/read.ts";

/** Where a database stands, and what would make `migrate` refuse it. This only reads. */
export function readStanding(
  db: SqliteDatabase,
  migrations: readonly SqlMigration[],
  timeout = DEFAULT_TIMEOUT,
): State & { readonly obstacle: MigrationError | undefined } {
  const entries = toEntries(migrations);
  const settings = toSettings({ timeout }, entries);
  const state = withSqlite(db, settings, (engine) => patiently(timeout, () => readState(engine)));
  return { ...state, obstacle: findObstacle(entries, state, "sqlite") };
}

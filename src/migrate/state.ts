import { type Engine, HISTORY_TABLE } from "./engines/engine.ts";
import { MigrationError } from "./error.ts";
import type { History, HistoryRow } from "./history.ts";
import { type Task, wait } from "./task.ts";

/** How far a database has come. */
export interface State {
  readonly version: number;
  /** Undefined if there is no history table. */
  readonly history: History | undefined;
  /** The last version in the history table. */
  readonly recorded: number;
  readonly tables: readonly string[];
}

const OTHER_TOOLS = new Map([
  ["_sqlx_migrations", "sqlx"],
  ["schema_migrations", "golang-migrate, dbmate or Rails"],
  ["goose_db_version", "goose"],
  ["__drizzle_migrations", "Drizzle"],
  ["_prisma_migrations", "Prisma"],
  ["__diesel_schema_migrations", "Diesel"],
  ["schemaversion", "Postgrator"],
  ["flyway_schema_history", "Flyway"],
  ["sequelizemeta", "Sequelize or Umzug"],
  ["knex_migrations", "Knex"],
  ["kysely_migration", "Kysely"],
  ["d1_migrations", "Wrangler"],
  ["atlas_schema_revisions", "Atlas"],
  ["refinery_schema_history", "refinery"],
  ["seaql_migrations", "SeaORM"],
  ["alembic_version", "Alembic"],
  ["django_migrations", "Django"],
  ["databasechangelog", "Liquibase"],
  ["__efmigrationshistory", "Entity Framework"],
]);

/**
 * Needs no lock. The version is read last, so a commit between the reads leaves the history
 * behind the version, which is allowed, and never ahead of it, which is refused.
 */
export function* readState<Db>(engine: Engine<Db>): Task<State> {
  const tables = yield* engine.tables();
  let history: Map<number, HistoryRow> | undefined;
  let recorded = 0;
  if (tables.includes(HISTORY_TABLE)) {
    history = new Map();
    const rows = yield* wait(engine.connection.query(
      `SELECT version, name, checksum, applied_at FROM ${engine.historyTable} ORDER BY version`,
    ));
    for (const [version, name, checksum, appliedAt] of rows) {
      recorded = Number(version);
      history.set(recorded - 1, { index: recorded - 1, name, checksum, appliedAt } as HistoryRow);
    }
  }
  const stored = yield* engine.userVersion();
  if (stored < 0) {
    throw new MigrationError(
      `Cannot migrate the database: its user_version is ${stored}, which is no count of ` +
        "migrations. Another program may be using that number",
      { code: "database" },
    );
  }
  const version = engine.writesUserVersion ? stored : Math.max(stored, recorded);
  return { version, history, recorded, tables };
}

/** An error if migrating from this state's version would repeat work that is already done. */
export function findNeedForBaseline(state: State): MigrationError | undefined {
  const { version, history, recorded, tables } = state;
  let reason: string | undefined;
  if (recorded > version) {
    reason = `its history reaches version ${recorded}, but its user_version is ${version}, as ` +
      `after a restore from a dump. Use baseline to set it to ${recorded}`;
  } else if (version === 0 && history === undefined) {
    const table = tables.find((name) => OTHER_TOOLS.has(name.toLowerCase()));
    reason = table &&
      `it has the table ${table}, so ${OTHER_TOOLS.get(table.toLowerCase())} has been migrating ` +
        "it. Use baseline to record the migrations that are already applied";
  }
  if (reason === undefined) return undefined;
  return new MigrationError(`Cannot migrate the database: ${reason}`, { code: "needs-baseline" });
}

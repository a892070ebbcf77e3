import { MigrationError } from "../error.ts";
import type { State } from "./read.ts";

const OTHER_TOOLS: Record<string, string> = {
  _sqlx_migrations: "sqlx",
  schema_migrations: "golang-migrate, dbmate or Rails",
  goose_db_version: "goose",
  __drizzle_migrations: "Drizzle",
  _prisma_migrations: "Prisma",
  __diesel_schema_migrations: "Diesel",
  schemaversion: "Postgrator",
  flyway_schema_history: "Flyway",
  sequelizemeta: "Sequelize or Umzug",
  knex_migrations: "Knex",
  kysely_migration: "Kysely",
  d1_migrations: "Wrangler",
  atlas_schema_revisions: "Atlas",
  refinery_schema_history: "refinery",
  seaql_migrations: "SeaORM",
  alembic_version: "Alembic",
  django_migrations: "Django",
  databasechangelog: "Liquibase",
  __efmigrationshistory: "Entity Framework",
};

/** An error if migrating from this state's version would repeat work that is already done. */
export function findNeedForBaseline(state: State): MigrationError | undefined {
  const { version, history, recorded, tables } = state;
  let reason: string | undefined;
  if (recorded > version) {
    reason = `its history reaches version ${recorded}, but its user_version is ${version}, as ` +
      `after a restore from a dump. Use baseline to set it to ${recorded}`;
  } else if (version === 0 && history === undefined) {
    const table = tables.find((name) => Object.hasOwn(OTHER_TOOLS, name.toLowerCase()));
    reason = table &&
      `it has the table ${table}, so ${OTHER_TOOLS[table.toLowerCase()]} has been migrating ` +
        "it. Use baseline to record the migrations that are already applied";
  }
  if (reason === undefined) return undefined;
  return new MigrationError(`Cannot migrate the database: ${reason}`, { code: "needs-baseline" });
}

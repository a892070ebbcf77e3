// The history table of every tool that is known, with the row that it has for a migration.

/**
 * A row is written as `column=value`. In a value, `#` is the migration's number, `%` its title, `@`
 * its name and `$` the hash of its SQL, and nothing is NULL. The columns before `|` tell the tool.
 *
 * - `telling`: the table's name alone gives it away, even if it is empty.
 * - `distinctive`: its columns alone do.
 * - `failed`: what differs in the row of a failure.
 * - `unread`: the table is recognised, and no more.
 */
export const KNOWN = [
  ["sqlx", "_sqlx_migrations", "version=# success=1 checksum | description=%", {
    telling: true,
    failed: "success=0",
  }],
  ["golang-migrate", "schema_migrations", "version=# dirty=0", {
    telling: true,
    distinctive: true,
    failed: "dirty=1",
  }],
  ["Supabase", "schema_migrations", "version=# statements | name=%", { telling: true }],
  ["dbmate or Rails", "schema_migrations", "version=#", { telling: true }],
  ["dbmate or Rails", "schema_migrations", "version=# | name=%", { telling: true }],
  ["goose", "goose_db_version", "id=# version_id=# is_applied=1", {
    telling: true,
    distinctive: true,
  }],
  ["Drizzle", "__drizzle_migrations", "hash=$ created_at=#", { telling: true, distinctive: true }],
  ["Prisma", "_prisma_migrations", "migration_name=@ finished_at rolled_back_at=", {
    telling: true,
    failed: "finished_at=",
  }],
  ["Diesel", "__diesel_schema_migrations", "version=# | run_on", { telling: true }],
  ["Flyway", "flyway_schema_history", "installed_rank=# version=# success=1 | script=@.sql", {
    telling: true,
    distinctive: true,
    failed: "success=0",
  }],
  ["Flyway", "schema_version", "installed_rank=# version=# success=1", { distinctive: true }],
  ["Postgrator", "schemaversion", "version=# | name=%", { telling: true }],
  ["Wrangler", "d1_migrations", "name=@.sql", { telling: true }],
  ["node-pg-migrate", "pgmigrations", "name=@ run_on", { distinctive: true }],
  ["Atlas", "atlas_schema_revisions", "version=# applied=2 total=2 | description=% error=", {
    telling: true,
    failed: "applied=1",
  }],
  ["Sequelize or Umzug", "SequelizeMeta", "name=@.js", { telling: true }],
  ["Knex", "knex_migrations", "name=@.cjs | id batch", { telling: true }],
  ["Kysely", "kysely_migration", "name=@ | timestamp", { telling: true }],
  ["refinery", "refinery_schema_history", "version=# | name=%", { telling: true }],
  ["sql-migrate", "gorp_migrations", "id=@.sql | applied_at"],
  ["yoyo", "_yoyo_migration", "migration_id=@ | migration_hash"],
  ["Play", "play_evolutions", "id=# apply_script | state=applied", { failed: "state=applying_up" }],
  ["db-migrate", "migrations", "id name=/#-other run_on"],
  ["the sqlite package", "migrations", "id=# name=% up down"],
  ["postgres-migrations", "migrations", "id=# name=% hash executed_at"],
  ["Graphile Migrate", "migrations", "hash previous_hash | filename=#.sql"],
  ["SeaORM", "seaql_migrations", "version=@", { telling: true, unread: true }],
  ["Alembic", "alembic_version", "version_num", { telling: true, unread: true }],
  ["Django", "django_migrations", "app name=@", { telling: true, unread: true }],
  ["Liquibase", "DATABASECHANGELOG", "ID AUTHOR", { telling: true, unread: true }],
  ["Entity Framework", "__EFMigrationsHistory", "MigrationId=@", { telling: true, unread: true }],
  ["MikroORM", "mikro_orm_migrations", "name executed_at", { unread: true }],
  ["DbUp", "SchemaVersions", "ScriptName=@.sql", { unread: true }],
  ["MyBatis", "CHANGELOG", "ID=# APPLIED_AT DESCRIPTION", { unread: true }],
  ["TypeORM", "migrations", "id=# timestamp name", { unread: true }],
  ["Laravel", "migrations", "migration=@ batch", { unread: true }],
  ["Sqitch", "changes", "change_id planner_name", { unread: true }],
].map(([tool, table, row, traits]) => ({
  tool,
  table,
  row: row.replace(" |", ""),
  tells: row.split(" |")[0].split(" "),
  ...traits,
}));

export const READ = KNOWN.filter(({ unread }) => !unread);

export const known = (tool) => KNOWN.find((it) => it.tool.startsWith(tool));

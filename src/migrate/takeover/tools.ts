import {
  type Claim,
  isTrue,
  keyedBy,
  numberedBy,
  OWN_KEYS,
  readAtlas,
  readFlyway,
  readFlywaysRepeated,
  readGoose,
  readOwn,
  type Repeated,
  type Row,
} from "./rows.ts";

/** A migration tool, as its history table shows it. */
export interface Tool {
  readonly name: string;
  /** The names that it gives its table, in lower case. */
  readonly tables: readonly string[];
  /** Columns that the table always has. */
  readonly columns: readonly string[];
  /** Whether those columns tell the table under any other name too. */
  readonly distinctive?: boolean;
  /** Whether so many things have this name and these columns that only its rows can tell. */
  readonly commonplace?: boolean;
  /** The schema that the tool makes for itself on PostgreSQL. */
  readonly schema?: string;
  /** What its rows come to. Without this, the table is recognised but not read. */
  readonly read?: (rows: readonly Row[]) => Claim[];
  readonly readRepeated?: (rows: readonly Row[]) => Repeated[];
  /** The version that it takes from a migration's name, if that is not the first run of digits. */
  readonly versionOf?: (name: string) => string | undefined;
}

/** The names that give a tool's table away, whatever its columns, and even if it is empty. */
export const TELLING_NAMES: readonly string[] = [
  "_sqlx_migrations",
  "schema_migrations",
  "goose_db_version",
  "__drizzle_migrations",
  "_prisma_migrations",
  "__diesel_schema_migrations",
  "schemaversion",
  "flyway_schema_history",
  "sequelizemeta",
  "knex_migrations",
  "kysely_migration",
  "d1_migrations",
  "atlas_schema_revisions",
  "refinery_schema_history",
  "seaql_migrations",
  "alembic_version",
  "django_migrations",
  "databasechangelog",
  "__efmigrationshistory",
];

/** The tools, with those that share a table's name in the order in which they are told apart. */
export function knownTools(): Tool[] {
  const told = (name: string, table: string, columns: string, read?: Tool["read"]): Tool => (
    { name, tables: [table], columns: columns.split(" "), read }
  );
  return [
    {
      name: "sqlx",
      tables: ["_sqlx_migrations"],
      columns: ["version", "success", "checksum"],
      read: (rows) =>
        rows.map(({ version, description, success }) => (
          { key: String(version), title: description, failed: !isTrue(success) }
        )),
    },
    {
      name: "golang-migrate",
      tables: ["schema_migrations"],
      columns: ["version", "dirty"],
      distinctive: true,
      read: (rows) =>
        rows.filter(({ version, dirty }) => version !== "-1" || isTrue(dirty)).map((row) => (
          { key: String(row.version), failed: isTrue(row.dirty), covers: "up to its file" }
        )),
    },
    {
      name: "Supabase",
      tables: ["schema_migrations"],
      columns: ["version", "statements"],
      schema: "supabase_migrations",
      read: keyedBy("version", "name"),
    },
    {
      name: "dbmate or Rails",
      tables: ["schema_migrations"],
      columns: ["version"],
      read: keyedBy("version", "name"),
    },
    {
      name: "goose",
      tables: ["goose_db_version"],
      columns: ["id", "version_id", "is_applied"],
      distinctive: true,
      read: readGoose,
    },
    {
      name: "Drizzle",
      tables: ["__drizzle_migrations"],
      columns: ["hash", "created_at"],
      distinctive: true,
      schema: "drizzle",
      read: (rows) =>
        rows.map(({ name, hash, created_at }) => (
          { key: name ?? `created_at ${created_at}`, hash, when: Number(created_at) }
        )),
    },
    {
      name: "Prisma",
      tables: ["_prisma_migrations"],
      columns: ["migration_name", "finished_at", "rolled_back_at"],
      read: (rows) =>
        rows.filter((row) => row.rolled_back_at === null).map((row) => (
          { key: String(row.migration_name), failed: row.finished_at === null }
        )),
    },
    {
      name: "Diesel",
      tables: ["__diesel_schema_migrations"],
      columns: ["version"],
      read: keyedBy("version"),
      versionOf: (name) => name.split("_")[0].replaceAll("-", ""),
    },
    {
      name: "Flyway",
      tables: ["flyway_schema_history", "schema_version"],
      columns: ["installed_rank", "version", "success"],
      distinctive: true,
      read: readFlyway,
      readRepeated: readFlywaysRepeated,
      versionOf: (name) => /^V(\d+(?:[._]\d+)*)/i.exec(name)?.[1],
    },
    {
      name: "Postgrator",
      tables: ["schemaversion"],
      columns: ["version"],
      read: (rows) => keyedBy("version", "name")(rows).filter(({ key }) => key !== "0"),
    },
    { name: "Wrangler", tables: ["d1_migrations"], columns: ["name"], read: keyedBy("name") },
    {
      name: "node-pg-migrate",
      tables: ["pgmigrations"],
      columns: ["name", "run_on"],
      distinctive: true,
      read: keyedBy("name"),
    },
    {
      name: "Atlas",
      tables: ["atlas_schema_revisions"],
      columns: ["version", "applied", "total"],
      read: readAtlas,
    },
    told("Sequelize or Umzug", "sequelizemeta", "name", keyedBy("name")),
    told("Knex", "knex_migrations", "name", keyedBy("name")),
    told("Kysely", "kysely_migration", "name", keyedBy("name")),
    told("refinery", "refinery_schema_history", "version", keyedBy("version", "name")),
    told("sql-migrate", "gorp_migrations", "id", keyedBy("id")),
    told("yoyo", "_yoyo_migration", "migration_id", keyedBy("migration_id")),
    told(
      "Play",
      "play_evolutions",
      "id apply_script",
      (rows) => rows.map(({ id, state }) => ({ key: String(id), failed: state !== "applied" })),
    ),
    told("db-migrate", "migrations", "id name run_on", numberedBy("name")),
    told("the sqlite package", "migrations", "id name up down", keyedBy("id", "name")),
    // Its first row is for the making of the table itself.
    told(
      "postgres-migrations",
      "migrations",
      "id name hash executed_at",
      (rows) =>
        keyedBy("id", "name")(rows).filter(({ title }) => title !== "create-migrations-table"),
    ),
    {
      ...told("Graphile Migrate", "migrations", "hash previous_hash", numberedBy("filename")),
      schema: "graphile_migrate",
    },
    told("SeaORM", "seaql_migrations", "version"),
    told("Alembic", "alembic_version", "version_num"),
    told("Django", "django_migrations", "app name"),
    told("Liquibase", "databasechangelog", "id author"),
    told("Entity Framework", "__efmigrationshistory", "migrationid"),
    told("MikroORM", "mikro_orm_migrations", "name executed_at"),
    told("DbUp", "schemaversions", "scriptname"),
    told("MyBatis", "changelog", "id applied_at description"),
    told("TypeORM", "migrations", "id timestamp name"),
    told("Laravel", "migrations", "migration batch"),
    { ...told("Sqitch", "changes", "change_id planner_name"), schema: "sqitch" },
    ...OWN_KEYS.map((column): Tool => ({
      name: "another runner",
      tables: ["migrations", "_migrations", "schema_migrations", "schema_version"],
      columns: [column],
      commonplace: true,
      read: readOwn(column),
    })),
  ];
}

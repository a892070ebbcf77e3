/** What one row of another tool's table says about a migration. */
export interface Claim {
  /** How the row names it: by a file's name or by a version. */
  readonly key: string;
  /** Its file's name, with or without the number, where the row has that beside a version. */
  readonly title?: string | null;
  /** Drizzle's way to name it. */
  readonly hash?: string | null;
  readonly when?: number;
  /** Whether it began and did not finish. */
  readonly failed?: boolean;
  /** Whether the row stands for all earlier versions too, and then whether it needs a file. */
  readonly covers?: "up to its file" | "up to its number";
}

/** A row, with every value as text. A column that the table lacks is undefined. */
export type Row = Readonly<Record<string, string | null | undefined>>;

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

/** The only columns that are ever read. */
export const READ_COLUMNS: readonly string[] = [
  "id",
  "installed_rank",
  "version",
  "version_id",
  "name",
  "migration_name",
  "filename",
  "description",
  "script",
  "hash",
  "created_at",
  "type",
  "success",
  "dirty",
  "is_applied",
  "finished_at",
  "rolled_back_at",
  "applied",
  "total",
  "error",
];

function isTrue(value: string | null | undefined): boolean {
  return /^(1|t|true)$/i.test(value ?? "");
}

function inOrderOf(column: string, rows: readonly Row[]): Row[] {
  return rows.toSorted((a, b) => Number(a[column]) - Number(b[column]));
}

function keyedBy(column: string, title?: string): (rows: readonly Row[]) => Claim[] {
  return (rows) => rows.map((row) => ({ key: String(row[column]), title: title && row[title] }));
}

/** goose once kept a row for each step down too, so the last row of a version counts. */
function readGoose(rows: readonly Row[]): Claim[] {
  const latest = new Map(inOrderOf("id", rows).map((row) => [String(row.version_id), row]));
  return [...latest].flatMap(([key, row]) => key !== "0" && isTrue(row.is_applied) ? { key } : []);
}

/** Flyway only appends: a later row can take back an earlier one. */
function readFlyway(rows: readonly Row[]): Claim[] {
  const claims = new Map<string, Claim>();
  for (const { version: key, type, script, success } of inOrderOf("installed_rank", rows)) {
    // A repeatable migration has no version.
    if (!key || type === "SCHEMA") continue;
    const failed = !isTrue(success);
    const covers = type?.endsWith("BASELINE") ? "up to its number" : undefined;
    if (!failed && /^(DELETE|UNDO)/.test(type ?? "")) claims.delete(key);
    else claims.set(key, { key, title: script, failed, covers });
  }
  return [...claims.values()];
}

/** The tools, with those that share a table's name in the order in which they are told apart. */
export function knownTools(): Tool[] {
  const recognised = (name: string, table: string, columns: string, schema?: string): Tool => (
    { name, tables: [table], columns: columns.split(" "), schema }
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
      read: (rows) =>
        rows.filter(({ version }) => !version?.startsWith(".")).map((row) => ({
          key: String(row.version),
          title: row.description,
          failed: row.applied !== row.total || !!row.error,
        })),
    },
    recognised("Sequelize or Umzug", "sequelizemeta", "name"),
    recognised("Knex", "knex_migrations", "name"),
    recognised("Kysely", "kysely_migration", "name"),
    recognised("refinery", "refinery_schema_history", "version"),
    recognised("SeaORM", "seaql_migrations", "version"),
    recognised("Alembic", "alembic_version", "version_num"),
    recognised("Django", "django_migrations", "app name"),
    recognised("Liquibase", "databasechangelog", "id author"),
    recognised("Entity Framework", "__efmigrationshistory", "migrationid"),
    recognised("sql-migrate", "gorp_migrations", "id applied_at"),
    recognised("MikroORM", "mikro_orm_migrations", "name executed_at"),
    recognised("yoyo", "_yoyo_migration", "migration_id"),
    recognised("DbUp", "schemaversions", "scriptname"),
    recognised("Play", "play_evolutions", "id apply_script"),
    recognised("MyBatis", "changelog", "id applied_at description"),
    recognised("Sqitch", "changes", "change_id planner_name", "sqitch"),
    recognised("Graphile Migrate", "migrations", "hash previous_hash", "graphile_migrate"),
    recognised("TypeORM", "migrations", "id timestamp name"),
    recognised("Laravel", "migrations", "migration batch"),
    recognised("db-migrate", "migrations", "id name run_on"),
    recognised("postgres-migrations", "migrations", "id name hash executed_at"),
    recognised("the sqlite package", "migrations", "id name up down"),
    ...["name", "filename", "version"].map((column): Tool => ({
      name: "another runner",
      tables: ["migrations", "_migrations", "schema_migrations", "schema_version"],
      columns: [column],
      commonplace: true,
      read: keyedBy(column),
    })),
  ];
}

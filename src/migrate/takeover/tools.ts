/** A row of another tool's table, with every value as text. A column that it lacks is undefined. */
export type Row = Readonly<Record<string, string | null | undefined>>;

/** A migration that another tool has run, as one row tells of it. */
export interface Run {
  /** How the row names it: by a file's name or by a version. */
  readonly key: string;
  /** Its file's name, with or without the number, where the row has that beside a version. */
  readonly title?: string | null;
  /** Drizzle's way to name it. On Expo and in a Durable Object, the hash is empty. */
  readonly hash?: string | null;
  readonly when?: number;
  /** Whether it began and did not finish. */
  readonly failed?: boolean;
  /** Whether the row stands for all earlier versions too, and what that asks of its own file. */
  readonly covers?: "up to its file" | "up to its number" | "if its file is left out";
}

/** A run of a repeatable migration. One that no longer counts has no checksum. */
export type Repeated = readonly [script: string, checksum: string | null | undefined];

/** A migration tool, as its history table shows it. */
export interface Tool {
  readonly name: string;
  /** The names that it gives its table, in lower case. */
  readonly tables: readonly string[];
  /** Columns that the table always has. */
  readonly columns: readonly string[];
  /** Whether those columns identify the table under any other name too. */
  readonly distinctive?: boolean;
  /** Whether so many things have this name and these columns that only its rows can tell. */
  readonly generic?: boolean;
  /** The schema that the tool makes for itself on PostgreSQL. */
  readonly schema?: string;
  /** What its rows come to. Without this, the table is recognised but not read. */
  readonly read?: (rows: readonly Row[]) => Run[];
  readonly readRepeated?: (rows: readonly Row[]) => Repeated[];
  /** The version that it takes from a migration's name, if that is not the first run of digits. */
  readonly versionOf?: (name: string) => string | undefined;
  /** Whether it passes over a plain `.sql` file. */
  readonly onlyUpFiles?: boolean;
}

/** Matches the names, in lower case, that only a tool's table has, whatever its columns. */
export const RESERVED_NAME: RegExp = /* @__PURE__ */ new RegExp(
  "^((_sqlx|schema|__drizzle|_prisma|__diesel_schema|knex|d1|seaql|django)_migrations|" +
    "goose_db_version|schemaversion|(flyway|refinery)_schema_history|sequelizemeta|" +
    "kysely_migration|atlas_schema_revisions|alembic_version|databasechangelog|" +
    "__efmigrationshistory)$",
);

/** The usual tables of a program's own runner, and the columns in which it may name a file. */
const OWN_TABLES = "migrations _migrations schema_migrations schema_version";
const OWN_KEYS = "name filename file_name file migration migration_name migration_id script " +
  "script_name tag version id";
const OTHER_COLUMNS = "installed_rank version_id description hash checksum created_at type " +
  "success dirty is_applied finished_at rolled_back_at applied total error state";

/** The only columns that are ever read. */
export function readColumns(): string[] {
  return `${OWN_KEYS} ${OTHER_COLUMNS}`.split(" ");
}

/** Unless `traits` say otherwise, each row names one migration, in the first of the columns. */
function tool(name: string, tables: string, columns: string, traits?: Partial<Tool>): Tool {
  const [key] = columns.split(" "), read = (rows: readonly Row[]) => keyedBy(key, rows);
  return { name, tables: tables.split(" "), columns: columns.split(" "), read, ...traits };
}

const UNREAD = { read: undefined };

/** The tools, with those that share a table's name in the order in which they are told apart. */
export function knownTools(): Tool[] {
  return [
    tool("sqlx", "_sqlx_migrations", "version success checksum"),
    tool("golang-migrate", "schema_migrations", "version dirty", {
      distinctive: true,
      read: readGolangMigrate,
      onlyUpFiles: true,
    }),
    tool("Supabase", "schema_migrations", "version statements", { schema: "supabase_migrations" }),
    tool("dbmate or Rails", "schema_migrations", "version"),
    tool("goose", "goose_db_version", "id version_id is_applied", {
      distinctive: true,
      read: readGoose,
    }),
    tool("Drizzle", "__drizzle_migrations", "hash created_at", {
      distinctive: true,
      schema: "drizzle",
      read: (rows) =>
        rows.map(({ name, hash, created_at }) => (
          { key: name ?? `created_at ${created_at}`, hash, when: Number(created_at) }
        )),
    }),
    tool("Prisma", "_prisma_migrations", "migration_name finished_at rolled_back_at", {
      read: (rows) =>
        rows.filter((row) => row.rolled_back_at === null).map((row) => (
          { key: String(row.migration_name), failed: row.finished_at === null }
        )),
    }),
    tool("Diesel", "__diesel_schema_migrations", "version", {
      versionOf: (name) => name.split("_")[0].replaceAll("-", ""),
    }),
    tool("Flyway", "flyway_schema_history schema_version", "installed_rank version success", {
      distinctive: true,
      read: readFlyway,
      readRepeated: readFlywaysRepeated,
      versionOf: (name) => /^V(\d+(?:[._]\d+)*)/i.exec(name)?.[1],
    }),
    tool("Postgrator", "schemaversion", "version", {
      read: (rows) => keyedBy("version", rows).filter(({ key }) => key !== "0"),
    }),
    tool("Wrangler", "d1_migrations", "name"),
    tool("node-pg-migrate", "pgmigrations", "name run_on", { distinctive: true }),
    tool("Atlas", "atlas_schema_revisions", "version applied total", {
      read: readAtlas,
      versionOf: (name) => name.split("_")[0],
    }),
    tool("Sequelize or Umzug", "sequelizemeta", "name"),
    tool("Knex", "knex_migrations", "name"),
    tool("Kysely", "kysely_migration", "name"),
    tool("refinery", "refinery_schema_history", "version"),
    tool("sql-migrate", "gorp_migrations", "id"),
    tool("yoyo", "_yoyo_migration", "migration_id"),
    tool("Play", "play_evolutions", "id apply_script", {
      read: (rows) => rows.map(({ id, state }) => ({ key: `${id}`, failed: state !== "applied" })),
    }),
    tool("db-migrate", "migrations", "id name run_on", { read: numberedBy("name") }),
    tool("the sqlite package", "migrations", "id name up down"),
    tool("postgres-migrations", "migrations", "id name hash executed_at", {
      // Its first row is for the making of the table itself.
      read: (rows) =>
        keyedBy("id", rows).filter(({ title }) => title !== "create-migrations-table"),
    }),
    tool("Graphile Migrate", "migrations", "hash previous_hash", {
      schema: "graphile_migrate",
      read: numberedBy("filename"),
    }),
    tool("SeaORM", "seaql_migrations", "version", UNREAD),
    tool("Alembic", "alembic_version", "version_num", UNREAD),
    tool("Django", "django_migrations", "app name", UNREAD),
    tool("Liquibase", "databasechangelog", "id author", UNREAD),
    tool("Entity Framework", "__efmigrationshistory", "migrationid", UNREAD),
    tool("MikroORM", "mikro_orm_migrations", "name executed_at", UNREAD),
    tool("DbUp", "schemaversions", "scriptname", UNREAD),
    tool("MyBatis", "changelog", "id applied_at description", UNREAD),
    tool("TypeORM", "migrations", "id timestamp name", UNREAD),
    tool("Laravel", "migrations", "migration batch", UNREAD),
    tool("Sqitch", "changes", "change_id planner_name", { ...UNREAD, schema: "sqitch" }),
    ...OWN_KEYS.split(" ").map((key) => tool("another runner", OWN_TABLES, key, { generic: true })),
  ];
}

function isTrue(value: Row[string]): boolean {
  return /^(1|t|true)$/i.test(value ?? "");
}

function inOrderOf(column: string, rows: readonly Row[]): Row[] {
  return rows.toSorted((a, b) => Number(a[column]) - Number(b[column]));
}

/** For a table that has one row for each migration. */
function keyedBy(column: string, rows: readonly Row[]): Run[] {
  return rows.map((row) => ({
    key: String(row[column]),
    title: row.name ?? row.description,
    failed: isTrue(row.dirty) || /^(0|f|false)$/i.test(row.success ?? ""),
  }));
}

/** The same where the row's name for a file is not the file's, but begins with its number. */
function numberedBy(column: string) {
  return (rows: readonly Row[]): Run[] =>
    keyedBy(column, rows).map(({ key }) => ({ key: /(?:^|\/)(\d+)[^/]*$/.exec(key)?.[1] ?? key }));
}

/** Its one row has the latest version, or -1 for none. */
function readGolangMigrate(rows: readonly Row[]): Run[] {
  return keyedBy("version", rows).filter(({ key, failed }) => key !== "-1" || failed)
    .map((run) => ({ ...run, covers: "up to its file" }));
}

/** goose once kept a row for each step down too, so the last row of a version counts. */
function readGoose(rows: readonly Row[]): Run[] {
  const latest = new Map(inOrderOf("id", rows).map((row) => [String(row.version_id), row]));
  return [...latest].flatMap(([key, row]) => key !== "0" && isTrue(row.is_applied) ? { key } : []);
}

/** Flyway only appends: a later row can take back an earlier one. */
function readFlyway(rows: readonly Row[]): Run[] {
  const runs = new Map<string, Run>();
  for (const { version: key, type, script, success } of inOrderOf("installed_rank", rows)) {
    // A repeatable migration has no version.
    if (!key || type === "SCHEMA") continue;
    const failed = !isTrue(success);
    const covers = type?.endsWith("BASELINE") ? "up to its number" : undefined;
    if (!failed && /^(DELETE|UNDO)/.test(type ?? "")) runs.delete(key);
    else runs.set(key, { key, title: script, failed, covers });
  }
  return [...runs.values()];
}

function readFlywaysRepeated(rows: readonly Row[]): Repeated[] {
  return inOrderOf("installed_rank", rows).flatMap(({ version, type, script, checksum, success }) =>
    version || !script ? [] : [[script, isTrue(success) && type !== "DELETE" ? checksum : null]]
  );
}

const ATLAS_BASELINE = 1, ATLAS_RESOLVED = 4;

/**
 * Atlas starts a database at a baseline or a checkpoint, and has no row for what precedes that.
 * `atlas migrate set` resolves every failure up to its version, and leaves their rows as they are.
 */
function readAtlas(rows: readonly Row[]): Run[] {
  const resolved = rows.filter(({ type }) => Number(type) & ATLAS_RESOLVED);
  return rows.filter(({ version }) => !version?.startsWith(".")).map((row) => ({
    key: String(row.version),
    title: row.description,
    failed: (row.applied !== row.total || !!row.error) &&
      !resolved.some(({ version }) => version! >= row.version!),
    covers: Number(row.type) & ATLAS_BASELINE ? "up to its file" : "if its file is left out",
  }));
}

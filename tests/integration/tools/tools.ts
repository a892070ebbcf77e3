// The real tools, each with the folder that it is tried on.
import { resolveBinary } from "dbmate";
import { drizzle as drizzlePostgres } from "drizzle-orm/node-postgres";
import { migrate as migratePostgres } from "drizzle-orm/node-postgres/migrator";
import { drizzle as drizzleSqlite } from "drizzle-orm/sqlite-proxy";
import { migrate as migrateSqlite } from "drizzle-orm/sqlite-proxy/migrator";
import knex from "knex";
import { runner } from "node-pg-migrate";
import Postgrator from "postgrator";
import postgresMigrations from "postgres-migrations";
import { journal } from "../../folder/folder_support.ts";
import type { Database } from "./databases.ts";

/** Each changes the amount so that a step which is lost, repeated or moved shows in the result. */
export const STEPS = [
  "CREATE TABLE price (amount integer);\nINSERT INTO price VALUES (3);",
  "UPDATE price SET amount = amount * 100;",
  "UPDATE price SET amount = amount + 7;\nALTER TABLE price ADD COLUMN note text;",
  "UPDATE price SET amount = amount * 2;\nCREATE INDEX price_amount ON price (amount);",
  "UPDATE price SET amount = amount - 1;\nUPDATE price SET note = 'it''s done';",
];
export const FINAL_AMOUNT = (3 * 100 + 7) * 2 - 1;
const DOWN = "DROP TABLE price;";

export interface RealTool {
  name: string;
  dialects: Database["dialect"][];
  /** Whether it refuses a folder that lacks a step, and so leaves no gap. */
  gapless?: boolean;
  /** The folder when it has these steps, given by their index. */
  files(steps: number[]): Record<string, string>;
  migrate(db: Database, folder: string): Promise<unknown>;
}

const filesOf = (steps: number[], filesOfStep: (step: number) => string[][]) =>
  Object.fromEntries(steps.flatMap(filesOfStep));

export const DBMATE: RealTool = {
  name: "dbmate",
  dialects: ["sqlite", "postgres"],
  files(steps) {
    const times = ["20240101120000", "20240301", "20240302090000", "20240401", "20240501120000"];
    return filesOf(steps, (step) => [
      [`${times[step]}_step.sql`, `-- migrate:up\n${STEPS[step]}\n-- migrate:down\n${DOWN}\n`],
    ]);
  },
  async migrate({ url }, folder) {
    const args = ["--url", url, "--migrations-dir", folder, "--no-dump-schema", "migrate"];
    const { success, stderr } = await new Deno.Command(resolveBinary(), { args, cwd: folder })
      .output();
    if (!success) throw new Error(`dbmate failed: ${new TextDecoder().decode(stderr)}`);
  },
};

const DRIZZLE: RealTool = {
  name: "Drizzle",
  dialects: ["sqlite", "postgres"],
  files(steps) {
    const tags = ["0000_a", "0002_c", "0001_b", "0003_z", "0003_d"];
    const entries = JSON.parse(journal(...tags)["meta/_journal.json"]).entries;
    return {
      "meta/_journal.json": JSON.stringify({ entries: steps.map((step) => entries[step]) }),
      "0000_lost.sql": DOWN,
      ...filesOf(steps, (step) => [
        [`${tags[step]}.sql`, STEPS[step].replace("\n", "--> statement-breakpoint ")],
      ]),
    };
  },
  migrate({ dialect, client, query, exec }, migrationsFolder) {
    if (dialect === "postgres") {
      return migratePostgres(drizzlePostgres(client), { migrationsFolder });
    }
    const db = drizzleSqlite(async (sql) => ({ rows: (await query(sql)).map(Object.values) }));
    return migrateSqlite(db, (statements) => exec(statements.join(";\n")), { migrationsFolder });
  },
};

function nodePgMigrate(name: string, where: Record<string, unknown>): RealTool {
  const names = [
    "1700000000000_a",
    "1700000000001_v2",
    "1700000000001_v10",
    "20240101120000123_d",
    "1750000000000_e",
  ];
  return {
    name,
    dialects: ["postgres"],
    files: (steps) =>
      filesOf(steps, (step) => [[
        `${names[step]}.sql`,
        `-- Up Migration ${step}\n${STEPS[step]}\n-- Down Migration ${step}\n${DOWN}\n`,
      ]]),
    migrate: ({ url: databaseUrl }, dir) =>
      runner({
        databaseUrl,
        dir,
        direction: "up",
        migrationsTable: "pgmigrations",
        checkOrder: false,
        log() {},
        ...where,
      }),
  };
}

const POSTGRATOR: RealTool = {
  name: "Postgrator",
  dialects: ["sqlite", "postgres"],
  files: (steps) =>
    filesOf(steps, (step) => [
      [`${step + 8}.do.step.sql`, STEPS[step]],
      [`${step + 8}.undo.step.sql`, DOWN],
    ]),
  migrate: ({ dialect, url, query, exec }, folder) =>
    new Postgrator({
      migrationPattern: `${folder}/*`,
      driver: dialect === "sqlite" ? "sqlite3" : "pg",
      database: new URL(url).pathname.slice(1),
      execQuery: async (sql) => ({ rows: await query(sql) }),
      execSqlScript: exec,
    }).migrate(),
};

const numbered = (steps: number[]) =>
  filesOf(steps, (step) => [[`${step + 1}_step${step}.sql`, STEPS[step]]]);

const POSTGRES_MIGRATIONS: RealTool = {
  name: "postgres-migrations",
  dialects: ["postgres"],
  gapless: true,
  files: numbered,
  migrate: ({ client }, folder) => postgresMigrations.migrate({ client }, folder),
};

/** Knex runs code, and each step stands for a module that has been written again as SQL. */
const KNEX: RealTool = {
  name: "Knex",
  dialects: ["postgres"],
  files: numbered,
  async migrate({ url }, folder) {
    const db = knex({ client: "pg", connection: url });
    const migrationSource = {
      getMigrations: () => Array.from(Deno.readDirSync(folder), ({ name }) => name).sort(),
      getMigrationName: (file) => file.replace(".sql", ".js"),
      getMigration: (file) => ({
        up: (trx) => trx.raw(Deno.readTextFileSync(`${folder}/${file}`)),
        down() {},
      }),
    };
    await db.migrate.latest({ migrationSource }).finally(() => db.destroy());
  },
};

export const TOOLS = [
  DBMATE,
  DRIZZLE,
  nodePgMigrate("node-pg-migrate", {}),
  nodePgMigrate("node-pg-migrate, in a schema of its own", {
    migrationsSchema: "meta",
    createMigrationsSchema: true,
  }),
  POSTGRATOR,
  POSTGRES_MIGRATIONS,
  KNEX,
];

import { DatabaseSync } from "node:sqlite";
import Postgrator from "postgrator";
import { Umzug } from "umzug";
import { basicMigration, migrate } from "../../mod.ts";
import { race, type Row } from "../race.ts";

const COUNT = 200;
const OPENS = 20_000;

/** Fifty tables, each made, altered, indexed and filled. */
const SCRIPTS = Array.from({ length: COUNT }, (_, index) => {
  const table = `table_${index >> 2}`;
  return [
    `CREATE TABLE ${table} (id INTEGER PRIMARY KEY, name TEXT NOT NULL, made INTEGER)`,
    `ALTER TABLE ${table} ADD COLUMN note TEXT`,
    `CREATE INDEX ${table}_name ON ${table} (name)`,
    `INSERT INTO ${table} (name, note) VALUES ('first', 'row')`,
  ][index % 4];
});
const NAMED = SCRIPTS.map((sql, index) => ({ name: `${index + 1}`.padStart(3, "0"), sql }));
const UNNAMED = SCRIPTS.map((sql) => basicMigration(sql));

/** The peers commit each entry by themselves. One transaction around them is their best case. */
async function inTransaction(db: DatabaseSync, work: () => Promise<unknown>): Promise<void> {
  db.exec("BEGIN EXCLUSIVE");
  await work();
  db.exec("COMMIT");
}

function bare(db: DatabaseSync): void {
  db.exec("BEGIN EXCLUSIVE");
  for (const sql of SCRIPTS) db.exec(sql);
  db.exec(`PRAGMA user_version = ${COUNT}; COMMIT`);
}

function umzug(db: DatabaseSync): Promise<unknown> {
  db.exec("CREATE TABLE IF NOT EXISTS applied (name TEXT PRIMARY KEY)");
  const insert = db.prepare("INSERT INTO applied VALUES (?)");
  return new Umzug({
    migrations: NAMED.map(({ name, sql }) => ({ name, up: () => Promise.resolve(db.exec(sql)) })),
    storage: {
      executed: () =>
        Promise.resolve(db.prepare("SELECT name FROM applied").all().map(({ name }) => `${name}`)),
      logMigration: ({ name }) => Promise.resolve(void insert.run(name)),
      unlogMigration: () => Promise.reject(new Error("Nothing is undone here")),
    },
    logger: undefined,
  }).up();
}

function postgrator(db: DatabaseSync, folder: string): Promise<unknown> {
  return new Postgrator({
    migrationPattern: `${folder}/*.sql`,
    driver: "sqlite3",
    execQuery: (sql) => Promise.resolve({ rows: db.prepare(sql).all() }),
    execSqlScript: (sql) => Promise.resolve(db.exec(sql)),
  }).migrate();
}

function timeFreshRuns(folder: string) {
  for (const { name, sql } of NAMED) Deno.writeTextFileSync(`${folder}/${name}.do.sql`, sql);
  const file = `${folder}/fresh.db`;
  const contender = (run: (db: DatabaseSync) => unknown) => ({
    prepare: () => new DatabaseSync(file),
    run,
    digest(_: unknown, db: DatabaseSync) {
      const { made, note } = db.prepare(
        "SELECT count(*) AS made, (SELECT note FROM table_49) AS note FROM sqlite_schema WHERE name LIKE 'table%'",
      ).get()!;
      db.close();
      Deno.removeSync(file);
      return [made, note];
    },
  });
  return race(31, [COUNT / 2, "row"], {
    unnamed: contender((db) => migrate(db, UNNAMED)),
    named: contender((db) => migrate(db, NAMED)),
    bare: contender(bare),
    umzug: contender((db) => inTransaction(db, () => umzug(db))),
    postgrator: contender((db) => inTransaction(db, () => postgrator(db, folder))),
  });
}

/** On a connection that is open already, so that opening the file does not hide the difference. */
async function timeUpToDate(folder: string) {
  using db = new DatabaseSync(`${folder}/current.db`);
  migrate(db, UNNAMED);
  const contender = (version: () => unknown) => ({
    operations: OPENS,
    run() {
      let sum = 0;
      for (let done = 0; done < OPENS; done++) sum += Number(version());
      return sum / OPENS;
    },
    digest: (version: number) => version,
  });
  return await race(9, COUNT, {
    ours: contender(() => migrate(db, UNNAMED).to),
    bare: contender(() => db.prepare("PRAGMA user_version").get()!.user_version),
  });
}

export default async function (): Promise<Row[]> {
  const folder = Deno.makeTempDirSync();
  try {
    const fresh = await timeFreshRuns(folder);
    const current = await timeUpToDate(folder);
    const work = (ours: number, work: string) => ({ work, unit: "ns", ours } as const);
    const unnamed = work(fresh.unnamed, "200 migrations on a fresh file");
    const named = work(fresh.named, "200 named migrations, with history and checksums");
    const transaction = {
      beside: "one bare transaction",
      theirs: fresh.bare,
    };
    return [
      { ...unnamed, ...transaction },
      { ...unnamed, beside: "umzug, in one transaction", theirs: fresh.umzug },
      { ...named, ...transaction },
      { ...named, beside: "umzug, in one transaction", theirs: fresh.umzug },
      { ...named, beside: "postgrator, in one transaction", theirs: fresh.postgrator },
      {
        ...work(current.ours, "Open an up-to-date database, 200 unnamed entries"),
        ...{ beside: "a bare read of user_version", theirs: current.bare },
      },
    ];
  } finally {
    Deno.removeSync(folder, { recursive: true });
  }
}

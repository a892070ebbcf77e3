import { DatabaseSync } from "node:sqlite";
import { checkCompatibility, migrate } from "../../mod.ts";
import { race, type Row } from "../race.ts";

const CHECKED = 400;
const DROPPED = 2000;

const open = () => new DatabaseSync(":memory:");

/** Each table refers to the one before it, so that the guards have keys to follow. */
function create(index: number): string {
  const key = index > 0 ? `REFERENCES table_${index - 1} ON DELETE CASCADE` : "";
  return `CREATE TABLE table_${index} (id INTEGER PRIMARY KEY, name TEXT NOT NULL, up INTEGER ${key})`;
}

function countTables(db: DatabaseSync): unknown {
  const { count } = db.prepare("SELECT count(*) AS count FROM sqlite_schema").get()!;
  db.close();
  return count;
}

function timeCheck() {
  const list = Array.from({ length: CHECKED }, (_, index) => ({ sql: create(index) }));
  return race(11, true, {
    check: {
      prepare: open,
      run: (db: DatabaseSync) => checkCompatibility(db, list),
      digest: (findings: unknown[], db: DatabaseSync) => countTables(db) === findings.length,
    },
    apply: {
      prepare: open,
      run: (db: DatabaseSync) => migrate(db, list),
      digest: (_: unknown, db: DatabaseSync) => countTables(db) === CHECKED,
    },
  });
}

function timeDrops(start: string, scripts: readonly string[]) {
  const list = scripts.map((sql) => ({ sql }));
  const contender = (run: (db: DatabaseSync) => unknown) => ({
    prepare() {
      const db = open();
      db.exec(start);
      return db;
    },
    run,
    digest: (_: unknown, db: DatabaseSync) => countTables(db),
  });
  return race(5, 0, {
    ours: contender((db) => migrate(db, list)),
    bare: contender((db) => {
      db.exec("PRAGMA foreign_keys = OFF; BEGIN EXCLUSIVE");
      for (const sql of scripts) db.exec(sql);
      db.exec("COMMIT");
    }),
  }, 1);
}

export default async function (): Promise<Row[]> {
  const indexes = Array.from({ length: DROPPED }, (_, index) => index);
  const { check, apply } = await timeCheck();
  const old = await timeDrops(
    indexes.map(create).join(";"),
    indexes.toReversed().map((index) => `DROP TABLE table_${index}`),
  );
  const own = await timeDrops("", indexes.map(() => `${create(0)}; DROP TABLE table_0`));
  const bare = { unit: "ns", beside: "one bare transaction", must: 3 } as const;
  return [
    {
      work: "Check 400 migrations that each create a table",
      unit: "ns",
      ours: check,
      beside: "applying them",
      theirs: apply,
      must: 25,
    },
    {
      work: "2,000 migrations that each drop an old table",
      ours: old.ours,
      theirs: old.bare,
      ...bare,
    },
    {
      work: "2,000 migrations that each create a table and drop it",
      ours: own.ours,
      theirs: own.bare,
      ...bare,
    },
  ];
}

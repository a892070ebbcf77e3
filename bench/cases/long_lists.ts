import { DatabaseSync } from "node:sqlite";
import { checkCompatibility, migrate } from "../../mod.ts";
import { race, type Row } from "../race.ts";

const CHECKED = 400;
const DROPPED = 2000;
const CHAINS = [50, 150];

const open = () => new DatabaseSync(":memory:");

function openWith(sql: string): DatabaseSync {
  const db = open();
  db.exec(sql);
  return db;
}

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
    prepare: () => openWith(start),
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

/** Each table in turn loses a row, which cascades to the end of the chain, and is rebuilt. */
function timeChain(length: number) {
  const indexes = Array.from({ length }, (_, index) => index);
  const rows = indexes.map((id) => `(${id}, 'row', ${id})`);
  const start = indexes.map((at) => `${create(at)}; INSERT INTO table_${at} VALUES ${rows}`);
  const deletes = indexes.map((at) => `DELETE FROM table_${at} WHERE id = ${at}`);
  const rebuilds = indexes.map((at) =>
    `${create(at).replace(`table_${at}`, "fresh")}; INSERT INTO fresh SELECT * FROM table_${at};
    DROP TABLE table_${at}; ALTER TABLE fresh RENAME TO table_${at}`
  );
  const list = indexes.flatMap((at) => [{ sql: deletes[at] }, { sql: rebuilds[at] }]);
  const contender = (run: (db: DatabaseSync) => unknown) => ({
    prepare: () => openWith(start.join(";")),
    run,
    digest(_: unknown, db: DatabaseSync) {
      using _closing = db;
      return db.prepare(`SELECT count(*) AS rows FROM table_${length - 1}`).get()!.rows;
    },
  });
  return race(3, 0, {
    ours: contender((db) => migrate(db, list)),
    bare: contender((db) => {
      for (const at of indexes) {
        db.exec(`${deletes[at]}; PRAGMA foreign_keys = OFF; BEGIN; ${rebuilds[at]}; COMMIT`);
        db.exec("PRAGMA foreign_keys = ON");
      }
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
  const chains: Row[] = [];
  for (const length of CHAINS) {
    const { ours, bare } = await timeChain(length);
    const work = `A delete and a rebuild for each of ${length} tables in a cascading chain`;
    chains.push({ work, unit: "ns", ours, beside: "bare SQL", theirs: bare });
  }
  const bare = { unit: "ns", beside: "one bare transaction" } as const;
  return [
    {
      work: "Check 400 migrations that each create a table",
      unit: "ns",
      ours: check,
      beside: "applying them",
      theirs: apply,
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
    ...chains,
  ];
}

import { deepEqual, equal, rejects } from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import { createClient } from "@libsql/client";
import { createClient as create015 } from "libsql-0.15";
import { createClient as create017 } from "libsql-0.17";
import { libsqlDriver, migrate, migrateAsync } from "@evolvebox/core";
import { readMigrations } from "@evolvebox/core/folder";
import { folderOf } from "../../support/files.ts";
import { PARENTS, REBUILD_OWNER, table } from "../../support/databases.ts";
import { dieHalfWay, race } from "./contest.ts";
import { rejection, testContract } from "./contract.ts";

function open({ inMemory = false, intMode = "number" as "number" | "bigint" | "string" } = {}) {
  const folder = folderOf();
  const url = inMemory ? ":memory:" : `file:${folder.file("a.db")}`;
  const client = createClient({ url, intMode });
  const driver = libsqlDriver(client);
  const column = async (sql: string) => (await client.execute(sql)).rows.map((row) => row[0]);
  return {
    path: folder.file("a.db"),
    url,
    client,
    driver,
    column,
    execute: (db: { execute(sql: string): Promise<unknown> }, sql: string) => db.execute(sql),
    tables: () => column("SELECT name FROM sqlite_master WHERE type = 'table' ORDER BY name"),
    [Symbol.asyncDispose]() {
      client.close();
      return Promise.resolve(folder[Symbol.dispose]());
    },
  };
}

testContract("libSQL file", () => Promise.resolve(open()));
testContract(
  "libSQL in memory",
  () => Promise.resolve(open({ inMemory: true, intMode: "string" })),
);

const [a, b] = ["a", "b"].map(table);

Deno.test("a table rebuild keeps child rows, and foreign keys come back on", async () => {
  await using db = open({ intMode: "bigint" });
  const list = [{ sql: PARENTS }, { sql: REBUILD_OWNER }];
  await migrateAsync(db.driver, list, { to: 1 });
  const endings = [
    ["PRAGMA foreign_keys = OFF; DELETE FROM owner", "foreign-key", /2 rows of pet/],
    ["INSERT OR ROLLBACK INTO pet VALUES (10, 1)", "failed", /UNIQUE/],
  ] as const;
  for (const [sql, code, message] of endings) {
    await rejection(migrateAsync(db.driver, [...list, { sql }]), code, message);
    deepEqual(await db.column("PRAGMA foreign_keys"), [1n]);
  }
  await migrateAsync(db.driver, [...list, (tx) => tx.executeMultiple(REBUILD_OWNER)]);
  deepEqual(await db.column("SELECT id FROM pet"), [10n, 20n]);
  deepEqual(await db.column("PRAGMA foreign_keys"), [1n]);
});

Deno.test("user_version is never written, but a file from migrate keeps its place", async () => {
  await using db = open();
  const list = [a, b].map(({ sql }) => ({ sql }));
  {
    using file = new DatabaseSync(db.path);
    migrate(file, list, { to: 1 });
  }
  equal((await migrateAsync(db.driver, list)).from, 1);
  equal((await migrateAsync(db.driver, list)).from, 2);
  deepEqual(await db.column("PRAGMA user_version"), [1]);
});

Deno.test("a function cannot end the transaction, or outlive it", async () => {
  await using db = open();
  let kept: { execute(sql: string): Promise<unknown> };
  const failures = [
    migrateAsync(db.driver, [a, (tx) => (kept = tx).execute("COMMIT")]),
    migrateAsync(db.driver, [a, (tx) => tx.executeMultiple("SELECT 1; END")]),
    migrateAsync(db.driver, [a, (tx) => tx.batch(["SELECT 1", { sql: "ROLLBACK", args: [] }])]),
  ];
  await Promise.all(failures.map((run) => rejection(run, "failed", /may not run/)));
  await rejects(kept!.execute(b.sql), /transaction has ended/);
  const sql = "CREATE TABLE u (x UNIQUE); INSERT OR ROLLBACK INTO u VALUES (1), (1)";
  const swallowing = migrateAsync(db.driver, [
    a,
    (tx) => tx.executeMultiple(sql).catch(() => {}),
    b,
  ]);
  await rejection(swallowing, "invalid", /rolled back/);
  deepEqual(await db.tables(), []);
});

Deno.test("settings run outside the transaction, and compatibility can be enforced", async () => {
  await using db = open();
  const list = [a, { sql: "PRAGMA journal_mode = WAL; VACUUM; DROP TABLE a" }];
  await migrateAsync(db.driver, list, { to: 1 });
  await rejection(
    migrateAsync(db.driver, list, { enforceCompatibility: true }),
    "incompatible",
    /table a/,
  );
  await migrateAsync(db.driver, list);
  deepEqual(await db.column("PRAGMA journal_mode"), ["wal"]);
});

for (const lock of ["BEGIN EXCLUSIVE", "BEGIN IMMEDIATE", "BEGIN; SELECT * FROM a"]) {
  Deno.test(`a lock times out, and the same client then finishes and lets go (${lock})`, async () => {
    await using db = open();
    const list = [a, { sql: "DROP TABLE a; VACUUM" }];
    await migrateAsync(db.driver, list, { to: 1 });
    // The same library: two copies of SQLite in one process do not see each other's locks.
    const other = createClient({ url: db.url });
    const transaction = await other.transaction("deferred");
    await transaction.executeMultiple(`ROLLBACK; ${lock}`);
    await rejection(migrateAsync(db.driver, list, { timeout: 50 }), "locked", /than the timeout/);
    transaction.close();
    deepEqual(await db.column("PRAGMA foreign_keys"), [1]);
    equal((await migrateAsync(db.driver, list)).applied.length, 1);
    await other.executeMultiple(b.sql);
    other.close();
  });
}

Deno.test("a client that is closed half way gives a clear error, and has applied nothing", async () => {
  await using db = open();
  // The closed client keeps its lock until it is collected. In WAL mode that blocks no reader.
  await db.column("PRAGMA journal_mode = WAL");
  const other = createClient({ url: db.url });
  const run = migrateAsync(libsqlDriver(other), [a, () => other.close()]);
  await rejection(run, "connection", /closed/);
  deepEqual(await db.tables(), []);
});

Deno.test("after a killed process, 3 start at once and each entry is applied once", async () => {
  await using db = open();
  await dieHalfWay(db.url);
  deepEqual(await db.tables(), []);
  await race(db.url, 3);
  deepEqual(await db.column("SELECT n FROM runs ORDER BY n"), [0, 1, 3, 4]);
});

Deno.test("a broken view or trigger rolls back, and looking for one locks no table", async () => {
  await using db = open();
  const first = {
    sql: `${PARENTS} ${a.sql}; ${b.sql}; CREATE VIEW v AS SELECT * FROM a;
      CREATE TRIGGER t AFTER UPDATE ON pet BEGIN DELETE FROM a; END`,
  };
  const breaking = migrateAsync(db.driver, [first, { sql: "DROP TABLE a" }]);
  await rejection(breaking, "incompatible", /view v .* trigger t for UPDATE on pet/);
  equal((await migrateAsync(db.driver, [first, { sql: "DROP TABLE b" }])).to, 2);
});

for (const [version, create] of Object.entries({ "0.15": create015, "0.17": create017 })) {
  Deno.test(`client ${version} migrates a file, and is refused before it loses a database in memory`, async () => {
    using folder = folderOf();
    for (const url of [":memory:", "file::memory:?cache=shared", `file:${folder.file("a.db")}`]) {
      const client = create({ url });
      await client.executeMultiple(PARENTS);
      const run = migrateAsync(libsqlDriver(client), [{ sql: REBUILD_OWNER }, a]);
      if (url === ":memory:") await rejection(run, "database", /version 0.18 or later, or a file/);
      else deepEqual([(await run).to, (await client.execute("SELECT * FROM a")).rows], [2, []]);
      equal((await client.execute("SELECT * FROM pet")).rows.length, 2);
      await client.executeMultiple(
        "DROP TABLE pet; DROP TABLE owner; DROP TABLE IF EXISTS a; DROP TABLE IF EXISTS _evolvebox_history",
      );
      client.close();
    }
  });
}

Deno.test("a constraint that ALTER COLUMN adds is checked against the rows", async () => {
  await using db = open();
  const first = {
    sql:
      "CREATE TABLE p (id INTEGER PRIMARY KEY); CREATE TABLE c (p); INSERT INTO c VALUES (7), (NULL)",
  };
  const cases = [
    ["REFERENCES p (id)", "foreign-key", /1 row of c would have no parent in p/],
    ["CHECK (p < 7)", "failed", /CHECK constraint failed in c/],
    ["NOT NULL", "failed", /NULL value in c.p/],
  ] as const;
  for (const [constraint, code, message] of cases) {
    const sql = `ALTER TABLE c ALTER COLUMN p TO p INT ${constraint}`;
    for (
      const entry of [
        { sql },
        (tx) => tx.execute("ALTER TABLE c ALTER COLUMN p TO p INT " + constraint),
      ]
    ) {
      await rejection(migrateAsync(db.driver, [first, entry]), code, message);
    }
  }
  const sql = "DELETE FROM c; ALTER TABLE c ALTER COLUMN p TO p INT NOT NULL REFERENCES p (id)";
  equal((await migrateAsync(db.driver, [first, { sql }])).to, 2);
});

Deno.test("sqlx's table, whose checksums are no text, is taken over", async () => {
  await using db = open();
  using folder = folderOf({ "1_a.sql": a.sql, "2_b.sql": b.sql });
  await db.client.executeMultiple(`${a.sql}; CREATE TABLE _sqlx_migrations (
    version BIGINT PRIMARY KEY, description TEXT, installed_on, success, checksum BLOB, execution_time);
    INSERT INTO _sqlx_migrations VALUES (1, 'a', '2024-01-01', 1, x'${"ff80".repeat(24)}', 1)`);
  const report = await migrateAsync(db.driver, readMigrations(folder.path), { takeOver: true });
  deepEqual([report.takenOver?.count, report.to], [1, 2]);
});

import assert from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import {
  d1Driver,
  durableObjectDriver,
  migrate,
  migrateAsync,
  sqliteDriver,
} from "@evolvebox/core";
import { memory, pragma, table, tables } from "../../support/databases.ts";
import { folderOf } from "../../support/files.ts";
import { assertRefused } from "../../support/wording.ts";
import { rejection } from "../async/contract.ts";
import { serveSite } from "../installs/browser.ts";
import { startPostgres } from "../installs/postgres.ts";
import { run } from "../installs/projects.ts";
import { bundle, fileOf, report } from "./support.ts";

const LIST = [table("a"), table("b")];
const clientOf = (next) => ({
  handle: next(),
  run: (sql, parameters) => next().prepare(sql).run(...parameters),
  query: (sql) => next().prepare(sql).all(),
});

Deno.test("a pool is refused before anything is written", async () => {
  using folder = folderOf();
  const pool = [0, 1, 2].map(() => new DatabaseSync(folder.file("a.db")));
  let calls = 0;
  for (
    const next of [
      () => pool[calls++ % 2],
      () => pool[calls++ % 3],
      () => pool[calls++ % 7 ? 0 : 1],
    ]
  ) {
    const migrating = migrateAsync(sqliteDriver(clientOf(next)), LIST);
    await rejection(migrating, "database", /do not share one connection.*Take one/);
  }
  assert.deepEqual(pool.map((db) => [tables(db), db.isTransaction]), Array(3).fill([[], false]));
  for (const db of pool) db.close();
});

Deno.test("a pool that replaces a connection after a failure is refused", async () => {
  let db = memory();
  const client = clientOf(() => db);
  const run = (...input) =>
    Promise.try(client.run, ...input).catch((error) => (db = memory(), Promise.reject(error)));
  await rejection(
    migrateAsync(sqliteDriver({ ...client, run }), LIST),
    "database",
    /one connection/,
  );
});

Deno.test("a run() that loses its parameters or its errors is refused", async () => {
  using db = memory();
  const client = clientOf(() => db);
  const unbound = (sql) => db.exec(sql);
  const silent = (...input) => void Promise.try(client.run, ...input).catch(() => {});
  for (const run of [unbound, silent]) {
    await rejection(migrateAsync(sqliteDriver({ ...client, run }), LIST), "database", /must bind/);
  }
  assert.deepEqual(tables(db), []);
});

Deno.test("a client that answers in another shape is refused", async () => {
  using db = memory();
  const client = clientOf(() => db);
  const sorted = (row) => Object.fromEntries(Object.entries(row).sort());
  const cases = [
    [(sql) => ({ rows: client.query(sql) }), /must give an array of rows/],
    [(sql) => client.query(sql).map(sorted), /in the order of its columns/],
  ];
  for (const [query, message] of cases) {
    await rejection(migrateAsync(sqliteDriver({ ...client, query }), LIST), "database", message);
  }
  assertRefused(() => sqliteDriver(db), TypeError, "{ handle, run, query }");
  assertRefused(() => d1Driver(db), TypeError, "env.DB");
  assertRefused(() => durableObjectDriver(db), TypeError, "ctx.storage");
});

Deno.test("the program's own transaction is left open, and migrate reads the same version", async () => {
  using db = memory("BEGIN; CREATE TABLE mine (x)");
  const driver = sqliteDriver(clientOf(() => db));
  await rejection(migrateAsync(driver, LIST), "database", /is in a transaction/);
  db.exec("COMMIT");
  await migrateAsync(driver, LIST, { to: 1 });
  assert.deepEqual([pragma(db, "user_version"), migrate(db, LIST).from], [1, 1]);
  const commits = migrateAsync(driver, [...LIST, (db) => db.exec("COMMIT")], { dryRun: true });
  await rejection(commits, "failed", /tried to end the transaction/);
});

Deno.test("a function's COMMIT is refused under each client's name for sending SQL", async () => {
  for (const name of ["exec", "run", "execute", "execAsync", "runAsync", "unsafe"]) {
    using db = memory();
    const handle = { [name]: (sql) => db.exec(sql) };
    const driver = sqliteDriver({ ...clientOf(() => db), handle });
    const migrating = migrateAsync(driver, [...LIST, (handle) => handle[name]("COMMIT")]);
    await rejection(migrating, "failed", /tried to end the transaction/);
    assert.deepEqual(tables(db), [], name);
  }
});

Deno.test("in Chromium", async ({ step }) => {
  using folder = folderOf({
    "page.js": await bundle("page.ts"),
    "wa-sqlite-async.wasm": Deno.readFileSync(
      await fileOf("wa-sqlite", "./dist/wa-sqlite-async.wasm"),
    ),
  });
  await using site = serveSite(folder.path, "page.js", "default-src 'self' 'wasm-unsafe-eval'");
  await report(step, await site.load());
});

Deno.test("in Bun", async ({ step }) => {
  await using postgres = await startPostgres(1);
  using folder = folderOf({ "program.js": await bundle("bun.ts") });
  const platform = `${Deno.build.os}-${Deno.build.arch.replace("86_", "")}`;
  const bun = await fileOf("bun", `@oven/bun-${platform}/bin/bun`);
  await report(step, JSON.parse(await run(folder.path, bun, "program.js", postgres.urls[0])));
});

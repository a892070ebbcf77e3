import { deepEqual, equal, rejects } from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import { baseline, migrate } from "../../mod.ts";
import { simulate, type SimulatedTool } from "./other_tools.ts";
import { folderOf } from "../support/files.ts";

/** A new SQLite database, with the interface that the tests give PostgreSQL too. */
export function openSqlite(where?: "on disk") {
  const folder = where && folderOf();
  const client = new DatabaseSync(where ? folder.file("app.db") : ":memory:");
  const later = (work) => (...args) => Promise.try(work, ...args);
  return {
    dialect: "sqlite" as const,
    client,
    url: where && `sqlite:${folder.file("app.db")}`,
    query: later((sql) => client.prepare(sql).all().map((row) => ({ ...row }))),
    exec: later((sql) => client.exec(sql)),
    migrate: later((list, options) => migrate(client, list, options)),
    baseline: later((list, options) => baseline(client, list, options)),
    [Symbol.asyncDispose]: later(() => {
      client.close();
      folder?.[Symbol.dispose]();
    }),
  };
}

/** What a takeover must do with a tool's table, on any database that `open` gives. */
export async function checkTakeover(tool: SimulatedTool, dialect: string, open: () => unknown) {
  const { paths, table, list, setUp, apply, fail } = simulate(tool, 4, dialect);
  const after = async (sql: string, check: (db) => Promise<unknown>) => {
    await using db = await open();
    await db.exec(setUp + sql);
    await check(db);
  };
  const log = async (db) => (await db.query("SELECT path FROM log")).map(({ path }) => path);
  const refuses = async (db, message: RegExp) => {
    await rejects(db.migrate(list, { takeOver: true }), { code: "history", message });
    await rejects(db.baseline(list), { code: "history", message });
    await rejects(db.baseline(list, { to: 3 }), { code: "history", message });
  };

  await after("", async (db) => {
    equal((await db.migrate(list, { takeOver: true })).applied.length, 4);
  });
  await after(apply(1, 2), async (db) => {
    const message = new RegExp(`table ${table}, so ${tool.name}.*takeOver`);
    await rejects(db.migrate(list), { code: "needs-baseline", message });
    const { from, to, takenOver } = await db.migrate(list, { takeOver: true });
    deepEqual([from, to, takenOver.table, takenOver.count], [2, 4, table, 2]);
    deepEqual(await log(db), paths);
  });
  await after(apply(1), async (db) => {
    deepEqual(await db.baseline(list), { from: 0, to: 1, applied: [], ahead: false });
    await db.exec(apply(2, 3));
    if (tool.bare) await rejects(db.migrate(list), /has gone on and applied migration 2/);
    equal((await db.migrate(list, { takeOver: tool.bare })).takenOver.count, 2);
    deepEqual(await log(db), paths);
  });
  await after(apply(1, 2, 3, 4, 5), (db) => refuses(db, /its row for .* matches no migration/));
  if (!tool.latestOnly) {
    await after(apply(1, 3), (db) => refuses(db, /has migration 3 .* but not migration 2 \(/));
  }
  if (tool.failedRow) {
    await after(apply(1, 2) + fail(3), (db) => refuses(db, RegExp(`${list[2].name} as failed`)));
  }
}

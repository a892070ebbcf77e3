// Runs in Chromium, with the recipe of docs/reference/clients.md, on databases in IndexedDB.
import * as SQLite from "wa-sqlite";
import loadModule from "wa-sqlite/dist/wa-sqlite-async.mjs";
import { IDBBatchAtomicVFS } from "wa-sqlite/src/examples/IDBBatchAtomicVFS.js";
import { sqliteDriver } from "@evolvebox/core";
import { runAll, testsOf } from "./sqlite_contract.ts";

async function runTests() {
  const sqlite3 = SQLite.Factory(await loadModule());
  sqlite3.vfs_register(new IDBBatchAtomicVFS("idb", { durability: "relaxed" }), true);
  let count = 0;
  return await runAll(testsOf("wa-sqlite", async () => {
    const db = await sqlite3.open_v2(`${count++}.db`);
    async function run(sql, parameters = []) {
      const rows = [];
      for await (const statement of sqlite3.statements(db, sql)) {
        sqlite3.bind_collection(statement, parameters);
        while (await sqlite3.step(statement) === SQLite.SQLITE_ROW) {
          rows.push(sqlite3.row(statement));
        }
      }
      return rows;
    }
    await run("PRAGMA foreign_keys = ON");
    return {
      driver: sqliteDriver({ handle: run, run, query: run }),
      column: async (sql) => (await run(sql)).map(([value]) => value),
      execute: (run, sql) => run(sql),
    };
  }));
}

const results = await runTests().catch((error) => ({ start: String(error) }));
await fetch("/report", { method: "POST", body: JSON.stringify(results) });

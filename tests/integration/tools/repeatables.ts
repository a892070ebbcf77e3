import { deepEqual, equal, rejects } from "node:assert/strict";
import { migrateAsync, postgresDriver } from "../../../mod.ts";
import { listOf, logging } from "../../folder/folder_support.ts";
import { checkRepeatables } from "../../migrate/repeatable_contract.ts";
import { connect } from "../async/server.ts";
import { open } from "./databases.ts";

export async function checkRepeatablesOnServer(t, server) {
  await t.step("they run as on SQLite", () => checkRepeatables(() => open("postgres", server)));

  await t.step("one outside a transaction is recorded only once it has run", async () => {
    await using db = await open("postgres", server);
    const list = listOf({
      "V1__a.sql": "CREATE TABLE log (path text)",
      "R__index.sql": "CREATE INDEX CONCURRENTLY ON log (later)",
    });
    await rejects(db.migrate(list), /R__index.*later/);
    await db.exec("ALTER TABLE log ADD later text");
    const upToDate = { from: 1, to: 1, applied: [], ahead: false };
    deepEqual(await db.migrate(list), { ...upToDate, repeated: ["R__index"] });
    deepEqual(await db.migrate(list), upToDate);
  });

  for (const commit of ["once", "each"] as const) {
    await t.step(`runners that start together run each one once, with ${commit}`, async () => {
      await using db = await open("postgres", server);
      await db.migrate(listOf(logging("V1__a.sql")));
      const list = listOf(logging("V1__a.sql", "R__a.sql", "R__b.sql", "R__c.sql"));
      const clients = await Promise.all([1, 2, 3, 4].map(() => connect(db.url)));
      try {
        await Promise.all(clients.map((c) => migrateAsync(postgresDriver(c), list, { commit })));
      } finally {
        await Promise.all(clients.map((client) => client.end()));
      }
      equal((await db.query("SELECT path FROM log")).length, 4);
    });
  }
}

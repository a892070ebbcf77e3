import { createClient } from "@libsql/client";
import { baselineAsync, libsqlDriver, migrateAsync } from "../../../mod.ts";
import { SIMULATED } from "../../takeover/other_tools.ts";
import { folderOf } from "../../support/files.ts";
import { checkTakeover } from "../../takeover/takeover_contract.ts";

function openLibsql() {
  const folder = folderOf();
  const client = createClient({ url: `file:${folder.file("app.db")}` });
  return {
    exec: (sql) => client.executeMultiple(sql),
    query: async (sql) => (await client.execute(sql)).rows,
    migrate: (list, options) => migrateAsync(libsqlDriver(client), list, options),
    baseline: (list, options) => baselineAsync(libsqlDriver(client), list, options),
    [Symbol.dispose]() {
      client.close();
      folder[Symbol.dispose]();
    },
  };
}

Deno.test("each tool's table is read through libSQL", async (t) => {
  for (const tool of SIMULATED) {
    await t.step(tool.name, () => checkTakeover(tool, "sqlite", openLibsql));
  }
});

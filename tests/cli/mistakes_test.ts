import { deepEqual, doesNotMatch, equal, match } from "node:assert/strict";
import { adviseOn } from "../../src/cli/advice.ts";
import { folderOf } from "../migrate/support.ts";
import { cli, cliIn, cliJson, PETS } from "./support.ts";

Deno.test("a module that cuts the command short does not pass for success", async () => {
  const cases = [
    ["export default () => process.exit(0);", /a module ended the process/],
    [
      'Promise.reject(new Error("lost")); await new Promise((end) => setTimeout(end, 60_000));',
      /a promise that nothing awaits failed \(lost\)/,
    ],
  ];
  for (const [source, message] of cases) {
    using folder = folderOf({ ...PETS, "m/003_script.js": source });
    const { code, out } = await cliIn(folder.path, "migrate", "a.db", "m", "--json");
    match(JSON.parse(out).error.message, message);
    folder.write("m/003_script.js", "export default () => {};");
    const { version } = await cliJson("status", folder.file("a.db"), folder.file("m"));
    deepEqual([code, version], [1, 0]);
  }
});

Deno.test("a folder for PostgreSQL is named as the cause of a failure on SQLite", async () => {
  using folder = folderOf({ ...PETS, "m/003_do.sql": "SELECT nonsense" });
  const migrate = () => cliJson("migrate", ":memory:", folder.file("m"));
  doesNotMatch((await migrate()).error.message, /PostgreSQL/);
  folder.write("m/003_do.sql", "DO $$ BEGIN NULL; END $$");
  const { message, index } = (await migrate()).error;
  match(message, /the folder is for PostgreSQL, as 003_do shows$/);
  equal(index, 2);
});

Deno.test("a module's usual mistakes get their remedies", async () => {
  const cases = [
    ['export default (db) => db.query("SELECT 1");', /receives a DatabaseSync/],
    ['import "./_helper"; export default () => {};', /needs its extension/],
    ['import { Row } from "./_helper.ts"; export default () => Row;', /`import type`/],
  ];
  for (const [source, remedy] of cases) {
    using folder = folderOf({ "1_a.js": source, "_helper.ts": "export type Row = object;" });
    match((await cli("migrate", ":memory:", folder.path)).err, remedy);
  }
  const missing = "importing it failed: Cannot find module '/app/gone.ts' imported from /app/a";
  equal(adviseOn(missing), missing);
});

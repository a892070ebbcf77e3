import { deepEqual, equal, rejects, throws } from "node:assert/strict";
import { relative } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { loadMigrations, readMigrations } from "@evolvebox/core/folder";
import { nextMigration } from "../../src/migrate/folder/next.ts";
import { migrate } from "../../src/migrate/mod.ts";
import { logging } from "./folder_support.ts";
import { column, expectError, failure, folderOf, memory } from "../migrate/support.ts";

const logs = (text: string) =>
  `export default (db) => db.exec("INSERT INTO log VALUES ('${text}')")`;

Deno.test("modules of each kind run in order among the SQL", async () => {
  using folder = folderOf({
    ...logging("1_a.sql", "4_d.sql"),
    "2_b #1%.ts": `import { text } from "./helper.ts";
      export default (db: { exec(sql: string): void }) => db.exec(text);`,
    "helper.ts": `export const text: string = "INSERT INTO log VALUES ('ts')";`,
    "3_c.mjs": logs("mjs"),
    "5_e.up.js": logs("js"),
    "5_e.down.js": logs("down"),
    "10_f.mts": logs("mts"),
    "10_f.d.mts": "",
    "10_f.go": "package rewritten",
    "10_f.test.ts": "throw new Error()",
    "5_e.up.js.map": "",
  });
  const list = await loadMigrations(relative(Deno.cwd(), folder.path));
  deepEqual(list.map(({ name }) => name), ["1_a", "2_b #1%", "3_c", "4_d", "5_e", "10_f"]);
  using db = memory();
  migrate(db, list);
  deepEqual(column(db, "SELECT path FROM log"), ["1_a.sql", "ts", "mjs", "4_d.sql", "js", "mts"]);
  failure(() => readMigrations(folder.path), "invalid", /2_b #1%\.ts: .*Use loadMigrations/);
});

Deno.test("a folder of SQL alone loads as it reads", async () => {
  using folder = folderOf(logging("20240301_seed.sql", "20240101120000_pets.sql"));
  deepEqual(await loadMigrations(folder.path), readMigrations(folder.path));
});

Deno.test("a module can register a function for later files, and set its flags", async () => {
  using folder = folderOf({
    "1_shout.js": `export const transaction = false, breaking = true;
      export default (db) => db.function("shout", (text) => text + "!");`,
    "2_use.sql": "CREATE TABLE said AS SELECT shout('hi')",
  });
  const list = await loadMigrations(folder.path);
  deepEqual([list[0].transaction, list[0].breaking], [false, true]);
  using db = memory();
  migrate(db, list);
  deepEqual(column(db, "SELECT * FROM said"), ["hi!"]);
});

Deno.test("with everyRun, its function is there for a file that comes in a later run", async () => {
  using folder = folderOf({
    "1_shout.js": `export const everyRun = true;
      export default (db) => void (db.calls++, db.function("shout", (text) => text + "!"));`,
    "2_use.sql": "CREATE TABLE said AS SELECT shout('a')",
    "3_use.sql": "INSERT INTO said SELECT shout('b')",
    "4_use.sql": "INSERT INTO said SELECT shout('c')",
  });
  const list = await loadMigrations(folder.path);
  const calls = [2, 4, 4].map((to) => {
    using db = Object.assign(new DatabaseSync(folder.file("app.db")), { calls: 0 });
    migrate(db, list, { to, commit: "each" });
    equal(column(db, "SELECT * FROM said").join(""), to === 2 ? "a!" : "a!b!c!");
    return db.calls;
  });
  deepEqual(calls, [1, 1, 0]);
  throws(() => migrate(memory(), [{ sql: "", everyRun: true }]), /only for a function/);
});

Deno.test("a module that is no migration is refused by name", async () => {
  const modules: [string, RegExp][] = [
    ["export function up() {}", /2_b\.js: it has no default export/],
    ["export default 'SELECT 1'", /2_b\.js: its default export is of type string/],
    ["export default class {}", /2_b\.js: its default export is a class/],
    ["export default () => {}; export const transaction = 0", /transaction must be true or false/],
    ["export default (", /2_b\.js: importing it failed/],
    ["throw null", /2_b\.js: importing it failed: null/],
  ];
  for (const [text, message] of modules) {
    using folder = folderOf({ "1_a.sql": "", "2_b.js": text });
    await rejects(loadMigrations(folder.path), (error) => !!expectError(error, "invalid", message));
  }
  using compiled = folderOf({ "1_a.ts": logs("ts"), "1_a.js": logs("js") });
  await rejects(loadMigrations(compiled.path), /1_a\.js and 1_a\.ts have the same number/);
});

Deno.test("SQL that follows a module is in the style of the SQL before it", () => {
  using folder = folderOf({ "01-a/up.sql": "" });
  equal(nextMigration(folder.path, "b", "ts").path, folder.file("02-b.ts"));
  folder.write("02-b.ts", "");
  equal(nextMigration(folder.path, "c").path, folder.file("03-c/up.sql"));
});

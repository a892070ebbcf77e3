// The command new, with --down, --timestamp and --rebuild.
import assert from "node:assert/strict";
import { loadMigrations } from "@evolvebox/core/folder";
import { migrate } from "../../mod.ts";
import { assertFails, cliJson } from "../support/cli.ts";
import { column, memory } from "../support/databases.ts";
import { folderOf } from "../support/files.ts";
import { folderIn, STYLES } from "./folder_styles.ts";
import { loadDown } from "./internals.ts";

Deno.test("--down writes a down that is found again, in every style", async () => {
  for (const style of STYLES) {
    using folder = folderOf(folderIn(style, [2], ["pets"]).files);
    const { path, downPath } = await cliJson("new", "x", folder.path, "--down");
    assert.equal(downPath !== undefined, !style.markers && !!(style.down ?? style.tool), path);
    for (const file of [path, downPath ?? path]) {
      const text = Deno.readTextFileSync(file);
      Deno.writeTextFileSync(
        file,
        text.replace(/-- Write the SQL.*/, "D").replace(/-- Write.*/, "U"),
      );
    }
    const [, { name, sql }] = await loadMigrations(folder.path);
    const down = await loadDown(folder.path, name);
    assert.deepEqual([sql, down.sql].map((text) => text.replace(/[;\s]/g, "")), ["U", "D"]);
  }
  using folder = folderOf();
  await cliJson("new", "x", folder.path, "--down", "--ts");
  assert.throws((await loadDown(folder.path, "0001_x")).run, /no code yet/);
});

Deno.test("--timestamp numbers a folder by time from then on", async () => {
  for (const files of [{}, { "V9__a.sql": "" }]) {
    using folder = folderOf(files);
    for (const flags of [["--timestamp"], []]) {
      const { path } = await cliJson("new", "x", folder.path, ...flags);
      assert.match(path, "V9__a.sql" in files ? /\/V20\d{12}__x\.sql$/ : /\/20\d{12}_x\.sql$/);
    }
  }
});

const SCHEMA = `CREATE VIEW outer_view AS SELECT * FROM names;
  CREATE TABLE "a pet" (name TEXT PRIMARY KEY, mother REFERENCES "a pet", big AS (upper(name)),
    CHECK ("a pet".name <> ''));
  CREATE TABLE "new_a pet" (x); CREATE INDEX by_mother ON "a pet" (mother);
  CREATE TABLE visit (pet REFERENCES "a pet" ON DELETE CASCADE); CREATE INDEX by_pet ON visit (pet);
  CREATE VIEW names AS SELECT name FROM "A PET"; CREATE VIEW visits AS SELECT * FROM visit;
  CREATE TRIGGER own AFTER INSERT ON "a pet" BEGIN INSERT INTO visit VALUES (new.name); END;
  CREATE TRIGGER other AFTER DELETE ON visit BEGIN SELECT name FROM "a pet"; END;
  CREATE TRIGGER instead INSTEAD OF DELETE ON names BEGIN SELECT 1; END;
  INSERT INTO "a pet" (rowid, name) VALUES (5, 'Rex');`;

Deno.test("--rebuild writes a rebuild that loses nothing, and so is its down", async () => {
  using folder = folderOf({ "1_a.sql": SCHEMA });
  const { path } = await cliJson("new", "b", folder.path, "--rebuild", "A pet", "--down");
  assert.doesNotMatch(Deno.readTextFileSync(path), /visits|by_pet/);
  const list = [...await loadMigrations(folder.path), {
    ...await loadDown(folder.path, "2_b"),
    name: "3",
  }];
  using db = memory();
  const [before, ...after] = [1, 2, 3].map((to) => {
    assert.equal(migrate(db, list, { to }).warnings, undefined);
    const rows = 'SELECT p.rowid || big FROM "a pet" p JOIN visit ON pet = name';
    return [column(db, "SELECT sql FROM sqlite_master ORDER BY name"), column(db, rows)];
  });
  assert.deepEqual([before[1], ...after], [["5REX"], before, before]);

  await assertFails(
    1,
    ["new", "c", folder.path, "--rebuild", "names"],
    "no ordinary table",
    "visit",
  );
  await assertFails(2, ["new", "c", folder.path, "--rebuild", "visit", "--ts"], "written in SQL");
  folder.write("1_a.sql", "CREATE EXTENSION citext");
  await assertFails(2, ["new", "c", folder.path, "--rebuild", "visit"], "for PostgreSQL");
});

Deno.test("--rebuild keeps the rowids, whichever key the table has", async () => {
  for (const key of ["", "INTEGER PRIMARY KEY", "INTEGER PRIMARY KEY DESC", "INT PRIMARY KEY"]) {
    const sql = `CREATE TABLE a (x ${key}); INSERT INTO a (rowid) VALUES (5)`;
    using folder = folderOf({ "1_a.sql": sql });
    await cliJson("new", "b", folder.path, "--rebuild", "a");
    using db = memory();
    assert.equal(migrate(db, await loadMigrations(folder.path)).to, 2);
    assert.deepEqual(column(db, "SELECT rowid FROM a"), [5], key);
  }
});

import { deepEqual, doesNotMatch, equal, match } from "node:assert/strict";
import { pathToFileURL } from "node:url";
import fc from "fast-check";
import { loadMigrations } from "@evolvebox/core/folder";
import { migrate } from "../../mod.ts";
import { assertFails, cli, cliJson, PETS } from "../support/cli.ts";
import { column, memory } from "../support/databases.ts";
import { folderOf } from "../support/files.ts";
import { parameters } from "../support/runs.ts";

const imported = async (path: string) => (await import(pathToFileURL(path).href)).default;
const evaluated = async (source: string) =>
  (await import(`data:text/javascript,${encodeURIComponent(source)}`)).default;

Deno.test("whatever SQL holds stays text in a bundle", async () => {
  const piece = fc.oneof(
    fc.constantFrom("`", "${a}", "\\", '"', "*/", "</script>", "<!--", "\u2028", "\r\n", "\\u0041"),
    fc.string({ unit: "grapheme" }),
  );
  await fc.assert(
    fc.asyncProperty(fc.array(piece), async (pieces) => {
      const sql = `SELECT '${pieces.join("").replaceAll("'", "''")}';`;
      using folder = folderOf({ '1_"é`${x}.sql': sql });
      const { out } = await cli("bundle", folder.path);
      doesNotMatch(out, /[^\n -~]|<\/|<!/);
      deepEqual(await evaluated(out), [{ name: '1_"é`${x}', sql: sql.replaceAll("\r\n", "\n") }]);
    }),
    parameters(15),
  );
});

Deno.test("a bundle and its folder open the same database, modules and all", async () => {
  using folder = folderOf({
    ...PETS,
    "m/003_50% #1.ts": `export const breaking = true;
      export default (db: { exec(sql: string): void }) => db.exec("UPDATE pet SET age = 3");`,
    "m/004_index.sql": "-- no-transaction\nCREATE INDEX i ON pet (age);--> statement-breakpoint",
  });
  const out = folder.file("src/generated/list.js");
  equal((await cli("bundle", folder.file("m"), "--out", out)).out, `Wrote 4 migrations to ${out}.`);
  const [bundled, loaded] = [await imported(out), await loadMigrations(folder.file("m"))];
  const comparable = (list) => list.map((entry) => ({ ...entry, run: entry.run?.toString() }));
  deepEqual(comparable(bundled), comparable(loaded));

  const db = memory();
  migrate(db, loaded, { to: 2 });
  equal(migrate(db, bundled).from, 2);
  equal(migrate(db, loaded).from, 4);
  deepEqual(column(db, "SELECT age FROM pet"), [3]);
});

Deno.test("--out replaces an earlier bundle, and nothing else", async () => {
  using folder = folderOf(PETS);
  const bundleTo = (name: string) => cli("bundle", folder.file("m"), "--out", folder.file(name));
  deepEqual([(await bundleTo("m/index.js")).code, (await bundleTo("m/index.js")).code], [0, 0]);
  match((await bundleTo("m/001_pets.sql")).err, /it holds something else/);
  equal(Deno.readTextFileSync(folder.file("m/001_pets.sql")), PETS["m/001_pets.sql"]);
});

Deno.test("a bundle has its placeholders filled in, and none is left without a value", async () => {
  using folder = folderOf({ "V1__a.sql": "SELECT '${mail}';", "R__view.sql": "SELECT '${z}'" });
  const args = ["bundle", folder.path, "--placeholder", "mail=a=b"];
  await assertFails(1, args.slice(0, 2), "--placeholder mail=");
  await assertFails(1, args, "R__view", "${z}", "has no value");
  const { names, source } = await cliJson(...args, "--placeholder", "z=");
  deepEqual([names, (await evaluated(source))[0].sql], [["V1__a"], "SELECT 'a=b';"]);
});

import assert from "node:assert/strict";
import { cpSync } from "node:fs";
import { basename, join } from "node:path";
import { serveSite } from "./browser.ts";
import { run, writeFiles } from "./projects.ts";

const ENGINES = ["sql.js/dist/sql-wasm-browser.wasm", "@sqlite.org/sqlite-wasm/dist/sqlite3.wasm"];

/** Ships two releases of a page. The second must find the first one's database, and go on. */
export async function assertMigratesOverTwoLoads(app) {
  const bin = (name) => join(app, "node_modules/.bin", name);
  const site = join(app, "site");
  for (const file of ENGINES) cpSync(join(app, "node_modules", file), join(site, basename(file)));
  await using server = serveSite(site, "main.js", "default-src 'self' 'wasm-unsafe-eval'");

  async function release(files) {
    writeFiles(join(app, "shipped"), files);
    await run(app, bin("evolvebox"), "bundle", "shipped", "--out", "browser/migrations.js");
    const options = ["--bundle", "--format=esm", "--minify", `--outdir=${site}`];
    await run(app, bin("esbuild"), "browser/main.js", "browser/worker.js", ...options);
    return await server.load();
  }
  function assertBoth({ error, sqlJs, sqliteWasm }, expected) {
    const each = { ...expected, failed: ["MigrationError", 2] };
    assert.deepEqual([error, sqlJs, sqliteWasm], [undefined, each, each]);
  }
  const copyOf = (name) => ({ [name]: Deno.readTextFileSync(join(app, "migrations", name)) });

  // Each load adds a toy to the one that the first migration inserts.
  assertBoth(await release(copyOf("1_pets.sql")), { from: 0, to: 1, toys: 2 });
  const second = await release({
    ...copyOf("2_rebuild.sql"),
    "3_double.js": 'export default (db) => void db.exec("INSERT INTO toy SELECT * FROM toy");',
    "4_text.sql": "CREATE TABLE note AS SELECT '</script> `${é}` \\' AS text",
  });
  assertBoth(second, { from: 1, to: 4, toys: 5 });

  Deno.writeFileSync(join(app, "exported.db"), Uint8Array.from(second.bytes));
  const status = ["status", "exported.db", "shipped"];
  assert.match(
    await run(app, Deno.execPath(), "run", "-A", bin("evolvebox"), ...status),
    /4: up to date/,
  );
}

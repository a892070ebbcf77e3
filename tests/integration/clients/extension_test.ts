import { deepEqual, equal, match } from "node:assert/strict";
import { getLoadablePath } from "sqlite-vec";
import { assertFails, cli, cliJson } from "../../support/cli.ts";
import { folderOf } from "../../support/files.ts";

const EXTENSION = ["--load-extension", getLoadablePath()];

Deno.test("a folder that uses sqlite-vec runs in every command that opens SQLite", async () => {
  using folder = folderOf({
    "m/1_docs.sql": `CREATE VIRTUAL TABLE docs USING vec0(embedding float[2], genre text);
      CREATE TABLE docs_queue (embedding BLOB CHECK (vec_length(embedding) = 2));`,
    "m/2_rows.sql": `INSERT INTO docs (embedding, genre) VALUES ('[1, 2]', 'news');
      INSERT INTO docs_queue SELECT embedding FROM docs;`,
  });
  const [db, m, copy] = ["a.db", "m", "b.db"].map(folder.file);
  await assertFails(1, ["migrate", db, m], "no such module: vec0", "--load-extension <path>");
  await assertFails(
    1,
    ["status", db, m, "--load-extension", db],
    "Cannot load the extension",
    ".so",
  );

  equal((await cliJson("migrate", db, m, "--to", "1", ...EXTENSION)).to, 1);
  equal((await cliJson("migrate", db, m, "--backup", copy, ...EXTENSION)).to, 2);
  equal((await cliJson("status", copy, m, ...EXTENSION)).pending, 1);
  const { out } = await cli("schema", db, ...EXTENSION);
  deepEqual(out.match(/TABLE \S+/g), ["TABLE docs", 'TABLE "docs_queue"']);
  match((await cli("schema", db)).out, /TABLE "docs_chunks"/);
  equal((await cliJson("check", m, ...EXTENSION)).checked, 2);
  equal((await cliJson("squash", m, "--to", "2", ...EXTENSION)).squashed.length, 2);
  equal((await cli("new", "x", m, "--rebuild", "docs_queue", ...EXTENSION)).code, 0);
});

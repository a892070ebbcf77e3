import assert from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import { Box, Heap, t } from "../../mod.ts";
import { loadRecords, saveRecords } from "../../src/records/mod.ts";
import { folderOf } from "../migrate/support.ts";
import { notes, Page, pages, range, rowsOf } from "../records/support.ts";
import { cli, cliJson, filesIn } from "../support/cli.ts";

function database(folder, sets, sql = "") {
  using db = new DatabaseSync(folder.file("a.db"));
  for (const [name, records] of Object.entries(sets)) saveRecords(db, name, records);
  db.exec(sql);
  return folder.file("a.db");
}

Deno.test("records lists the sets, and changes no file", async () => {
  using folder = folderOf();
  const sets = { notes: notes(0, 2), "it's": rowsOf(t.option(t.u8), []) };
  const path = database(folder, sets);
  const before = filesIn(folder.path);
  const { sets: listed } = await cliJson("records", path);
  assert.deepEqual(listed.map(({ name, length }) => [name, length]), [["it's", 0], ["notes", 2]]);
  assert.deepEqual(await cli("records", path), {
    code: 0,
    out: `"it's": 0 records in 0 bytes. option(u8)\n` +
      `"notes": 2 records in ${listed[1].size} bytes. struct Note { id: u32, text: string }`,
    err: "",
  });
  assert.deepEqual(await cli("records", path, "it's"), { code: 0, out: "", err: "" });
  assert.deepEqual(filesIn(folder.path), before);
});

Deno.test("records prints a line for each record, which fromJSON takes back", async () => {
  using folder = folderOf();
  const List = t.struct({ next: t.option(t.box(t.lazy(() => List))), tags: t.array(t.u8, 2) });
  const Odd = t.struct({ big: t.u64, float: t.f32, text: t.string, list: List });
  const list = range(0, 20_000).reduce((next) => ({ next, tags: [1, 2] }), null);
  const odd = rowsOf(Odd, [{ big: 2n ** 63n, float: -Infinity, text: 'a\n"é"', list }]);
  const path = database(folder, { odd, pages: pages(0, 40) });

  const { out } = await cli("records", path, "pages");
  assert.deepEqual(out.split("\n").map((line) => JSON.parse(line)), pages(0, 40).read());
  assert.equal((await cli("records", path, "pages", "--json")).out, out);
  const line = (await cli("records", path, "odd")).out;
  assert.match(line, /^{"big":"9223372036854775808","float":"-Infinity","text":"a\\n\\"é\\"",/);
  assert.ok(Box.fromJSON(t.slice(Odd), [JSON.parse(line)], new Heap()).equals(odd));
});

Deno.test("records says what it cannot read", async () => {
  using folder = folderOf({ "text.db": "no database, and long enough to have a header".repeat(9) });
  const sql = `UPDATE _evolvebox_record_sets SET format = 2 WHERE name = 'new';
    UPDATE _evolvebox_record_sets SET type = replace(type, '"size":24', '"size":8') WHERE name = 'bad'`;
  const path = database(folder, { bad: notes(0, 1), new: notes(0, 1), old: notes(0, 1) }, sql);
  const failures = [
    [[folder.file("none.db")], /none.db: there is no such file/],
    [[folder.file("text.db")], /Cannot list the records: file is not a database/],
    [[path, "other"], /"other": the database has no such set. It has "bad", "new", "old"/],
    [[path, "new"], /format version 2 is newer/],
    [[path, "bad"], /it describes a type that cannot exist/],
  ];
  for (const [args, message] of failures) {
    const { code, out, err } = await cli("records", ...args);
    assert.deepEqual([code, out], [1, ""]);
    assert.match(err, message);
  }
  const { code, out } = await cli("records", path);
  assert.equal(code, 1);
  assert.match(out, /"new": .*version 2 is newer.*\n"old": 1 record in/);
});

Deno.test("migrate shows a long conversion's progress, and its backup has the old records", async () => {
  const from = (path) => JSON.stringify(new URL(path, import.meta.url).href);
  using folder = folderOf({
    "m/1_ids.ts": `import { t } from ${from("../../mod.ts")};
      import { recordMigration } from ${from("../../src/records/mod.ts")};
      import { Page } from ${from("../records/support.ts")};
      export default recordMigration("pages", Page, t.u32, ({ id }) => id);`,
  });
  const path = database(folder, { pages: pages(0, 100) });
  const { code, out } = await cli(
    "migrate",
    path,
    folder.file("m"),
    "--backup",
    folder.file("b.db"),
  );
  assert.equal(code, 0);
  assert.match(out, /\b\d\d of 100 records\n[^]*100 of 100 records/);
  assert.equal((await cli("records", path, "pages")).out, range(0, 100).join("\n"));
  using backup = new DatabaseSync(folder.file("b.db"));
  assert.equal(loadRecords(backup, "pages", Page, new Heap()).length, 100);
});

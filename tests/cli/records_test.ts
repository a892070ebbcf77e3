import assert from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import { Box, Heap, loadRecords, saveRecords, t } from "../../mod.ts";
import { subjects } from "../model/samples.ts";
import { CHUNKS, notes, range, rowsOf, schemaOf, SETS } from "../records/support.ts";
import { sealed } from "../reference/stored.ts";
import { cli, cliJson } from "../support/cli.ts";
import { folderOf } from "../support/files.ts";
import { asyncProperty } from "../support/property.ts";

function database(folder, sets, sql = "") {
  using db = new DatabaseSync(folder.file("a.db"));
  db.exec("PRAGMA synchronous = OFF");
  for (const [name, records] of Object.entries(sets)) saveRecords(db, name, records);
  db.exec(sql);
  return folder.file("a.db");
}

Deno.test("records lists the sets, and changes no file", async () => {
  using folder = folderOf();
  const { out } = await cli("records", database(folder, {}, "VACUUM"));
  assert.equal(out, "The database has no stored records.");
  const sets = { notes: notes(0, 2), "it's": rowsOf(t.option(t.u8), []) };
  const path = database(folder, sets, "PRAGMA journal_mode = WAL");
  const before = Deno.readFileSync(path);
  const { sets: listed } = await cliJson("records", path);
  assert.deepEqual(listed.map(({ name, length }) => [name, length]), [["it's", 0], ["notes", 2]]);
  assert.deepEqual(await cli("records", path), {
    code: 0,
    out: `"it's": 0 records in 0 bytes. option(u8)\n` +
      `"notes": 2 records in ${listed[1].size} bytes. struct Note { id: u32, text: string }`,
    err: "",
  });
  assert.deepEqual(await cli("records", path, "it's"), { code: 0, out: "", err: "" });
  assert.deepEqual(Deno.readFileSync(path), before);
});

asyncProperty("records prints any set as its JSON, with no type at hand", 20, [
  subjects(),
], async (subject) => {
  const { descriptor, next } = subject();
  using folder = folderOf();
  const values = rowsOf(descriptor, [next().input, next().input]);
  const out = values.toJSON().map((value) => JSON.stringify(value)).join("\n");
  const path = database(folder, { values });
  assert.deepEqual(await cli("records", path, "values"), { code: 0, out, err: "" });
});

Deno.test("records prints long sets and deep values, which fromJSON takes back", async () => {
  using folder = folderOf();
  const List = t.struct({ next: t.option(t.box(t.lazy(() => List))) });
  const Odd = t.struct({ big: t.u64, float: t.f32, text: t.array(t.string, 2), list: List });
  const list = range(0, 10_000).reduce((next) => ({ next }), null);
  const odd = rowsOf(Odd, [{ big: 2n ** 63n, float: -Infinity, text: ['a\n"é"', ""], list }]);
  const path = database(folder, { odd, notes: notes(0, 3000) });

  const { out } = await cli("records", path, "notes", "--json");
  assert.deepEqual(out.split("\n").map((line) => JSON.parse(line)), notes(0, 3000).read());
  const line = (await cli("records", path, "odd")).out;
  assert.match(line, /^{"big":"9223372036854775808","float":"-Infinity","text":\["a\\n\\"é\\"",/);
  assert.ok(Box.fromJSON(t.slice(Odd), [JSON.parse(line)], new Heap()).equals(odd));
});

Deno.test("--csv prints flat records, and keeps text that looks like a formula as text", async () => {
  using folder = folderOf();
  const Row = t.struct({
    "=name": t.option(t.string),
    "big, signed": t.i64,
    code: t.chars(4),
    sign: t.bits(t.enum(["+", "none"]), 1),
    on: t.box(t.bool),
  });
  const texts = ["=1+1", " @a", "-2", "\tb", 'say "c"', "d;=e", "f\ng", "＝h", "i=", "", null];
  const values = texts.map((text) => ({
    "=name": text,
    "big, signed": -5n,
    code: "-",
    sign: "+",
    on: true,
  }));
  const path = database(folder, {
    rows: rowsOf(Row, values),
    floats: rowsOf(t.f64, [-0.5, NaN]),
    none: notes(0, 0),
    deep: rowsOf(t.struct({ id: t.u8, tags: t.array(t.u8, 1) }), []),
  });
  const csv = async (name) => (await cli("records", path, name, "--csv")).out;
  const cells = [
    "'=1+1",
    "' @a",
    "'-2",
    `"'\tb"`,
    '"say ""c"""',
    '"d;=e"',
    '"f\ng"',
    "'＝h",
    "i=",
    '""',
    "",
  ];
  const lines = [
    `'=name,"big, signed",code,sign,on`,
    ...cells.map((cell) => `${cell},-5,'-,'+,true`),
  ];
  assert.equal(await csv("rows"), lines.join("\n"));
  assert.deepEqual([await csv("floats"), await csv("none")], ["value\n-0.5\nNaN", "id,text"]);
  assert.match((await cli("records", path, "deep", "--csv")).err, /"tags" holds more than one/);
  for (const args of [[], ["rows", "--json"]]) {
    assert.equal((await cli("records", path, ...args, "--csv")).code, 2);
  }
});

Deno.test("records says what it cannot read", async () => {
  using folder = folderOf({ "text.db": "no database, and long enough to have a header".repeat(9) });
  const sql = `UPDATE ${SETS} SET format = 9 WHERE name = 'new';
    UPDATE ${SETS} SET type = replace(type, '"size":24', '"size":8') WHERE name = 'bad'`;
  const path = database(folder, { bad: notes(0, 1), new: notes(0, 1), old: notes(0, 1) }, sql);
  const failures = [
    [[folder.file("none.db")], /none.db: there is no such file/],
    [[folder.file("text.db")], /file is not a database/],
    [[path, "other"], /"other": the database has no such set. It has "bad", "new", "old"/],
    [[path, "new"], /format version 9 is newer/],
    [[path, "bad"], /it describes a type that cannot exist/],
  ];
  for (const [args, message] of failures) {
    const { code, out, err } = await cli("records", ...args);
    assert.deepEqual([code, out], [1, ""]);
    assert.match(err, message);
  }
  const { code, out } = await cli("records", path);
  assert.equal(code, 1);
  assert.match(out, /"new": .*version 9 is newer.*\n"old": 1 record in/);
});

const doubled = (leaf, pair) => range(0, 40).reduce((type) => pair({ a: type, b: type }), leaf);

Deno.test("a few bytes that stand for endless output are refused", async () => {
  const Pairs = doubled(t.struct({}), t.struct);
  const Name = t.struct({ ["x".repeat(5000)]: t.unit });
  const words = (...numbers) => new Uint8Array(BigUint64Array.from(numbers, BigInt).buffer);
  // A type, the data of its records, and how many the chunk claims.
  const cases = [
    [Pairs, [], 1],
    [t.option(t.box(Pairs)), words(1), 1],
    [doubled(t.array(t.string, 0), (fields) => t.struct(fields, { name: "x".repeat(99) })), [], 1],
    [doubled(t.chars(999), t.union), new Uint8Array(999), 1],
    [t.array(t.unit, 9e7), [], 1],
    [t.array(t.box(t.slice(t.unit)), 2), words(1, 9e7, 1, 9e7), 1],
    [t.array(Name, 1e6), [], 1],
    [Name, [], 2 ** 40],
  ];
  using folder = folderOf();
  const path = database(folder, { bomb: notes(0, 1) });
  for (const [type, data, length] of cases) {
    const text = JSON.stringify(schemaOf(type));
    database(
      folder,
      {},
      `UPDATE ${SETS} SET type = '${text}', length = ${length};
      UPDATE ${CHUNKS} SET length = ${length}, bytes = x'${sealed(text, data, length).toHex()}'`,
    );
    const { code, err } = await cli("records", path, "bomb");
    assert.equal(code, 1);
    assert.match(err, /"bomb": record \d+ stands for too many values to print/);
  }
});

Deno.test("no program can copy so many values out of memory either", () => {
  for (const type of [doubled(t.struct({}), t.struct), doubled(t.u8, t.union)]) {
    const box = Box.newZeroed(type, new Heap()).assumeInit();
    const holder = Box.new(t.struct({ box: t.box(type) }), { box: box.clone() }, box.allocator);
    for (const copy of [() => box.read(), () => box.toJSON(), () => holder.read()]) {
      assert.throws(copy, { name: "RangeError", message: /makes over 100000000 values/ });
    }
  }
});

Deno.test("migrate shows a long conversion's progress, and its backup has the old records", async () => {
  using folder = folderOf({
    "m/1_pad.ts": `import { recordMigration, t } from "${import.meta.resolve("../../mod.ts")}";
      export default recordMigration("ids", t.u8, t.chars(2 ** 20), String);`,
  });
  const path = database(folder, { ids: rowsOf(t.u8, range(0, 5)) });
  const { code, out } = await cli(
    "migrate",
    path,
    folder.file("m"),
    "--backup",
    folder.file("b.db"),
  );
  assert.equal(code, 0);
  assert.match(out, /\b4 of 5 records\n[^]*5 of 5 records/);
  using backup = new DatabaseSync(folder.file("b.db"));
  assert.deepEqual(loadRecords(backup, "ids", t.u8, new Heap()).read(), range(0, 5));
});

// What stored records refuse, and what they say: another type, damage, and a conversion that fails.
import assert from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import fc from "fast-check";
import * as lib from "../../mod.ts";
import { cli, cliJson } from "../support/cli.ts";
import { folderOf, memory, snapshot } from "../migrate/support.ts";
import { opened, resealed } from "../reference/stored.ts";
import { checkArguments, isFunction, isObject, never } from "../support/junk.ts";
import { around, asyncProperty, property, weighted } from "../support/property.ts";
import { oneOf } from "../support/rows.ts";
import { assertMentions, assertWellWorded, thrownBy } from "../support/wording.ts";
import { subjects } from "../box/values/subjects.ts";

const { appendRecords, Box, decode, encode, Heap, loadRecords, saveRecords, t } = lib;

function assertSays(action, ...mentions) {
  const error = thrownBy(action);
  assertMentions(error.message, ...mentions);
  assertWellWorded(error);
}

/** Each puts a type inside another, and gives the step that a path then takes. */
const HOLDERS = [
  [(inner) => t.struct({ before: t.u8, inner }), ".inner"],
  [(inner) => t.enum({ A: {}, B: { inner } }), ".B.inner"],
  [(inner) => t.array(inner, 2), "[]"],
  [(inner) => t.box(t.slice(inner)), "[]"],
  [(inner) => t.box(t.lazy(() => inner)), ""],
];
const nesting = fc.array(oneOf(...HOLDERS), { maxLength: 3 }).map((holders) => ({
  wrap: (type) => {
    const inner = holders.reduce((type, [hold]) => hold(type), type);
    return t.struct({ x: inner }, { name: "Row" });
  },
  path: `Row.x${holders.map(([, step]) => step).reverse().join("")}`,
}));

const flags = (width, type = t.u8) => t.struct({ a: t.bits(type, width) });
const pair = (options) => t.struct({ a: t.u8, b: t.u32 }, options);
/** Two types, and their first difference: its subject, what follows the path, and the two sides. */
const DIFFERENCES = [
  [t.u32, t.i32, "The type of", "", "u32", "i32"],
  [t.string, t.cstring, "The type of", "", "string", "cstring"],
  [t.unit, t.option(t.box(t.cstr)), "The type of", "", "unit", "option(box(cstr))"],
  [t.array(t.u8, 2), t.array(t.u8, 3), "The type of", "", "array(u8, 2)", "array(u8, 3)"],
  [
    t.chars(2),
    t.chars(2, { terminated: false }),
    "The type of",
    "",
    "chars(2)",
    "chars(2, unterminated)",
  ],
  [t.bigEndian(t.u16), pair({ name: "P" }), "The type of", "", "bigEndian(u16)", "struct P"],
  [flags(2), flags(3), "The type of", ".a", "bits(u8, 2)", "bits(u8, 3)"],
  [pair(), t.struct({ a: t.u8, c: t.u32 }), "Field 2 of", "", '"b"', '"c"'],
  [pair(), t.struct({ a: t.u8 }), "Field 2 of", "", '"b"', "absent"],
  [pair(), pair({ packed: 1 }), "The offset of", ".b", "4", "1"],
  [t.enum(["A"]), t.enum(["A", "B"]), "Variant 2 of", "", "absent", '"B"'],
  [t.enum({ A: 1 }), t.enum({ A: 2 }), "The value of", ".A", "1", "2"],
  [t.enum(["A"]), t.enum({ A: {} }), "The variant", ".A", "a bare name", "an object with a tag"],
  [t.enum(["A"], { repr: "u8" }), t.enum(["A"], { repr: "i8" }), "The tag of", "", "u8", "i8"],
];

property("another type is refused by its first difference, however deep", 150, [
  oneOf(...DIFFERENCES),
  nesting,
], ([stored, wanted, about, step, was, is], { wrap, path }) => {
  using box = Box.default(wrap(stored));
  const difference = `another type is stored. ${about} ${path}${step} is ${was} in the stored ` +
    `type, and ${is} in this one`;
  assertSays(() => decode(wrap(wanted), encode(box)), "Cannot decode Row: ", difference);
  using db = memory();
  saveRecords(db, "rows", box.clone().intoBoxedSlice());
  assertSays(() => loadRecords(db, "rows", wrap(wanted)), 'load the records "rows": ', difference);
  assertSays(
    () => appendRecords(db, "rows", lib.Vec.new(wrap(wanted))),
    "append to the",
    difference,
  );
});

property("what means nothing in another process is refused by its path", 60, [
  oneOf(
    [t.ptr, "t.ptr", "an index"],
    [t.ref(t.u8), "t.ref", "an index"],
    [t.box(t.host()), "t.host", "JavaScript value"],
    [t.box(t.any), "t.any", "Use a t.enum"],
    [t.resource(t.u8, { drop() {} }), "t.resource", "destructor"],
    [t.union({ a: t.struct({ n: t.isize }) }), "union that holds a usize", "u32 or u64"],
  ),
  nesting,
], ([type, name, advice], { wrap, path }) => {
  assertSays(
    () => encode(lib.Vec.new(wrap(type))),
    "Cannot encode ",
    `${path} is a ${name}`,
    advice,
  );
});

const Row = t.struct({ done: t.bool, name: t.string, size: t.usize }, { name: "Row" });
const rowsOf = (length, name = "a") =>
  Box.new(t.slice(Row), Array.from({ length }, (_, size) => ({ done: true, name, size })));

property("each sort of damage is told apart, and placed", 40, [fc.nat(3), around(4, 128)], (
  index,
  size,
) => {
  using rows = rowsOf(4, "x".repeat(size));
  const bytes = encode(rows);
  const refuses = (bytes, ...mentions) =>
    assertSays(() => decode(t.slice(Row), bytes, new Heap({ target: "wasm32" })), ...mentions);
  const { length } = bytes;
  refuses(bytes.with(index, 0), '"EVBX"', "Box.fromBytes()");
  refuses(bytes.with(4, 2 + index), `version ${2 + index} is newer`, "(1)", "Upgrade");
  refuses(bytes.with(4, 0), "damaged: there is no format version 0");
  refuses(bytes.slice(0, 9 * index), `cut short: ${9 * index} bytes cannot hold a header`);
  refuses(bytes.slice(0, -1), `cut short: there are ${length - 1} bytes`, `says ${length}`);
  refuses(Uint8Array.of(...bytes, 0), "something follows its end");
  refuses(bytes.with(-5, 0), "checksum does not match");

  const { start } = opened(bytes);
  const [row, text] = [start + 32 * index, start + 128 + size * index];
  const changed = (at, byte) => resealed(bytes.with(at, byte));
  refuses(changed(row, 2), `damaged: at Row[${index}].done, 2 is neither`);
  refuses(changed(row + 8, 7), `at Row[${index}].name, 7 stands where a pointer has 1`);
  refuses(
    changed(row + 18, 1),
    `at Row[${index}].name, a str takes ${size + 65_536} bytes`,
    "left",
  );
  refuses(
    changed(text + size - 1 - index % size, 0xff),
    `at Row[${index}].name, its bytes are not`,
  );
  refuses(
    changed(row + 28, 1),
    `decode [Row]: at Row[${index}].size, ${2 ** 32 + index} is outside`,
  );
  refuses(changed(start + 96 + 16, size - 1), "1 bytes at the end belong to nothing");
  refuses(changed(28, 0), "description of its type is not valid");
  refuses(changed(27, 1), "runs past its end");
});

const CHUNKS = "_evolvebox_record_chunks", SETS = "_evolvebox_record_sets";

property("a set whose rows were tampered with is refused, and a missing one names the rest", 40, [
  oneOf(
    [`UPDATE ${SETS} SET length = 7`, "has 7 records, and its chunks have 3"],
    [`UPDATE ${SETS} SET format = 2`, "version 2 is newer"],
    [`UPDATE ${SETS} SET type = '{"root":0,"types":[]}'`, "not valid"],
    [`UPDATE ${CHUNKS} SET start = 1`, "leave a gap at record 0"],
    [`UPDATE ${CHUNKS} SET start = -1`, "its chunks ", " at record "],
    [`UPDATE ${CHUNKS} SET bytes = hex(bytes)`, "are no blobs"],
    [`UPDATE ${CHUNKS} SET length = 2; UPDATE ${SETS} SET length = 2`, "have a false length"],
    [`UPDATE ${CHUNKS} SET bytes = substr(bytes, 2)`, "from record 0 on", "EVBX"],
  ),
  fc.nat(9),
], ([sql, ...mentions], count) => {
  using db = memory();
  const names = Array.from({ length: count }, (_, at) => `"${at}"`);
  for (const name of names) saveRecords(db, JSON.parse(name), rowsOf(0));
  const others = count === 0 ? "none" : names.slice(0, 8).join(", ") + (count > 8 ? ", …" : "");
  assert.ok(thrownBy(() => loadRecords(db, "rows", Row)).message.endsWith(`set. It has ${others}`));
  saveRecords(db, "rows", rowsOf(3));
  db.exec(sql);
  assertSays(() => loadRecords(db, "rows", Row), ...mentions);
  assertSays(() => [...lib.recordChunks(db, "rows", Row)], 'read the records "rows"', ...mentions);
});

const Wider = t.struct({ done: t.bool, name: t.string, size: t.u16 });

/** The first batch has 256 records, and a chunk about a mebibyte. */
property("a conversion goes through every batch, and a failure names its record", 14, [
  weighted([2, around(256)], [1, fc.constant(700)]),
  fc.boolean(),
  fc.boolean(),
], (length, byFields, fails) => {
  using db = memory();
  using rows = rowsOf(length, "x".repeat(length > 300 ? 4000 : 3));
  saveRecords(db, "rows", rows);
  const size = (old, index) => fails && index === length - 1 ? -1 : old.size + index;
  const conversion = byFields ? { size } : (old, index) => ({ ...old, size: size(old, index) });
  const reports = [];
  const onProgress = ({ records }) => records && reports.push(records);
  const run = () =>
    lib.migrate(db, [lib.recordMigration("rows", Row, Wider, conversion)], { onProgress });
  if (fails) {
    const before = snapshot(db);
    assertSays(run, `"rows", record ${length - 1}`, "size", "-1");
    return assert.deepEqual(snapshot(db), before);
  }
  run();
  using wider = loadRecords(db, "rows", Wider);
  assert.deepEqual(wider.read(), rows.read().map((row) => ({ ...row, size: 2 * row.size })));
  assert.deepEqual(reports.at(-1), length > 300 ? { done: length, total: length } : undefined);
});

asyncProperty("the records command prints any set as its JSON, with no type at hand", 20, [
  subjects(),
  fc.nat(3),
], async (subject, length) => {
  const { descriptor, next } = subject();
  using folder = folderOf();
  const path = folder.file("a.db");
  using db = new DatabaseSync(path);
  assert.equal((await cli("records", path)).out, "The database has no stored records.");
  using values = Box.new(t.slice(descriptor), Array.from({ length }, () => next().input));
  db.exec("PRAGMA synchronous = OFF");
  saveRecords(db, "any", values);
  saveRecords(db, "rows", rowsOf(length));
  const lines = values.toJSON().map((value) => JSON.stringify(value));
  assert.deepEqual(await cli("records", path, "any"), { code: 0, out: lines.join("\n"), err: "" });

  db.exec(`UPDATE ${SETS} SET format = 2 WHERE name = 'any'`);
  const { exit, sets: [any, rows] } = await cliJson("records", path);
  const type = "struct Row { done: bool, name: string, size: usize }";
  assert.deepEqual([exit, rows.name, rows.length, rows.type], [1, "rows", length, type]);
  const count = `${length} record${length === 1 ? "" : "s"}`;
  assertMentions(
    (await cli("records", path)).out,
    any.problem,
    `"rows": ${count} in ${rows.size}`,
    type,
  );
});

const inMemory = (call) => (it) => {
  using db = memory();
  call(db, it);
};
const isName = (it) => typeof it === "string" && it !== "";

checkArguments("the calls on records name themselves when they refuse an argument", [
  [(it) => encode(it), never, "encode(): expected a box", "put them in one"],
  [(it) => decode(it, new Uint8Array()), never, "decode()"],
  [(it) => decode(t.u8, it), never, "decode(): expected a Uint8Array"],
  ...["loadRecords", "recordChunks"].map((name) => [
    inMemory((db, it) => lib[name](db, "a", it)),
    never,
    `${name}()`,
  ]),
  ...["saveRecords", "appendRecords"].map((name) => [
    inMemory((db, it) => lib[name](db, "a", it)),
    never,
    `${name}()`,
  ]),
  [inMemory((db) => saveRecords(db, "a", Box.new(t.u8, 1))), never, "a Vec or a slice", "encode("],
  [inMemory((db, it) => lib.hasRecords(db, it)), isName, "look for the records", "non-empty"],
  [inMemory((db, it) => lib.deleteRecords(db, it)), isName, "delete the records", "NUL"],
  [(it) => lib.hasRecords({ query: it }, "a"), never, "synchronous SQLite", "encode(value)"],
  [(it) => lib.recordMigration("a", it, Row, {}), never, "recordMigration()"],
  [
    (it) => lib.recordMigration("a", Row, Row, it),
    (it) => isFunction(it) || isObject(it),
    'migrate the records "a": expected a function or an object',
  ],
]);

import assert from "node:assert/strict";
import * as lib from "../../mod.ts";
import { subjects } from "../model/samples.ts";
import { Descriptors } from "../model/descriptors.ts";
import { show } from "../reference/values.ts";
import { column, memory, PARENTS, tables } from "../support/databases.ts";
import { property } from "../support/property.ts";
import { oneOf } from "../support/rows.ts";
import { assertRefused } from "../support/wording.ts";
import { entryOf, FORMS, loaded, MEBIBYTE, Ranked, ranked, visiting } from "./conversions.ts";
import {
  assertNoLeak,
  CHUNK_SIZE,
  chunked,
  CHUNKS,
  chunksIn,
  contents,
  Note,
  note,
  notes,
  range,
  rowsOf,
  schemaOf,
  SETS,
  watched,
} from "./support.ts";

const { migrate, MigrationError, recordMigration, saveRecords, t } = lib;

/** How many records were done at each report of progress. */
function reportsOf(db, entry, total) {
  const reports = [];
  migrate(db, [entry], { onProgress: ({ records }) => records && reports.push(records) });
  assert.ok(reports.every((report) => report.total === total));
  return reports.map(({ done }) => done);
}

/** What becomes of one record. */
function migrated(Old, New, conversion, value) {
  using db = memory();
  saveRecords(db, "notes", rowsOf(Old, [value]));
  assertNoLeak(() => recordMigration("notes", Old, New, conversion)(db));
  return loaded(db, New)[0];
}

Deno.test("records are converted first to last, and a short conversion reports nothing", () => {
  for (const [form, lengths] of FORMS.flatMap((form) => [[form, []], [form, [260, 1, 39]]])) {
    using db = chunked(lengths);
    const [total, visited] = [lengths.length * 100, []];
    const entry = visiting((index) => visited.push(index), form);
    assertNoLeak(() => assert.deepEqual(reportsOf(db, entry, total), []));
    assert.deepEqual([visited, loaded(db, form.type)], [range(0, total), ranked(total)]);
    assert.ok(chunksIn(db).length <= 2);
  }
});

Deno.test("records that grow are converted a few chunks at a time, after a first 256", () => {
  const size = 4200;
  const batch = 4 * Math.ceil(CHUNK_SIZE / size);
  for (const [New, first] of [[t.string, 256], [t.chars(size), batch]]) {
    const length = 257 + batch;
    using db = chunked([length], t.u32, (id) => id);
    const entry = recordMigration("notes", t.u32, New, (id) => `${id}`.padEnd(size - 1));
    assert.deepEqual(reportsOf(db, entry, length), [first, first + batch, length]);
    assert.deepEqual(loaded(db, New).map(Number), range(0, length));
  }
});

Deno.test("records that shrink are reported after each megabyte of old ones, and at the end", () => {
  const Old = t.chars(0.375 * MEBIBYTE);
  using db = chunked([1, 1, 1, 1], Old, () => "");
  assert.deepEqual(reportsOf(db, recordMigration("notes", Old, t.u8, () => 1), 4), [3, 4]);
});

Deno.test("a failure names its record and field, keeps its cause, and changes nothing", () => {
  using db = chunked([2, 260]);
  const [before, cause] = [contents(db), new Error("no such station")];
  for (const [form, bad] of FORMS.flatMap((form) => [[form, 0], [form, 3], [form, 261]])) {
    const action = `Cannot migrate the records "notes", record ${bad}`;
    const throwing = visiting((index) => assert.ok(index < bad, cause), form);
    const expected = { name: "Error", message: `${action}${form.field}: no such station`, cause };
    assertNoLeak(() => assert.throws(() => throwing(db), expected));
    const list = [{ sql: "CREATE TABLE a (b)" }, entryOf(form, (index) => index < bad ? 1 : -1)];
    const mentions = [`migration 2: ${action}`, ".rank: -1 is outside u16"];
    assertNoLeak(() => assertRefused(() => migrate(db, list), MigrationError, ...mentions));
  }
  const promising = recordMigration("notes", Note, Note, (old) => Promise.resolve(old));
  assertRefused(() => promising(db), Error, "record 0: ");
  assert.deepEqual(contents(db), before);
});

Deno.test("a missing set is nothing to do, and a mistake in an entry shows even there", () => {
  const db = memory();
  assert.deepEqual([migrate(db, [visiting(assert.fail)]).to, tables(db)], [1, []]);
  const cases = [
    [["a", Note, t.struct({ at: t.ptr }), { at: 0 }], "record.at is a t.ptr"],
    [["", Note, Ranked, {}], "a set's name"],
    [["a", Note, Ranked], "expected a function or an object"],
    [["a", 1, Ranked, {}], "recordMigration()", "not a type"],
    [["a", t.u8, Ranked, {}], "u8 is not a struct", "Give a function"],
    [["a", Note, t.i8, {}], "i8 is not a struct"],
    [["a", t.slice(Note), Ranked, {}], "recordMigration() takes the type of one record"],
    [["a", Note, Ranked, {}], 'records "a": ', "recordMigration()", '"rank"'],
  ];
  for (const [given, ...mentions] of cases) {
    assertRefused(() => recordMigration(...given)(db), TypeError, ...mentions);
  }
});

Deno.test("a set that is not of the old type is refused, with the cause if it is the new", () => {
  const run = (to) => () => recordMigration("notes", Ranked, to, assert.fail)(chunked([1]));
  assertRefused(run(Note), TypeError, "has the new type already", "wrong order", "Call migrate()");
  assertRefused(run(t.u8), TypeError, 'another type is stored. Field 1 of Ranked is "id"');
});

property("a field of any type is carried to a second declaration of that type", 20, [
  subjects(),
  oneOf(1, 64),
  oneOf(undefined, 128),
], (subject, fieldAlign, align) => {
  const { type, descriptor, next } = subject();
  const Old = t.struct({ gone: t.u8, it: t.aligned(descriptor, fieldAlign), n: t.u8 }, { align });
  const New = t.struct({ n: t.u8, it: new Descriptors().of(type), added: t.u8 });
  const { input, shown } = next();
  const row = migrated(Old, New, { added: (old) => old.gone }, { gone: 1, it: input, n: 2 });
  assert.deepEqual([row.n, show(row.it), row.added], [2, shown, 1]);
});

Deno.test("so is a bitfield, a field of a packed record, and one that holds itself", () => {
  const fields = () => {
    const List = t.struct({ n: t.u32, next: t.option(t.box(t.lazy(() => List))) });
    return { level: t.bits(t.enum(["Low", "High"]), 1), list: List };
  };
  const value = { level: "High", list: { n: 2, next: { n: 1, next: null } } };
  assert.deepEqual(
    migrated(t.struct(fields(), { packed: 2 }), t.struct(fields()), {}, value),
    value,
  );
});

Deno.test("a field that only looks alike must be named, and is then read as its old type", () => {
  const pairs = [
    [t.enum({ A: 1 }), t.enum({ A: 2 })],
    [t.struct({ x: t.u8, y: t.u8 }), t.struct({ y: t.u8, x: t.u8 })],
    [{}, { packed: 1 }].map((options) => t.struct({ x: t.u16 }, options)),
    [{}, { align: 2 }].map((options) => t.struct({ x: t.u16 }, options)),
    [t.box(t.str), t.string].map((text) => t.struct({ n: t.u8, x: t.array(text, 2) })),
  ];
  for (const pair of pairs.flatMap((pair) => [pair, pair.toReversed()])) {
    const [Old, New] = pair.map((it) => t.struct({ it }));
    assertRefused(() => recordMigration("a", Old, New, {})(memory()), TypeError, '"it" needs a');
  }
  const [Old, New] = ["Was", "Is"].map((name) =>
    t.struct({ it: t.box(t.struct({ n: t.u8 }, { name })) })
  );
  const it = (old) => (assert.match(Deno.inspect(old.it), /Was/), { n: old.it.value.n + 1 });
  assert.deepEqual(migrated(Old, New, { it }, { it: { n: 1 } }), { it: { n: 2 } });
});

Deno.test("boxed fields become growable ones, which can grow once they are loaded", () => {
  const Old = t.struct({ name: t.string, wake: t.box(t.slice(t.f32)) });
  const New = t.struct({ name: t.growableString, wake: t.vec(t.f32) });
  using db = chunked([2], Old, () => ({ name: "Io", wake: [1, 2] }));
  recordMigration("notes", Old, New, { name: (old) => old.name, wake: (old) => old.wake.read() })(
    db,
  );
  assert.deepEqual(column(db, `SELECT format FROM ${SETS}`), [2]);
  const boats = lib.openRecords(db, "notes", New);
  using all = boats.load();
  assert.equal(all.at(1).wake.capacity, 2);
  all.at(1).wake.push(3);
  boats.save(all);
  assert.deepEqual(loaded(db, New), [[1, 2], [1, 2, 3]].map((wake) => ({ name: "Io", wake })));
  recordMigration("notes", New, Old, (old) => old)(db);
  assert.deepEqual([column(db, `SELECT format FROM ${SETS}`), loaded(db, Old)[1].wake], [[1], [
    1,
    2,
    3,
  ]]);
});

Deno.test("a spread view is refused, where it would have stored the defaults", () => {
  const defaults = { x: 0, y: 0, z: 9 };
  const [Old, New] = [{}, { z: t.f32 }].map((z) =>
    t.struct({ pos: t.struct({ x: t.f32, y: t.f32, ...z }) })
  );
  const value = { pos: { x: 1, y: 2 } };
  using db = chunked([2], Old, () => value);
  const spreading = recordMigration("notes", Old, New, {
    pos: (old) => ({ ...defaults, ...old.pos }),
  });
  assertRefused(() => migrate(db, [spreading]), MigrationError, "record 0", "spreading", "read(");
  assert.deepEqual(loaded(db, Old), [value, value]);
  const conversions = [
    { pos: (old) => ({ ...defaults, ...lib.read(old.pos) }) },
    (old) => ({ pos: { ...defaults, ...old.pos } }),
  ];
  for (const conversion of conversions) {
    assert.deepEqual(migrated(Old, New, conversion, value), { pos: { x: 1, y: 2, z: 9 } });
  }
});

Deno.test("a release from before a migration cannot save its type again, unless it means to", () => {
  using db = chunked([2]);
  const ONE = notes(0, 1);
  const saveOld = (options) => () => saveRecords(db, "notes", ONE, options);
  const forth = visiting(() => {});
  migrate(db, [forth]);
  const refusal = [TypeError, "a migration has replaced this type", "{ allowOldType: true }"];
  const before = contents(db);
  assertRefused(saveOld(), ...refusal);
  assertRefused(saveOld({ allowOldType: "yes" }), TypeError, "true or false");
  assertRefused(saveOld({ force: true }), TypeError, '"force"', "allowOldType");
  // What a release without this check runs. The database itself refuses it.
  const insert = `INSERT INTO ${SETS} (format, type, length)
    VALUES (1, '${JSON.stringify(schemaOf(Note))}', 0)`;
  db.exec(`BEGIN; DELETE FROM ${SETS}; ${insert}`);
  assert.throws(() => db.exec(`UPDATE ${SETS} SET name = 'notes'`), /a migration has replaced/);
  db.exec("ROLLBACK");
  assert.deepEqual(contents(db), before);

  saveRecords(db, "other", ONE);
  saveRecords(db, "notes", rowsOf(t.u8, []));
  assertRefused(
    () => saveRecords(db, "notes", rowsOf(t.struct({ id: t.u32, text: t.string }), [])),
    ...refusal,
  );
  const waysBack = [
    saveOld({ allowOldType: true }),
    () => lib.deleteRecords(db, "notes"),
    () => recordMigration("notes", Ranked, Note, { id: 0 })(db),
    () => (saveOld({ allowOldType: true })(), recordMigration("notes", Note, Note, {})(db)),
  ];
  for (const goBack of waysBack) {
    goBack();
    saveOld()();
    forth(db);
    assertRefused(saveOld(), ...refusal);
  }
});

Deno.test("the runner reads none of the user's tables for it, and sees no break in it", () => {
  for (const options of [{}, { dryRun: true }, { commit: "each" }]) {
    using db = chunked([1]);
    db.exec(PARENTS);
    const sent = [];
    migrate(watched(db, (sql) => sent.push(sql)), [visiting(() => {})], options);
    assert.ok(sent.some((sql) => sql.includes(`INSERT INTO main.${CHUNKS}`)));
    assert.doesNotMatch(sent.join(), /foreign_key_|keys = OFF|\b(pet|owner)\b/i);
  }
  const list = [(db) => saveRecords(db, "notes", notes(0, 1)), visiting(() => {})];
  assert.deepEqual(lib.checkCompatibility(memory(), list), []);
});

Deno.test("a conversion may make boxes and read the database, but not change its own set", () => {
  using db = chunked([2, 2]);
  const before = contents(db);
  const meddlings = [
    () => lib.appendRecords(db, "notes", notes(0, 4)),
    () => saveRecords(db, "notes", notes(0, 4)),
    () => lib.deleteRecords(db, "notes"),
    () => lib.openRecords(db, "notes", Note).set(3, note(9)),
  ];
  for (const [meddle, at] of meddlings.flatMap((meddle) => [[meddle, 0], [meddle, 3]])) {
    const entry = visiting((index) => index === at && meddle());
    assertRefused(() => entry(db), Error, '"notes": its conversion changed the set itself');
    assert.deepEqual(contents(db), before);
  }
  const square = ({ id }) => lib.Box.new(t.str, `${column(db, `SELECT ${id} * ${id}`)}`);
  const Nested = t.struct({ id: t.u32, text: t.array(t.string, 1) });
  const changes = [
    [Note, { text: square }, { id: 3, text: "9" }],
    [Note, (old) => ({ ...old, text: square(old) }), { id: 3, text: "9" }],
    [Nested, { text: (old) => [square(old)] }, { id: 3, text: ["9"] }],
    [t.box(t.str), square, "9"],
  ];
  for (const [New, conversion, expected] of changes) {
    assert.deepEqual(migrated(Note, New, conversion, note(3)), expected);
  }
});

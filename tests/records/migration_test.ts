import assert from "node:assert/strict";
import {
  basicMigration,
  Box,
  checkCompatibility,
  Heap,
  migrate,
  MigrationError,
  t,
} from "../../mod.ts";
import { sharedHeap } from "../../src/memory/heap.ts";
import {
  appendRecords,
  hasRecords,
  loadRecords,
  recordChunks,
  recordMigration,
  saveRecords,
} from "../../src/records/mod.ts";
import { memory, PARENTS, pragma, tables } from "../migrate/support.ts";
import {
  chunkSizes,
  contents,
  idsOf,
  Note,
  notes,
  Page,
  pages,
  range,
  rowsOf,
  watched,
} from "./support.ts";

const Ranked = t.struct({ title: t.string, rank: t.u8, id: t.u32 }, { name: "Ranked" });
const TABLE = basicMigration("CREATE TABLE station (id INTEGER PRIMARY KEY)");

function withPages(count = 100) {
  const db = memory();
  saveRecords(db, "pages", pages(0, count));
  return db;
}

function loaded(db, name, type) {
  using records = loadRecords(db, name, type);
  return records.read();
}

/** A conversion works in the default heap, so that is watched while it runs. */
function assertNoLeak(action) {
  const live = new Set();
  let count = 0;
  const { allocate, deallocate } = Heap.prototype;
  sharedHeap.allocate = (size, align) => {
    const address = allocate.call(sharedHeap, size, align);
    count = Math.max(count, live.add(address).size);
    return address;
  };
  sharedHeap.deallocate = (address, size, align) => {
    assert.ok(live.delete(address), "a block was freed twice");
    deallocate.call(sharedHeap, address, size, align);
  };
  try {
    action();
  } finally {
    delete sharedHeap.allocate;
    delete sharedHeap.deallocate;
  }
  assert.deepEqual([live.size, count > 0], [0, true]);
}

const BY_INDEX = {
  fields: { rank: (_old, index) => index },
  function: ({ title, id }, index) => ({ title, id, rank: index }),
};

for (const [form, conversion] of Object.entries(BY_INDEX)) {
  Deno.test(`a conversion by ${form} gets each record's index in the whole set`, () => {
    const db = withPages();
    const events = [];
    const run = recordMigration("pages", Page, Ranked, conversion);
    migrate(db, [TABLE, { name: "rank", run }], { onProgress: (event) => events.push(event) });
    assert.deepEqual(
      loaded(db, "pages", Ranked),
      range(0, 100).map((id) => ({ title: `page ${id}`, rank: id, id })),
    );
    assert.equal(chunkSizes(db).length <= 2, true);
    const [first, second, ...reports] = events;
    assert.deepEqual([first.records, second.records], [undefined, undefined]);
    assert.deepEqual(reports.at(-1), { ...second, records: { done: 100, total: 100 } });
    const done = reports.map(({ records }) => records.done);
    assert.ok(done.length > 2 && done.every((count, at) => count > (done[at - 1] ?? 0)), done);
  });
}

Deno.test("of several records that do not fit, the first is named, and nothing leaks", () => {
  const db = memory();
  saveRecords(db, "notes", notes(0, 200));
  const Wide = t.struct({ id: t.u32, text: t.string, copy: t.string, rank: t.i8 });
  const list = [
    recordMigration("notes", Note, Wide, { copy: (old) => old.text, rank: (old) => old.id }),
  ];
  assertNoLeak(() => assert.throws(() => migrate(db, list), /record 128: /));
});

Deno.test("a field is carried if its type is written alike, as in two files of a folder", () => {
  const fields = () => {
    const Tree = t.struct({ label: t.string, below: t.box(t.slice(t.lazy(() => Tree))) });
    return {
      level: t.bits(t.enum(["Low", "High"]), 1),
      state: t.enum(["Open", "Shut"]),
      at: t.aligned(t.struct({ x: t.u8 }), 16),
      tree: t.option(Tree),
    };
  };
  const [Old, New] = [t.struct(fields()), t.struct({ x: t.u8, ...fields() })];
  const tree = { label: "root", below: [{ label: "leaf", below: [] }] };
  const value = { level: "High", state: "Shut", at: { x: 7 }, tree };
  const db = memory();
  saveRecords(db, "a", rowsOf(Old, [value]));
  assertNoLeak(() => migrate(db, [recordMigration("a", Old, New, { x: (old) => old.at.x })]));
  assert.deepEqual(loaded(db, "a", New), [{ x: 7, ...value }]);
});

Deno.test("a field whose type only looks alike is not carried", () => {
  const pairs = [
    [t.enum(["A", "B"]), t.enum(["B", "A"])],
    [t.struct({ x: t.u8, y: t.u8 }), t.struct({ y: t.u8, x: t.u8 })],
    [t.struct({ x: t.u16 }), t.struct({ x: t.u16 }, { packed: true })],
    [t.struct({ x: t.box(t.str) }), t.struct({ x: t.string })],
  ];
  for (const pair of pairs) {
    const [Old, New] = pair.map((field) => t.struct({ field }));
    assert.throws(() => recordMigration("a", Old, New, {})(memory()), /"field" needs a function/);
  }
});

Deno.test("a set that was saved before its entry ran gets the cause and the remedy", () => {
  const db = memory();
  saveRecords(db, "pages", rowsOf(Ranked, []));
  assert.throws(
    () => migrate(db, [recordMigration("pages", Page, Ranked, { rank: 1 })]),
    /has the new type already.*Call migrate\(\) before the first save/,
  );
});

Deno.test("a short conversion reports nothing, and a missing set is nothing to do", () => {
  const db = withPages(3);
  const events = [];
  const list = ["pages", "absent"].map((name) => recordMigration(name, Page, Ranked, { rank: 1 }));
  migrate(db, list, { onProgress: ({ index }) => events.push(index) });
  assert.deepEqual([events, hasRecords(db, "absent")], [[0, 1], false]);
  const fresh = memory();
  assert.deepEqual([migrate(fresh, list).to, tables(fresh)], [2, []]);
});

Deno.test("an empty set changes its type", () => {
  const db = withPages(0);
  migrate(db, [recordMigration("pages", Page, Ranked, { rank: 1 })]);
  assert.deepEqual(loaded(db, "pages", Ranked), []);
});

Deno.test("a failure names the set, the record and the field, and changes and leaks nothing", () => {
  const refuse = () => {
    throw new Error("no such station");
  };
  const at = (id, bad) => (old) => old.id === id ? bad() : 1;
  const whole = (rank) => (old) => ({ ...old, rank: rank(old) });
  const cases = [
    [{ rank: at(77, () => 256) }, /record 77: .*\.rank: 256 is outside u8/],
    [whole(at(77, () => 256)), /record 77: .*\.rank: 256 is outside u8/],
    [{ rank: at(77, refuse) }, /record 77, field "rank": no such station$/],
    [whole(at(77, refuse)), /record 77: no such station$/],
    [(old) => Promise.resolve(old), /record 0: /],
  ];
  const db = withPages();
  const before = contents(db);
  for (const [conversion, message] of cases) {
    const list = [TABLE, recordMigration("pages", Page, Ranked, conversion)];
    const isNamed = (error) => {
      assert.match(error.message, /^Cannot apply migration 2: Cannot migrate the records "pages"/);
      assert.match(error.message, message);
      return error instanceof MigrationError;
    };
    assertNoLeak(() => assert.throws(() => migrate(db, list), isNamed));
    assert.deepEqual(contents(db), before);
  }
});

Deno.test("a conversion frees all that it reads, also when a later chunk is damaged", () => {
  const list = [recordMigration("pages", Page, Ranked, { rank: 1 })];
  assertNoLeak(() => migrate(withPages(), list));
  const db = withPages();
  db.exec("UPDATE _evolvebox_record_chunks SET bytes = zeroblob(length(bytes)) WHERE start = 64");
  assertNoLeak(() => assert.throws(() => migrate(db, list), /"pages", from record 64 on/));
});

Deno.test("the stored type is checked before any record is converted", () => {
  const db = withPages();
  const list = [recordMigration("pages", Note, Ranked, () => assert.fail("it was called"))];
  assert.throws(
    () => migrate(db, list),
    /"pages": another type is stored. Field 2 of Note is "title"/,
  );
});

Deno.test("a mistake in the entry shows also where there are no records", () => {
  const Local = t.struct({ at: t.ptr });
  assert.throws(() => recordMigration("a", Page, Local, { at: 0 }), /record.at is a t.ptr/);
  assert.throws(() => recordMigration("", Page, Ranked, {}), /a set's name/);
  assert.throws(() => recordMigration("a", Page, Ranked), /expected a function or an object/);
  assert.throws(
    () => recordMigration("a", t.u8, Ranked, {}),
    /u8 is not a struct.*Give a function/,
  );
  assert.throws(() => recordMigration("a", t.slice(Page), Ranked, {}), /the type of one record/);
  assert.throws(() => migrate(memory(), [recordMigration("a", Page, Ranked, {})]), /rank/);
});

Deno.test("a dry run changes nothing, and commit: each keeps what came before a failure", () => {
  const db = withPages();
  const before = contents(db);
  const Id = t.struct({ id: t.u8 });
  const list = [
    recordMigration("pages", Page, Ranked, { rank: 7 }),
    recordMigration("pages", Ranked, Id, { id: ({ id }) => 3 * id }),
  ];
  assert.equal(migrate(db, list, { to: 1, dryRun: true }).applied.length, 1);
  assert.throws(() => migrate(db, list), /record 86/);
  assert.deepEqual(contents(db), before);
  assert.throws(() => migrate(db, list, { commit: "each" }), /record 86/);
  assert.deepEqual([pragma(db, "user_version"), loaded(db, "pages", Ranked).length], [1, 100]);
});

Deno.test("the runner reads none of the user's tables for it", () => {
  for (const options of [{}, { dryRun: true }, { commit: "each" }]) {
    const db = withPages(1);
    db.exec(PARENTS);
    const sent = [];
    const list = [recordMigration("pages", Page, Ranked, { rank: 1 })];
    migrate(watched(db, (sql) => sent.push(sql)), list, options);
    assert.ok(sent.some((sql) => sql.includes("INSERT INTO main._evolvebox_record_chunks")));
    assert.deepEqual(
      sent.filter((sql) => /foreign_key_|keys = OFF|\b(pet|owner)\b/i.test(sql)),
      [],
    );
  }
});

Deno.test("the store's tables are no break of an older program", () => {
  assert.deepEqual(checkCompatibility(memory(), [(db) => saveRecords(db, "a", notes(0, 1))]), []);
});

Deno.test("records that grow a great deal are converted a few at a time", () => {
  const db = memory();
  saveRecords(db, "ids", rowsOf(t.u16, range(0, 3000)));
  const steps = [0];
  const onProgress = ({ records }) => records && steps.push(records.done);
  migrate(db, [recordMigration("ids", t.u16, t.string, (id) => `${id}`.padEnd(10_000))], {
    onProgress,
  });
  assert.ok(
    steps.length > 10 && steps.every((done, at) => done - (steps[at - 1] ?? 0) < 300),
    steps,
  );
  assert.deepEqual(loaded(db, "ids", t.string).map(Number), range(0, 3000));
});

Deno.test("a conversion may make boxes and read the database, but not change its own set", () => {
  const db = memory("CREATE TABLE name (id, name); INSERT INTO name VALUES (1, 'one')");
  saveRecords(db, "notes", notes(1, 2));
  const meddle = (old) => (appendRecords(db, "notes", notes(5, 6)), old);
  assert.throws(() => recordMigration("notes", Note, Note, meddle)(db), /changed the set itself/);
  const name = ({ id }) => db.prepare("SELECT name FROM name WHERE id = ?").get(id).name;
  recordMigration("notes", Note, t.box(t.str), (old) => Box.new(t.str, name(old)))(db);
  assert.deepEqual(loaded(db, "notes", t.string), ["one"]);
});

Deno.test("a conversion that ends the transaction leaves the old set whole", () => {
  const endings = [
    (db) => assert.throws(() => db.exec("INSERT INTO seen VALUES (1)"), /UNIQUE/),
    ...["ROLLBACK", "ROLLBACK; BEGIN", "COMMIT", "COMMIT; BEGIN"].map((sql) => (db) =>
      db.exec(sql)
    ),
  ];
  const ways = [(db, entry) => migrate(db, [entry]), (db, entry) => entry(db)];
  for (const end of endings) {
    for (const run of ways) {
      const db = withPages();
      db.exec("CREATE TABLE seen (id UNIQUE ON CONFLICT ROLLBACK); INSERT INTO seen VALUES (1)");
      const entry = recordMigration("pages", Page, Ranked, {
        rank: ({ id }) => (id === 77 && end(db), 1),
      });
      assertNoLeak(() => assert.throws(() => run(db, entry), /ended the transaction/));
      assert.deepEqual([pragma(db, "user_version"), db.isTransaction], [0, false]);
      assert.deepEqual(idsOf(loaded(db, "pages", Page)), range(0, 100));
      if (end !== endings.at(-1)) assert.deepEqual(chunkSizes(db), chunkSizes(withPages()));
    }
  }
});

Deno.test("so does an onProgress that ends it", () => {
  const db = withPages();
  const before = contents(db);
  const onProgress = ({ records }) => records?.done === 100 && db.exec("ROLLBACK");
  const list = [recordMigration("pages", Page, Ranked, { rank: 1 })];
  assert.throws(() => migrate(db, list, { onProgress }), /ended the transaction/);
  assert.deepEqual(contents(db), before);
});

Deno.test("a long conversion reuses the pages of the chunks that it is done with", () => {
  const db = memory();
  const Block = t.struct({ id: t.u8, body: t.chars(2 ** 20) });
  for (const id of range(0, 80)) appendRecords(db, "blocks", rowsOf(Block, [{ id, body: "" }]));
  const before = pragma(db, "page_count");
  migrate(db, [recordMigration("blocks", Block, Block, { id: ({ id }) => id + 1 })]);
  assert.ok(pragma(db, "page_count") < 1.9 * before);
  const chunks = recordChunks(db, "blocks", Block);
  assert.deepEqual(chunks.flatMap(({ value }) => idsOf(value)).toArray(), range(1, 81));

  // By then old chunks are gone, so a commit cannot stop it.
  const id = (old) => (old.id === 75 && db.exec("COMMIT"), old.id);
  const list = [() => {}, recordMigration("blocks", Block, t.u8, id)];
  assert.throws(() => migrate(db, list), { code: "committed" });
  assert.deepEqual([pragma(db, "user_version"), loaded(db, "blocks", t.u8)], [2, range(1, 81)]);
  db.close();
});

// A record migration and the transaction that it runs in.
import assert from "node:assert/strict";
import * as lib from "../../mod.ts";
import { column, memory, pragma } from "../support/databases.ts";
import { assertRefused } from "../support/wording.ts";
import { loaded, MEBIBYTE, Ranked, ranked, visiting } from "./conversions.ts";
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
  watched,
} from "./support.ts";

const { migrate, MigrationError, recordMigration, saveRecords, t } = lib;

const ENDED = ["its conversion or onProgress ended the transaction", "ON CONFLICT ROLLBACK"];

Deno.test("a conversion that ends the transaction leaves the old set whole", () => {
  const endings = [
    (db) => assert.throws(() => db.exec("INSERT OR ROLLBACK INTO seen VALUES (1)"), /UNIQUE/),
    (db) => (db.exec("ROLLBACK"), saveRecords(db, "other", notes(0, 1))),
    ...["ROLLBACK", "ROLLBACK; BEGIN", "COMMIT", "COMMIT; BEGIN"].map((sql) => (db) =>
      db.exec(sql)
    ),
  ];
  for (const end of endings) {
    for (const run of [(db, entry) => migrate(db, [entry]), (db, entry) => entry(db)]) {
      using db = chunked([2, 2]);
      db.exec("CREATE TABLE seen (id UNIQUE); INSERT INTO seen VALUES (1)");
      const entry = visiting((index) => index === 3 && end(db));
      assertNoLeak(() => assertRefused(() => run(db, entry), {}, ...ENDED));
      assert.deepEqual([pragma(db, "user_version"), db.isTransaction], [0, false]);
      assert.deepEqual(loaded(db, Note), notes(0, 4).read());
      if (end === endings[1]) assert.deepEqual(loaded(db, Note, "other"), [note(0)]);
      else if (end !== endings.at(-1)) assert.equal(chunksIn(db).length, 2);
    }
  }
  // Here the rollback takes the store's tables away.
  using fresh = memory("BEGIN");
  saveRecords(fresh, "notes", notes(0, 1));
  assertRefused(() => visiting(() => fresh.exec("ROLLBACK"))(fresh), Error, ...ENDED);
});

Deno.test("so does an onProgress that ends it", () => {
  using db = chunked([1]);
  const onProgress = ({ records }) => records && db.exec("ROLLBACK");
  const list = [recordMigration("notes", Note, t.chars(MEBIBYTE), () => "")];
  assertRefused(() => migrate(db, list, { onProgress }), MigrationError, ...ENDED);
  assert.deepEqual([loaded(db, Note), chunksIn(db).length], [[note(0)], 1]);
});

Deno.test("old chunks are deleted some way behind, and a commit past that is seen through", () => {
  const lag = 64 * MEBIBYTE / CHUNK_SIZE;
  for (const sql of ["COMMIT", "ROLLBACK"]) {
    using db = chunked(new Array(lag + 5).fill(1));
    const entry = visiting((index) => {
      if (index !== lag + 2) return;
      assert.deepEqual(column(db, `SELECT min(start) FROM ${CHUNKS} WHERE set_id = 1`), [2]);
      db.exec(sql);
    });
    if (sql === "COMMIT") entry(db);
    else assertRefused(() => entry(db), Error, ...ENDED);
    const [type, rows] = sql === "COMMIT"
      ? [Ranked, ranked(lag + 5)]
      : [Note, notes(0, lag + 5).read()];
    assert.deepEqual([loaded(db, type), db.isTransaction], [rows, false]);
  }
});

Deno.test("the runner's chunks are written under no savepoint, which would copy reused pages", () => {
  using db = chunked([2, 2]);
  const [open, seen] = [[], []];
  const follow = (sql) => {
    const [, verb, name] = /^(SAVEPOINT|RELEASE) (\w+)$/.exec(sql) ?? [];
    if (verb === "SAVEPOINT") open.push(name);
    if (verb === "RELEASE") open.length = open.lastIndexOf(name);
    if (sql.includes(`INSERT INTO main.${CHUNKS}`)) seen.push(open.length);
  };
  migrate(watched(db, follow), [visiting(() => {})]);
  assert.deepEqual([[...new Set(seen)], loaded(db, Ranked)], [[0], ranked(4)]);

  // Outside the runner's transaction, a failure must still undo all of it.
  using other = chunked([2, 2]);
  const before = contents(other);
  const run = visiting((index) => assert.notEqual(index, 3));
  assertRefused(() => migrate(other, [{ run, transaction: false }]), MigrationError, "record 3");
  assert.deepEqual(contents(other), before);
});

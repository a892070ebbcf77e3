// How each call of the store behaves among the caller's own transactions and statements.
import assert from "node:assert/strict";
import fc from "fast-check";
import * as lib from "../../mod.ts";
import { column, snapshot } from "../migrate/support.ts";
import { watched } from "./support.ts";
import { property } from "../support/property.ts";
import { thrownBy } from "../support/wording.ts";
import {
  assertRefused,
  between,
  boxOf,
  chunked,
  Row,
  rowsFrom,
  sum,
  word,
} from "./stored_support.ts";

const { t } = lib;
const lengths = fc.array(between(1, 3), { minLength: 1, maxLength: 3 });
const more = () => boxOf(t.slice(Row), rowsFrom(100, 2));

const READS = {
  load: (db) => lib.loadRecords(db, "rows", Row, new lib.Heap()).read(),
  read: (db) => lib.recordChunks(db, "rows", Row).flatMap((chunk) => chunk.read()).toArray(),
};
const WRITES = {
  "save": (db) => lib.saveRecords(db, "rows", more()),
  "append to": (db) => lib.appendRecords(db, "rows", more()),
  "delete": (db) => lib.deleteRecords(db, "rows"),
  "migrate": (db) => lib.recordMigration("rows", Row, Row, { id: 0 })(db),
};

/** The same connection, which fails in place of its statement number `count`, after `before`. */
function failing(db, count, failure, before = () => {}) {
  return watched(db, (sql) => {
    // These only put settings back, or undo.
    if (/^(ROLLBACK|PRAGMA main.journal_mode = memory)/.test(sql) || count-- !== 0) return;
    before();
    throw failure;
  });
}

function statementsOf(call, lengths, isNested) {
  using db = chunked(lengths);
  if (isNested) db.exec("BEGIN");
  const statements = [];
  call(watched(db, (sql) => statements.push({ sql, inTransaction: db.isTransaction })));
  assert.equal(db.isTransaction, isNested);
  for (const savepoint of ["evolvebox_records", "evolvebox_records_watch"]) {
    assert.throws(() => db.exec(`RELEASE ${savepoint}`), /no such savepoint/);
  }
  return statements.filter(({ sql }) => !sql.includes("journal_mode = memory"));
}

for (const [verb, call] of Object.entries({ ...READS, ...WRITES })) {
  property(`a failure at any statement of "${verb}" is named, and changes nothing`, 2, [
    lengths,
    word,
  ], (lengths, reason) => {
    for (const isNested of [false, true]) {
      const statements = statementsOf(call, lengths, isNested);
      using db = chunked(lengths);
      if (isNested) db.exec("BEGIN; CREATE TABLE mine (x)");
      const before = snapshot(db);
      const failure = new Error(reason);
      for (const [count, { sql, inTransaction }] of statements.entries()) {
        assert.ok(inTransaction || !/record_|sqlite_master/.test(sql), `${sql} saw no one state`);
        const { message, cause } = thrownBy(() => call(failing(db, count, failure)));
        assert.deepEqual([message, cause], [
          `Cannot ${verb} the records "rows": ${reason}`,
          failure,
        ]);
        assert.equal(db.isTransaction, isNested, sql);
      }
      assert.deepEqual(snapshot(db), before);
    }
  });
}

property("a failure that takes the caller's transaction with it says so", 3, [
  lengths,
  between(1, 4),
  word,
], (lengths, count, reason) => {
  for (const [verb, call] of Object.entries(WRITES)) {
    using db = chunked(lengths);
    db.exec("BEGIN");
    const fatal = failing(db, count, new Error(reason), () => db.exec("ROLLBACK"));
    const mentions = [`Cannot ${verb} `, `${reason}. The transaction around this call has ended`];
    const { cause } = assertRefused(() => call(fatal), Error, ...mentions);
    assert.ok(cause.message.endsWith(reason));
  }
});

property("in the middle of the caller's write, a set can be read, and that write is kept", 3, [
  lengths,
  fc.array(fc.integer(), { minLength: 1, maxLength: 3 }),
], (lengths, numbers) => {
  using db = chunked(lengths);
  db.exec("CREATE TABLE mine (x)");
  const insert = db.prepare("INSERT INTO mine SELECT value FROM json_each(?) RETURNING x");
  for (const _ of insert.iterate(JSON.stringify(numbers))) {
    for (const read of Object.values(READS)) assert.deepEqual(read(db), rowsFrom(0, sum(lengths)));
    for (const [verb, write] of Object.entries(WRITES)) {
      assertRefused(() => write(db), Error, `Cannot ${verb} `, "statements in progress");
    }
  }
  assert.deepEqual(column(db, "SELECT x FROM mine"), numbers);
});

property(
  "a set can be read while the client takes nothing but queries",
  3,
  [lengths],
  (lengths) => {
    using db = chunked(lengths);
    const refusing = (message) => Object.assign(db, { exec: () => assert.fail(message) });
    for (const read of Object.values(READS)) {
      const busy = refusing("This database connection is busy executing a query");
      assert.deepEqual(read(busy), rowsFrom(0, sum(lengths)));
      assertRefused(() => read(refusing("disk I/O error")), Error, "Cannot ", "disk I/O error");
    }
  },
);

property("a client that only answers later is refused, unless it also prepares", 3, [
  lengths,
], (lengths) => {
  using db = chunked(lengths);
  for (const member of ["query", "execute", "unsafe"]) {
    const advice = ["a synchronous SQLite connection", "migrateAsync()", "encode(value)"];
    assertRefused(() => READS.load({ [member]() {} }), TypeError, "Cannot load ", ...advice);
    const both = Object.assign(watched(db, () => {}), { [member]() {} });
    assert.equal(READS.load(both).length, sum(lengths));
  }
  assert.throws(() => READS.load({ lengths }), /must be an open SQLite connection/);
});

property("a write leaves the connection's settings as they were", 4, [
  between(0, 9999),
  fc.boolean(),
], (timeout, keys) => {
  using db = chunked([1]);
  db.exec(`PRAGMA busy_timeout = ${timeout}; PRAGMA foreign_keys = ${keys}`);
  const { pragmas } = snapshot(db);
  const during = () => db.isTransaction && column(db, "PRAGMA foreign_keys")[0] !== Number(keys);
  WRITES.save(watched(db, () => assert.ok(!during(), "foreign keys were switched")));
  assert.deepEqual(snapshot(db).pragmas, pragmas);
});

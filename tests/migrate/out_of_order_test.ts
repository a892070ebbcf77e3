// The option outOfOrder.
import assert from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import { baseline, migrate } from "../../mod.ts";
import { namesOf } from "../folder/support.ts";
import { column, memory, table, tables } from "../support/databases.ts";
import { folderOf } from "../support/files.ts";
import { assertRefused } from "../support/wording.ts";
import { RELEASE_0_1 } from "./fixtures/release_0_1.ts";

const [a, b, c, d] = ["a", "b", "c", "d"].map(table);
const outOfOrder = true;

Deno.test("out of order, an edit or a rename is still refused, and nothing runs twice", () => {
  using db = memory();
  migrate(db, [a, c]);
  const run = (...list) => migrate(db, list, { outOfOrder });
  assertRefused(() => run(a, b, { ...c, sql: d.sql }), { code: "history" }, "(c) was edited");
  assertRefused(() => run(a, b, { ...c, name: "z" }), { code: "history" }, "--rename c=z");
  assert.deepEqual(migrate(db, [a, b, c, d], { outOfOrder, to: "b" }).applied, [{
    index: 2,
    name: "b",
  }]);
  const warnings = ["c", "b"].map((name) => `${name} is applied, but is not in the list`);
  assert.deepEqual(run(a), { from: 3, to: 3, applied: [], ahead: true, warnings });
  assert.equal(baseline(db, [a, b, c, d], { outOfOrder, to: "d" }).to, 4);
  assert.deepEqual([run(d, c, b, a).applied, tables(db).slice(1)], [[], ["a", "b", "c"]]);
});

Deno.test("out of order, a history of 0.1.0 opens, and unnamed entries are known by their SQL", () => {
  const bytes = Deno.readFileSync(new URL("fixtures/release_0_1.db", import.meta.url));
  using folder = folderOf({ "a.db": bytes });
  using db = new DatabaseSync(folder.file("a.db"));
  const [first, pets, seed] = RELEASE_0_1, last = { sql: b.sql };
  const { applied } = migrate(db, [first, a, seed, pets, last], { outOfOrder });
  assert.deepEqual([namesOf(applied), column(db, "SELECT count(*) FROM owner")], [
    ["a", undefined],
    [2],
  ]);
  assertRefused(() => migrate(db, [{ sql: c.sql }, a, seed, pets, last], { outOfOrder }), {
    index: 0,
  });
});

Deno.test("out of order, a temporary trigger still ends with its entry", () => {
  using db = memory();
  migrate(db, [a, b]);
  const sql = "CREATE TEMP TRIGGER t AFTER INSERT ON a BEGIN DELETE FROM a; END";
  migrate(db, [a, { name: "spy", sql }, { name: "fill", sql: "INSERT INTO a VALUES ('x')" }], {
    outOfOrder,
  });
  assert.deepEqual(column(db, "SELECT x FROM a"), ["x"]);
});

Deno.test("out of order, a rebuild may not lose a column that was added ahead of it", () => {
  const base = { name: "base", sql: "CREATE TABLE p (id, old); INSERT INTO p VALUES (1, 2)" };
  const add = "ALTER TABLE p ADD paid; UPDATE p SET paid = 5";
  const copy = (columns) =>
    `CREATE TABLE n (${columns}, CHECK (id > 0)); INSERT INTO n SELECT ${columns} FROM p;
    DROP TABLE p; ALTER TABLE n RENAME TO p`;
  const fixes = [{ name: "fix", sql: add }, {
    name: "fix",
    run: (db) => db.exec("ALTER TABLE p ADD paid; UPDATE p SET paid = 5"),
  }];
  for (const fix of fixes) {
    for (const rebuild of [{ sql: copy("id") }, { run: (db) => db.exec(copy("id")) }]) {
      const db = memory(), list = (it) => [base, { name: "rebuild", ...it }, fix];
      migrate(db, [base, fix]);
      assert.throws(
        () => migrate(db, list(rebuild), { outOfOrder }),
        /rebuild of p would lose the column paid, because fix has run/,
      );
      // It may still drop a column that the hotfix does not use.
      migrate(db, list({ sql: copy("id, paid") }), { outOfOrder });
      assert.deepEqual(column(db, "SELECT paid FROM p"), [5]);
    }
  }
});

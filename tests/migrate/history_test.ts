import { deepEqual, equal, match, throws } from "node:assert/strict";
import { baseline, migrate, type Migration } from "../../src/migrate/mod.ts";
import { column, failure, memory, pragma, snapshot, table, tables } from "./support.ts";

const [a, b, c, d] = ["a", "b", "c", "d"].map(table);
const unnamed = ({ sql }: { sql: string }) => ({ sql });

function applied(list: Migration[]) {
  const db = memory();
  migrate(db, list);
  return db;
}

const CONFLICTS: [string, Migration[], number, RegExp][] = [
  ["removed", [a, c], 1, /migration 2 \(b\) is applied, but is missing from the list/],
  ["removed, with another added", [a, b, d], 2, /migration 3 \(c\) is applied, but is missing/],
  ["replaced by a function", [a, b, () => {}], 2, /is missing from the list/],
  ["reordered", [a, c, b, d], 1, /the list now has c in its place. Restore the order/],
  ["merged in behind", [a, d, b, c], 1, /migration 2 \(d\) was put before b.*Move it to the end/],
  ["merged in without a name", [a, unnamed(d), b, c], 1, /migration 2 was put before b/],
  ["renamed", [a, { ...b, name: "z" }, c, d], 1, /was renamed to z/],
  [
    "edited",
    [a, { ...b, sql: "CREATE TABLE b (y TEXT)" }, c, d],
    1,
    /migration 2 \(b\) was edited/,
  ],
  ["edited, with nothing pending", [{ ...a, sql: "" }], 0, /was edited/],
];
for (const [what, list, index, message] of CONFLICTS) {
  Deno.test(`an entry ${what} is refused before anything runs`, () => {
    const db = applied([a, b, c]);
    const before = snapshot(db);
    const onProgress = () => {
      throw new Error("an entry was started");
    };
    equal(failure(() => migrate(db, list, { onProgress }), "history", message).index, index);
    deepEqual(snapshot(db), before);
  });
}

Deno.test("a database ahead of the list is left alone and reported", () => {
  deepEqual(migrate(applied([a, b, c]), [a]), { from: 3, to: 3, applied: [], ahead: true });
});

Deno.test("comments, spacing and line ends are no edit", () => {
  const db = applied([{ name: "a", sql: "CREATE TABLE a (x DEFAULT 'one\ntwo')" }]);
  const sql = "\ufeff-- why\r\nCREATE TABLE a(\r\n\tx /* it */ DEFAULT 'one\r\ntwo'\r\n);\r\n";
  equal(migrate(db, [{ name: "a", sql }, b]).to, 2);
});

Deno.test("the comment that the error gives accepts that edit, and writes nothing", () => {
  const db = applied([a]);
  const sql = "CREATE TABLE a (x TEXT, y TEXT)";
  const { message } = failure(() => migrate(db, [{ name: "a", sql }]), "history", /was edited/);
  const [, comment] = /"(-- evolvebox: replaces \w{12})"/.exec(message)!;

  const wrong = [
    "-- evolvebox: replaces 000000000000",
    comment.slice(0, -11),
    `SELECT '\n${comment}';`,
  ];
  for (const text of wrong) {
    failure(() => migrate(db, [{ name: "a", sql: `${text}\n${sql}` }]), "history", /was edited/);
  }
  equal(migrate(db, [{ name: "a", sql: `${comment} (a typo)\n${sql}` }, b]).to, 2);
  equal(migrate(db, [a]).ahead, true, "the program from before the edit still opens it");
});

Deno.test("entries can gain names later, and the program without them still opens it", () => {
  const db = applied([unnamed(a), unnamed(b)]);
  deepEqual(tables(db), ["a", "b"]);
  migrate(db, [a, unnamed(b), c]);
  const rows = db.prepare("SELECT * FROM _evolvebox_history").all();
  deepEqual(rows.map((row) => [row.version, row.name, row.applied_at === null]), [
    [1, "a", true],
    [2, null, true],
    [3, "c", false],
  ]);
  match(String(rows[2].applied_at), /^\d{4}-\d\d-\d\dT[\d:.]+Z$/);
  equal(migrate(db, [a, b, c]).to, 3);
  equal(migrate(db, [unnamed(a), b]).ahead, true);
});

Deno.test("a long list is recorded in full", () => {
  const list = Array.from({ length: 450 }, (_, n) => ({ name: `m${n}`, sql: `SELECT ${n}` }));
  deepEqual(column(applied(list), "SELECT name FROM _evolvebox_history"), list.map((m) => m.name));
});

const TOOLS = {
  _sqlx_migrations: "sqlx",
  schema_migrations: "dbmate",
  goose_db_version: "goose",
  __drizzle_migrations: "Drizzle",
  _prisma_migrations: "Prisma",
  __diesel_schema_migrations: "Diesel",
  schemaversion: "Postgrator",
  flyway_schema_history: "Flyway",
  SequelizeMeta: "Umzug",
};
Deno.test("a database that another tool has migrated needs a baseline", () => {
  for (const [name, tool] of Object.entries(TOOLS)) {
    const db = memory(`CREATE TABLE ${name} (version); ${a.sql}; INSERT INTO a VALUES ('kept')`);
    failure(
      () => migrate(db, [a, b]),
      "needs-baseline",
      new RegExp(`${name}, so .*${tool}.*baseline`),
    );
    deepEqual(baseline(db, [a, b], { to: "a" }), { from: 0, to: 1, applied: [], ahead: false });
    deepEqual(migrate(db, [a, b]).applied, [{ index: 1, name: "b" }]);
    deepEqual(column(db, "SELECT x FROM a"), ["kept"]);
  }
});

Deno.test("a baseline at 0 takes over a database in which the other tool applied nothing", () => {
  const db = memory("CREATE TABLE goose_db_version (id)");
  baseline(db, [unnamed(a)], { to: 0 });
  equal(migrate(db, [unnamed(a)]).to, 1);
});

Deno.test("a database restored from a dump, which drops user_version, is not migrated again", () => {
  const db = applied([a, b]);
  db.exec("PRAGMA user_version = 0");
  failure(() => migrate(db, [a, b, c]), "needs-baseline", /Use baseline to set it to 2/);
  failure(() => baseline(db, [a, b, c], { to: 1 }), "history", /already reached 2/);
  failure(() => baseline(db, [b, a], { to: 2 }), "history", /Restore the order/);
  equal(pragma(db, "user_version"), 0);
  baseline(db, [a, b, c], { to: 2 });
  equal(migrate(db, [a, b, c]).applied.length, 1);
});

Deno.test("a baseline needs a target within the list", () => {
  throws(() => baseline(memory(), [a], {} as never), /the option `to` must say/);
  throws(() => baseline(memory(), [a], { to: 2 }), RangeError);
  throws(() => baseline(memory(), [a], { to: 1, dryRun: true } as never), /option dryRun/);
});

Deno.test("an unnamed function and unnamed SQL cannot take each other's place", () => {
  const run = () => {};
  const sql = { sql: "INSERT INTO a VALUES ('once')" };
  const db = applied([a, sql]);
  failure(() => migrate(db, [a, run, sql]), "history", /2 was applied as SQL, but .* a function/);
  deepEqual(column(db, "SELECT x FROM a"), ["once"]);
  failure(() => migrate(applied([a, run]), [a, sql, run]), "history", /applied as a function/);
  equal(migrate(applied([a]), [{ name: "a", run }, b]).to, 2);
});

Deno.test("an edit can be accepted in an entry that has gained its name since", () => {
  const db = applied([a, unnamed(b)]);
  const [checksum] = column(db, "SELECT checksum FROM _evolvebox_history WHERE version = 2");
  const sql = "CREATE TABLE b (y TEXT)";
  failure(() => migrate(db, [a, { name: "b", sql }]), "history", /is missing from the list/);
  const edited = { name: "b", sql: `-- evolvebox: replaces ${checksum}\n${sql}` };
  equal(migrate(db, [a, edited, c]).to, 3);
  failure(() => migrate(applied([a, b]), [a, { ...edited, name: "z" }]), "history", /renamed/);
});

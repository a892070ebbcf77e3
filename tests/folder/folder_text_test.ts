import { deepEqual, equal, match } from "node:assert/strict";
import { migrate } from "../../src/migrate/mod.ts";
import { listOf } from "./folder_support.ts";
import { column, failure, memory, tables } from "../migrate/support.ts";

const PETS = "CREATE TABLE pet (name TEXT);";
const insert = (name: string) => `INSERT INTO pet VALUES ('${name}');`;

function petsAfter(...folder: Parameters<typeof listOf>) {
  using db = memory();
  migrate(db, listOf(...folder));
  return column(db, "SELECT name FROM pet");
}

Deno.test("what follows a breakpoint on its line runs, and one in a string is text", () => {
  const point = "--> statement-breakpoint";
  const text = `${PETS}${point} ${insert("a")}${point}${insert("b\nc")} -- note ${point} ` +
    `${insert(`${point} d`)}${point} -- remark\n/* ${point} ${insert("never")} */`;
  deepEqual(petsAfter({ "0000_a.sql": text }), ["a", "b\nc", `${point} d`]);
  const pasted = `${PETS}${point.replace(" ", "\u00a0")} ${insert("a")}`;
  deepEqual(petsAfter({ "0000_a.sql": pasted }), ["a"]);
});

Deno.test("a marker for no transaction is read as its tool reads it", () => {
  const isOutside = (text: string) => listOf({ "1_a.sql": text })[0].transaction === false;
  const marked = [
    "-- no-transaction: for the index\nSELECT 1",
    "\ufeff-- no-transaction because\r\nSELECT 1",
    "-- atlas:txmode none\n\nSELECT 1",
    "-- atlas:nolint\n--atlas:txmode none\n\nSELECT 1",
  ];
  const unmarked = [
    "SELECT 1;\n-- no-transaction would be wrong here",
    "-- atlas:txmode file\n\nSELECT 1",
    "SELECT 1;\n-- atlas:txmode none\nSELECT 2",
  ];
  deepEqual([...marked, ...unmarked].filter(isOutside), marked);
});

Deno.test("dbmate's other sections keep a transaction each, and their lines", () => {
  const [{ sql, transaction }] = listOf({
    "1_a.sql": "-- migrate:up\nA; -- one\n-- migrate:down\nX;\n" +
      "-- migrate:up transaction:false\nB;\n-- migrate:down\n-- migrate:up\nC -- two",
  });
  equal(transaction, false);
  match(sql, /^;BEGIN;\nA; -- one\n;COMMIT;\n\n;\nB;\n;\n;BEGIN;\nC -- two\n;COMMIT\n/);
});

Deno.test("node-pg-migrate's markers may have text after them", () => {
  const text = `-- Up Migration: pets\n${PETS}${
    insert("a")
  }\n--- down migration (all)\nDELETE FROM pet`;
  deepEqual(petsAfter({ "1700000000000_a.sql": text }), ["a"]);
});

Deno.test("River's place for a schema is empty, inside a string too", () => {
  deepEqual(petsAfter({ "1_a.up.sql": PETS + insert("/* TEMPLATE: schema */job") }), ["job"]);
});

const MAIL = { "V1__a.sql": `${PETS} -- \${unused}\n${insert("${Mail}")}` };

Deno.test("a placeholder without a value is refused before anything runs", () => {
  using db = memory();
  const list = listOf({ "V0__first.sql": "CREATE TABLE first (a)", ...MAIL });
  failure(
    () => migrate(db, list),
    "invalid",
    /V1__a.*\$\{Mail\} on line 2 has no value.*placeholders/,
  );
  deepEqual(tables(db), []);
});

Deno.test("a placeholder's value stays text, and may change once it is applied", () => {
  for (const mail of ["a@example.com", "", "'); DROP TABLE pet; --", "$& ${mail}"]) {
    deepEqual(petsAfter(MAIL, { placeholders: { mail } }), [mail]);
  }
  using db = memory();
  migrate(db, listOf(MAIL, { placeholders: { mail: "a" } }));
  equal(migrate(db, listOf(MAIL, { placeholders: { mail: "b" } })).to, 1);
  equal(migrate(db, listOf({ ...MAIL, "V2__b.sql": "" })).to, 2);

  const filled = (sql: string, x: string) => listOf({ "V1__a.sql": sql }, { placeholders: { x } });
  equal(filled("SELECT ${x}", "max('a;', 2)")[0].sql, "SELECT max('a;', 2)");
  equal(filled(`SELECT E'\${x}' AS "\${x}"`, `\\'"`)[0].sql, `SELECT E'\\\\''"' AS "\\'"""`);
  equal(filled("DO $$ GRANT a TO ${x} $$", "shop")[0].sql, "DO $$ GRANT a TO shop $$");
  const escapes = [["SELECT ${x}", "1; 2"], ["SELECT ${x}", "1 --"], ["SELECT $$${x}$$", "a$$"]];
  for (const [sql, x] of escapes) {
    failure(() => migrate(memory(), filled(sql, x)), "invalid", /could end the string or the/);
  }
});

Deno.test("placeholders are left as written on request, and outside Flyway's files", () => {
  deepEqual(petsAfter(MAIL, { placeholders: false }), ["${Mail}"]);
  deepEqual(petsAfter({ ...MAIL, "V1__a.sql.conf": "placeholderReplacement=false" }), ["${Mail}"]);
  deepEqual(petsAfter({ "1_a.sql": MAIL["V1__a.sql"] }), ["${Mail}"]);
});

Deno.test("a condition in shouldExecute is refused", () => {
  const files = { "V1__a.sql": PETS, "V1__a.sql.conf": "shouldExecute=${stage}==dev" };
  failure(() => petsAfter(files), "invalid", /V1__a.*shouldExecute is a condition/);
});

// What the runner reads from the text of a list, and from a search path.
import assert from "node:assert/strict";
import fc from "fast-check";
import { around, property } from "../support/property.ts";
import { oneOf } from "../support/rows.ts";
import { seed, spacer } from "../support/spelling.ts";
import { toEntries } from "../../src/migrate/core/entry.ts";
import { nextUse } from "../../src/migrate/core/leftovers.ts";
import { makesSchema, schemasOf } from "../../src/migrate/postgres/history_table.ts";
import { parseTableName } from "../../src/migrate/sql/names.ts";

const entriesOf = (...texts) => toEntries(texts.map((sql) => ({ sql })));

/** What SQL does with the name %, where `s.%` has a schema before it. */
const USES = [
  ...[
    "CREATE TEMP|GLOBAL~TEMPORARY? TABLE IF~NOT~EXISTS? %",
    "CREATE OR~REPLACE? TEMP~RECURSIVE? VIEW pg_temp.%",
    "CREATE SEQUENCE|FUNCTION|PROCEDURE|UNIQUE~INDEX %",
    "SELECT 1 INTO TEMP|TEMPORARY TABLE? %",
    "ALTER TABLE t RENAME TO %",
    "PREPARE|DECLARE %",
  ].map((sql) => [sql, "creates"]),
  ...[
    "INSERT INTO pg_temp.%",
    "DROP TABLE IF~EXISTS? %",
    "CREATE TABLE t AS SELECT * FROM %",
    "CREATE TABLE t AS ( TABLE %",
    "SELECT prepared , undeclare %",
    "SELECT * FROM % ; CREATE TABLE %",
  ].map((sql) => [sql, "uses"]),
  ...["CREATE TABLE %_2", "SELECT * FROM x%"].map((sql) => [sql, undefined]),
];

property("the first later mention of a name tells whether it is made again or used", 15, [
  seed,
  oneOf("", "SELECT 1;".repeat(30), "-- uses %\n", "SELECT 1;\n\t -- % too\n", "SELECT '--';"),
], (seed, preamble) => {
  const name = "zed";
  const spell = spacer(seed);
  const fill = (sql) => sql.replaceAll("%", spell(name));
  for (const [sql, expected] of USES) {
    const texts = ["CREATE TABLE %", "SELECT 1 -- \n-- %", preamble + spell(sql), "% is next"];
    const entries = entriesOf(...texts.map(fill));
    const linked = (to) => entries.slice(0, to).reduceRight((next, it) => ({ ...it, next }));
    const upTo = (to) => nextUse(name, linked(to));
    assert.deepEqual(
      [2, 3, 4].map(upTo),
      [undefined, expected, expected ?? "uses"],
      entries[2].sql,
    );
  }
});

const SCHEMA_STATEMENTS = [
  ["CREATE SCHEMA IF~NOT~EXISTS? AUTHORIZATION? %", true],
  ['CREATE SCHEMA "%"', true],
  ["ALTER SCHEMA old RENAME TO %", true],
  ["ALTER SCHEMA % RENAME TO new", false],
  ["ALTER TABLE old RENAME TO %", false],
  ["CREATE SCHEMA %_2", false],
  ["CREATE SCHEMA other AUTHORIZATION %", false],
  ["DROP SCHEMA %", false],
];

property("a list makes a schema if it creates one of that name, or renames one to it", 15, [
  seed,
], (seed) => {
  const name = "zed";
  const spell = spacer(seed);
  for (const [sql, makes] of SCHEMA_STATEMENTS) {
    const text = spell(sql).replace("%", name);
    assert.equal(makesSchema(entriesOf("", text, "SELECT 1"), name), makes, text);
  }
});

const schema = fc.oneof(
  fc.stringMatching(/^[a-zA-Z_É$]{1,5}$/).map((bare) => ({
    written: bare,
    // The server folds no letter outside ASCII.
    name: bare.toLowerCase().replaceAll("é", "É"),
  })),
  fc.stringMatching(/^[aZ," ]{0,5}$/).map((name) => ({
    written: `"${name.replaceAll('"', '""')}"`,
    name,
  })),
);

property("a search path gives the schemas that it was written from", 100, [
  fc.array(schema, { maxLength: 4 }),
  oneOf(",", ", ", " ,\t"),
], (schemas, comma) => {
  const path = schemas.map(({ written }) => written).join(comma);
  assert.deepEqual(schemasOf(path), schemas.map(({ name }) => name));
});

const name = fc.oneof(
  fc.stringMatching(/^[aZé .;"']{1,5}$/),
  fc.constantFrom("a.b", '"'),
  around(63).map((n) => "é" + "x".repeat(n - 2)),
)
  .filter((text) => text !== "");

property("a table's name is what its quotes hold, up to 63 bytes", 200, [
  fc.option(name, { nil: undefined }),
  name,
  fc.boolean(),
], (schema, name, quotes) => {
  const parts = schema === undefined ? [name] : [schema, name];
  const written = (part) => quotes || /[."]/.test(part) ? `"${part.replaceAll('"', '""')}"` : part;
  const fits = parts.every((part) => new TextEncoder().encode(part).length <= 63);
  const text = parts.map(written).join(".");
  assert.deepEqual(parseTableName(text), fits ? { schema, name } : undefined);
  for (const flaw of ["\0", "\ud800", ".x.y"]) assert.equal(parseTableName(`t${flaw}`), undefined);
});

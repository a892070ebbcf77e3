// Where the history table lies, who may write to it, and what a dump may do to it.
import assert from "node:assert/strict";
import { baselineAsync, postgresDriver } from "@evolvebox/core";
import { table } from "../../support/databases.ts";
import { testEach } from "../../support/examples.ts";
import { rejectionOf } from "../../support/promises.ts";
import { spacer } from "../../support/spelling.ts";
import { assertError } from "../../support/wording.ts";
import { dump } from "./server.ts";
import { functionOf, quoted, scratchDatabase } from "./scratch.ts";

const empty = scratchDatabase();

const USUAL = "_evolvebox_history";
const ODD_NAME = "z's\\ Z";
const schemasHolding = (table) =>
  `SELECT schemaname::text FROM pg_tables WHERE tablename = '${table}' ORDER BY 1`;

/**
 * How the schema % came to be first in the path, by an entry or beside the list, and whose history
 * then serves: without `historyTable`, and with one that has no schema.
 */
const FIRST_SCHEMAS = {
  "made by the list": [{ entry: "CREATE SCHEMA IF~NOT~EXISTS? %" }, "further", "further"],
  "made again, as by a restore": [
    { entry: "CREATE SCHEMA %", beside: "DROP SCHEMA %; CREATE SCHEMA %" },
    "further",
    "further",
  ],
  "renamed by the list": [
    { before: "CREATE SCHEMA old", entry: "ALTER SCHEMA old RENAME TO %" },
    "further",
    "further",
  ],
  "made by a function": [{ hidden: "CREATE SCHEMA %" }, "further", "further"],
  "in use": [{ beside: "CREATE SCHEMA %; CREATE TABLE %.t ()" }, "further", "first"],
  "empty": [{ beside: "CREATE SCHEMA %" }, "refused", "first"],
  "missing": [{}, "further", "further"],
};

testEach(
  "a history further along the path serves a first schema",
  FIRST_SCHEMAS,
  async ([{ before, entry = "", hidden = "", beside = "" }, ...answers]) => {
    const first = ODD_NAME, table = "zed";
    const fill = (sql) => sql.replaceAll("%", quoted(first));
    for (const [at, historyTable] of [undefined, table].entries()) {
      const { run, send, column } = await empty(before);
      await send(fill("SET search_path = %, public"));
      const list = [{ sql: fill(spacer(1)(entry)) }, (db) => db.query(fill(hidden))];
      await run(list, { historyTable });
      await send(fill(beside));
      const outcome = await run([...list, { sql: "" }], { historyTable }).catch((error) => error);
      if (answers[at] !== "refused") assert.equal(outcome.from, answers[at] === "first" ? 0 : 2);
      else {
        const places = ["schema public", `begins with ${first}`, "empty"];
        const remedies = [`"${first}.${USUAL}"`, "tenant", `"public.${USUAL}"`, "same history"];
        assertError(outcome, { code: "history" }, ...places, ...remedies);
      }
      const expected = answers[at] === "first" ? ["public", first] : ["public"];
      assert.deepEqual(await column(schemasHolding(historyTable ?? USUAL)), expected);
    }
  },
);

Deno.test("a path with no schema is refused, unless historyTable makes its first", async () => {
  const first = ODD_NAME, table = "zed";
  const { run, send, column } = await empty();
  const list = [{ sql: `CREATE TABLE ${table} ()` }];
  for (const path of ["''", '"$user"']) {
    await send(`SET search_path = ${path}`);
    const error = await rejectionOf(run(list));
    assertError(error, { code: "database" }, "no schema in its search_path", "set the search path");
  }
  await send(
    `SELECT set_config('search_path', '', false); SET search_path = ${quoted(first)}, gone`,
  );
  const remedies = [`Create ${first}`, `"${first}.${USUAL}"`, "which creates it"];
  assertError(await rejectionOf(run(list)), { code: "database" }, "no schema", ...remedies);
  for (const from of [0, 1]) {
    assert.equal((await run(list, { historyTable: `${first}.history` })).from, from);
  }
  assert.deepEqual(await column(schemasHolding(table)), [first]);
});

Deno.test("only the tables of the schema that a list migrates speak of its past", async () => {
  const tenant = "zed";
  const { run, send, client } = await empty();
  const list = [{ name: "a", sql: "CREATE TABLE a ()" }];
  await run(list);
  const edited = await rejectionOf(run([{ name: "a", sql: "" }]));
  assertError(edited, { code: "history" }, "start again: drop and create it");
  const strange = await rejectionOf(run(list, { historyTable: "a" }));
  assertError(strange, { code: "database" }, '"public"."a" holds something other');
  const historyTable = `${tenant}.history`;
  const moved = await rejectionOf(run(list, { historyTable }));
  assertError(moved, { code: "needs-baseline" }, "already records", `"${tenant}"."history"`);

  await send(`SET search_path = ${tenant}, public`);
  assert.equal((await run(list, { historyTable })).from, 0);
  const options = { historyTable: "public.third", to: 1 };
  assert.equal((await baselineAsync(postgresDriver(client), list, options)).to, 1);
  assert.equal((await run(list, options)).from, 1);
});

/** An entry that grants the right %, and whether it means the history too. */
const GRANTS = {
  "on all tables": [(sql) => ({ sql }), "GRANT % ON ALL TABLES IN SCHEMA public TO shop|PUBLIC"],
  "by a function": [
    (sql) => (db) => db.query(sql),
    "GRANT % ON ALL TABLES IN SCHEMA public TO shop",
  ],
  "by name": [(sql) => ({ sql }), `GRANT % ON ${USUAL.toUpperCase()} , pet TO shop`, true],
  "by name in a function": [functionOf, `GRANT % ON ${USUAL} , pet TO shop`, true],
};

testEach(
  "others write to the history only if that is meant",
  GRANTS,
  async ([entryOf, grant, isMeant = false]) => {
    const [byDefault, byOwner, byEntry] = ["INSERT", "UPDATE", "DELETE"];
    const { run, send, column } = await empty(
      `ALTER DEFAULT PRIVILEGES IN SCHEMA public GRANT SELECT, ${byDefault} ON TABLES TO shop`,
    );
    const rightsTo = (table) =>
      column(`SELECT has_table_privilege('shop', '${table}', it)
      FROM unnest('{SELECT, ${byDefault}, ${byOwner}, ${byEntry}}'::text[]) it`);
    const list = [{ sql: "CREATE TABLE pet ()" }, entryOf(spacer(1)(grant).replace("%", byEntry))];
    await run(list, { to: 1 });
    await send(`GRANT ${byOwner} ON ${USUAL} TO shop`);
    await run(list);
    assert.deepEqual(await rightsTo(USUAL), [true, false, true, isMeant]);
    assert.deepEqual(await rightsTo("pet"), [true, true, false, true]);
  },
);

/** What `pg_dump` may write of a table %, in its order. Only the creation is always there. */
const CLEANS = ["ALTER TABLE IF~EXISTS? ONLY % DROP CONSTRAINT pkey", "DROP TABLE IF~EXISTS? %"];
const CREATES = "CREATE TABLE % ( version integer , name text )";
const FILLS = [
  "INSERT INTO % (~version~)? VALUES ( 7 )",
  "ALTER TABLE ONLY % ADD CONSTRAINT pkey PRIMARY KEY ( version )",
];
const HISTORIES = {
  "the usual one": () => ({ table: `public.${USUAL}` }),
  "a chosen one": (name) => ({ table: name, historyTable: name }),
  "a tenant's": (name) => ({ table: `${name}.h`, historyTable: `${name}.h`, schema: name }),
};

testEach("a dump makes every table but the history", HISTORIES, async (historyOf) => {
  const name = "zed";
  const { table, historyTable, schema } = historyOf(name);
  const spell = spacer(1);
  const about = (table, ...statements) =>
    statements.map((sql) => spell(sql).replace("%", table)).join(";\n");
  const twin = `${table}2`;
  const { run, column } = await empty();
  const versionsOf = (table) => column(`SELECT version FROM ${table} ORDER BY 1`);
  const parts = [
    schema ? spell(`CREATE SCHEMA ${schema}`) : `CREATE SCHEMA ${name}`,
    about(table, ...CLEANS, CREATES, ...FILLS),
    about(twin, CREATES, ...FILLS, ...CLEANS, CREATES, ...FILLS),
    `CREATE TABLE ${name}.note AS SELECT $$${about(table, CREATES)}$$ AS text`,
  ];
  const list = [{ name: "first", sql: "" }, { sql: parts.join(";\n") }];
  await run(list, { historyTable, to: 1 });
  await run(list, { historyTable });
  assert.deepEqual(await column(`SELECT name FROM ${table} ORDER BY version`), ["first", null]);
  assert.deepEqual(await versionsOf(twin), [7]);
  assert.equal((await column(`TABLE ${name}.note`)).length, 1);

  // An entry that is no dump means what it says.
  list.push({ sql: `SELECT 1; INSERT INTO ${table} VALUES (-1)` });
  await run(list, { historyTable });
  assert.deepEqual(await versionsOf(table), [-1, 1, 2, 3]);
});

Deno.test("the real output of pg_dump builds the same database, and leaves its history alone", async () => {
  const source = await empty();
  await source.run([{
    sql: `CREATE SCHEMA app; CREATE TABLE app.pet (id serial PRIMARY KEY, stdin text);
      INSERT INTO app.pet (stdin) VALUES ('kept'); CREATE VIEW names AS SELECT stdin FROM app.pet;
      COPY app.pet (stdin) TO STDOUT; COPY (SELECT 1 FROM app.pet stdin) TO STDOUT`,
  }]);
  const flags = [["--inserts"], ["--column-inserts", "--clean", "--if-exists"]];
  const dumps = await Promise.all(flags.map((it) => dump(source.url, it)));
  for (const sql of [...dumps, `DROP SCHEMA public CASCADE; CREATE SCHEMA public;\n${dumps[0]}`]) {
    const { run, column } = await empty();
    const list = [{ name: "before", sql: "" }, { name: "dump", sql }, table("after")];
    await run(list, { to: 1 });
    await run(list);
    assert.deepEqual(await column("TABLE names"), ["kept"]);
    const names = await column(`SELECT name FROM ${USUAL} ORDER BY version`);
    // An entry that drops the whole schema takes the earlier rows with it, which is no conflict.
    assert.deepEqual(names, ["before", "dump", "after"].slice(Number(sql.startsWith("DROP"))));
    assert.equal((await run(list)).from, 3);
  }
});

Deno.test("a row that was deleted from the middle of the history is a conflict", async () => {
  const { run, send } = await empty();
  const list = ["a", "b", "c"].map(table);
  await run(list);
  await send(`DROP TABLE b; DELETE FROM ${USUAL} WHERE name = 'b'`);
  assertError(await rejectionOf(run(list)), { code: "history", index: 1 }, "(b) has no row");
});

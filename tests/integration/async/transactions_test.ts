// Where a run commits, and how long it waits for a table.
import assert from "node:assert/strict";
import { deepEqual, equal } from "node:assert/strict";
import fc from "fast-check";
import { migrateAsync, MigrationError, postgresDriver } from "@evolvebox/core";
import { isFullRun } from "../../support/databases.ts";
import { testEach } from "../../support/examples.ts";
import { rejectionOf } from "../../support/promises.ts";
import { parameters } from "../../support/runs.ts";
import { speller } from "../../support/spelling.ts";
import { assertError } from "../../support/wording.ts";
import { rejection } from "./contract.ts";
import { columnOf } from "./postgres_contract.ts";
import { LOG, logs, scratchDatabase } from "./scratch.ts";

const empty = scratchDatabase();

const TABLES = { "bare": "pet", "with its schema": "far . pet", "ONLY": "ONLY far . pet" };

testEach(
  "a second attempt at an index drops the invalid one, and no other",
  TABLES,
  async (table) => {
    const name = "zed";
    const spell = speller(1), pet = table.replace("ONLY", "");
    const { run, send, column } = await empty(
      `CREATE SCHEMA far; CREATE TABLE ${pet} AS SELECT generate_series(0, 2) % 2 AS x`,
    );
    const indexes = () =>
      column(
        `SELECT relname || ' ' || indisvalid FROM pg_index JOIN pg_class c ON c.oid = indexrelid
      WHERE indrelid = '${pet}'::regclass ORDER BY 1`,
      );
    const fail = (index) =>
      rejectionOf(send(`CREATE UNIQUE INDEX CONCURRENTLY ${index} ON ${pet} (x)`));
    for (const index of [`${name}1`, `"${name}2Z"`, `${name}3`, `${name}4`]) await fail(index);
    await send(`DELETE FROM ${pet}`);
    const list = [
      `CREATE UNIQUE INDEX CONCURRENTLY ${name}1`,
      `CREATE INDEX CONCURRENTLY IF NOT EXISTS "${name}2Z"`,
      `CREATE INDEX CONCURRENTLY IF NOT EXISTS ${name}1`,
      `CREATE INDEX IF NOT EXISTS ${name}3`,
      "CREATE INDEX CONCURRENTLY",
    ].map((head) => ({ sql: spell(`${head} ON ${table} ( x )`), transaction: false }));
    await run(list);
    const states = ["1 true", "2Z true", "3 false", "4 false"].map((state) => name + state);
    assert.deepEqual(await indexes(), ["pet_x_idx true", ...states]);
    const cutShort = await rejectionOf(
      run([...list, { sql: `CREATE INDEX CONCURRENTLY ${name} ( x )` }]),
    );
    assertError(cutShort, { code: "failed", line: 1 }, "syntax error");
  },
);

Deno.test("a file keeps the commit that it relies on, except in a dry run", async () => {
  const x = 7;
  const { run, column } = await empty(LOG);
  const list = [{ sql: `${logs(x)}; COMMIT; ${logs(x + 1)}; SELECT 1 / 0` }];
  for (
    const options of [{}, { dryRun: true }, { dryRun: true, commit: "each" }, { commit: "each" }]
  ) {
    assert.deepEqual(await column("TABLE log"), []);
    assertError(await rejectionOf(run(list, options)), { code: "failed" }, "division by zero");
  }
  assert.deepEqual(await column("TABLE log"), [x]);
});

Deno.test("waiting for a table times out, in a transaction or outside, and leaves no limit", async () => {
  for (const sql of ["ALTER TABLE log ADD y int", "CREATE INDEX CONCURRENTLY ON log (x)"]) {
    const { run, other, column } = await empty(LOG);
    await other.query(`BEGIN; ${logs(1)}`);
    const error = await rejectionOf(run([{ sql }], { timeout: 20 }));
    assertError(error, { code: "locked", index: 0 }, "lock timeout");
    await other.query("COMMIT");
    assert.equal((await run([{ sql }])).to, 1);
    assert.deepEqual(await column("SHOW lock_timeout"), ["0"]);
  }
});

// However a list is split into runs, it gives what sending its files one by one gives.
const RUNS = 15;

const START =
  `DROP SCHEMA IF EXISTS public, audit CASCADE; CREATE SCHEMA public; CREATE SCHEMA audit;
  GRANT ALL ON SCHEMA public, audit TO shop;
  CREATE TYPE public.mood AS ENUM ('ok');
  CREATE TABLE public.log (n integer, seen text);
  CREATE TABLE public.owner (id integer PRIMARY KEY);
  CREATE TABLE public.pet (owner integer REFERENCES public.owner DEFERRABLE INITIALLY DEFERRED);
  CREATE FUNCTION public.tally() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
    INSERT INTO public.log SELECT -NEW.id, count(*) FROM public.owner; RETURN NULL; END $$;
  CREATE CONSTRAINT TRIGGER tally AFTER INSERT ON public.owner INITIALLY DEFERRED
    FOR EACH ROW EXECUTE FUNCTION public.tally();
  GRANT ALL ON ALL TABLES IN SCHEMA public TO shop`;

/** Each takes the entry's number. An entry does some work, and may then change its session. */
const WORK: ((n: number) => string)[] = [
  (n) => `CREATE TABLE t${n} (x text)`,
  (n) =>
    `INSERT INTO log SELECT ${n}, concat_ws(' ', current_user, current_schema(),
    timestamptz '2020-01-01 00:00Z', nullif(current_setting('app.tenant', true), ''))`,
  (n) => `CREATE TEMP TABLE scratch AS SELECT ${n} AS n; INSERT INTO log SELECT n FROM scratch`,
  (n) => `INSERT INTO pet VALUES (${n}); INSERT INTO owner VALUES (${n})`,
  (n) => `ALTER TABLE pet ADD c${n} integer`,
  (n) => `ALTER TYPE mood ADD VALUE 'm${n}'`,
  (n) => `INSERT INTO log SELECT ${n}, enum_last(NULL::mood)`,
  (n) => `BEGIN; SET TRANSACTION ISOLATION LEVEL SERIALIZABLE; CREATE TABLE t${n} (); COMMIT`,
];
const CHANGES = [
  "SET LOCAL search_path = audit",
  "SET search_path = audit, public",
  "SELECT pg_catalog.set_config('search_path', '', false)",
  "SET LOCAL ROLE shop",
  "SET SESSION AUTHORIZATION shop",
  "SET TIME ZONE 'Asia/Tokyo'",
  "SELECT set_config('app.tenant', 'acme', true)",
  "SET CONSTRAINTS ALL IMMEDIATE",
  "CREATE TEMP TABLE log (n integer, seen text)",
];

const CONTENTS = `SELECT concat_ws(' ', n, seen) FROM public.log
  UNION ALL SELECT concat_ws(' ', oid::regclass, relowner::regrole, relnatts) FROM pg_class
    WHERE relnamespace IN ('public'::regnamespace, 'audit'::regnamespace) AND relname NOT LIKE '_evolvebox%'
  UNION ALL SELECT enum_range(NULL::public.mood)::text ORDER BY 1`;

const entry = fc.oneof(
  {
    weight: 7,
    arbitrary: fc.tuple(
      fc.nat(WORK.length - 1),
      fc.option(fc.constantFrom(...CHANGES), { freq: 3 }),
    ),
  },
  { weight: 1, arbitrary: fc.constant("index" as const) },
);

Deno.test("any split of a list gives what its files give one by one, each in a session of its own", async () => {
  const { client, other: observer } = await empty();
  /** Makes the session as a new one would be. */
  const reconnect = () => client.query("DISCARD ALL");
  const reached = new Set<string>();

  const run = async (list: { sql: string }[], stops: number[], commit: "once" | "each") => {
    await observer.query(START);
    for (const to of [...stops.map((stop) => stop % list.length), list.length]) {
      await reconnect();
      const driver = postgresDriver(client);
      await migrateAsync(driver, list, { to, commit }).catch((error) => {
        // The one thing that a shared transaction cannot do must name its remedy.
        assert.ok(error instanceof MigrationError && commit === "once", error);
        assert.ok(error.message.includes('commit: "each"'), error);
        reached.add("remedy");
        return migrateAsync(driver, list, { to, commit: "each" });
      });
      reached.add(commit);
    }
    return await columnOf(observer, CONTENTS);
  };

  const entries = fc.array(entry, { minLength: 2, maxLength: 8, size: "max" });
  const property = fc.asyncProperty(
    entries,
    fc.array(fc.nat(7), { maxLength: 3 }),
    async (items, stops) => {
      const list = items.map((item, at) => ({
        sql: item === "index"
          ? `CREATE INDEX CONCURRENTLY i${at} ON log (n)`
          : `${WORK[item[0]](at + 1)}; ${item[1] ?? ""}`,
      }));
      await observer.query(START);
      for (const { sql } of list) {
        await reconnect();
        await client.query(sql);
      }
      const expected = await columnOf(observer, CONTENTS);
      deepEqual(await run(list, [], "once"), expected);
      deepEqual(await run(list, [], "each"), expected);
      deepEqual(await run(list, stops, "once"), expected);
    },
  );
  await fc.assert(property, parameters(RUNS));
  if (isFullRun(RUNS)) deepEqual([...reached].sort(), ["each", "once", "remedy"]);
});

const listOf = (...texts) => texts.map((sql) => ({ sql }));

Deno.test('what needs a commit names commit: "each", which runs it', async () => {
  const { run, column } = await empty();
  const list = listOf(
    `CREATE TYPE mood AS ENUM ('ok'); CREATE TABLE p (id int PRIMARY KEY);
      CREATE TABLE q (p int REFERENCES p DEFERRABLE INITIALLY DEFERRED)`,
    "ALTER TYPE mood ADD VALUE 'glad'",
    "CREATE TABLE m (x mood DEFAULT 'glad')",
    "INSERT INTO p VALUES (1); INSERT INTO q VALUES (1)",
    "ALTER TABLE q ADD y integer",
    "ALTER TYPE mood ADD VALUE 'sad'; COMMIT; INSERT INTO m VALUES ('sad')",
  );
  await run(list, { to: 1 });
  await rejection(run(list), "failed", /migration 3.*commit: "each".*unsafe use/);
  await run(list, { to: 3, commit: "each" });
  await rejection(run(list), "failed", /migration 5.*commit: "each".*pending trigger events/);
  equal((await run(list, { to: 5, commit: "each", dryRun: true })).to, 5);
  await rejection(
    run([...list, { sql: "nonsense" }], { commit: "each" }),
    "failed",
    /up to version 6 are committed/,
  );
  deepEqual(await column("SELECT x::text FROM m"), ["sad"]);
});

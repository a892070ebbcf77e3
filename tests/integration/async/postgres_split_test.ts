// However a list is split into runs, it gives what sending its files one by one gives.
import { deepEqual, ok } from "node:assert/strict";
import fc from "fast-check";
import { migrateAsync, MigrationError, postgresDriver } from "@evolvebox/core";
import { parameters } from "../../support/runs.ts";
import { isFullRun } from "../../migrate/support.ts";
import { columnOf } from "./postgres_contract.ts";
import { connect, startServer } from "./server.ts";

const RUNS = 40;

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
  const server = await startServer();
  try {
    const url = await server.createDatabase();
    await using observer = await connect(url);
    await observer.query("CREATE ROLE shop");
    const reached = new Set<string>();

    const run = async (list: { sql: string }[], stops: number[], commit: "once" | "each") => {
      await observer.query(START);
      for (const to of [...stops.map((stop) => stop % list.length), list.length]) {
        await using client = await connect(url);
        const driver = postgresDriver(client);
        await migrateAsync(driver, list, { to, commit }).catch((error) => {
          // The one thing that a shared transaction cannot do must name its remedy.
          ok(error instanceof MigrationError && commit === "once", error);
          ok(error.message.includes('commit: "each"'), error);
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
          await using client = await connect(url);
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
  } finally {
    await server.stop();
  }
});

import { deepEqual, equal } from "node:assert/strict";
import { migrateAsync, postgresDriver } from "@evolvebox/core";
import { table } from "../../migrate/support.ts";
import { rejection } from "./contract.ts";
import { type Client, columnOf, tablesOf } from "./postgres_contract.ts";

const [a, b] = ["a", "b"].map(table);
const listOf = (...texts: string[]) => texts.map((sql) => ({ sql }));
const ROLE = `DO $$ BEGIN CREATE ROLE shop; EXCEPTION WHEN duplicate_object THEN END $$;
  CREATE SCHEMA app; GRANT ALL ON SCHEMA app TO shop`;
const SESSION = `SELECT concat_ws(' ', current_user, session_user, current_setting('search_path'),
  current_setting('TimeZone'), current_setting('work_mem'), current_setting('app.tenant', true),
  current_setting('DateStyle'))`;
const DEFERRED = `CREATE TABLE p (id integer PRIMARY KEY);
  CREATE TABLE q (p integer REFERENCES p DEFERRABLE INITIALLY DEFERRED, r integer REFERENCES p DEFERRABLE)`;

/** That an entry does in any run what it does alone, behind every client of PostgreSQL. */
export function testIsolation(name: string, open: () => Promise<Client & AsyncDisposable>) {
  type Run = (list: unknown[], options?: object) => ReturnType<typeof migrateAsync>;
  function test(
    what: string,
    body: (run: Run, column: (sql: string) => Promise<unknown[]>, client: Client) => Promise<void>,
  ) {
    Deno.test(`${name}: ${what}`, async () => {
      await using client = await open();
      const run: Run = (list, options) =>
        migrateAsync(postgresDriver(client), list as never, options);
      await body(run, (sql) => columnOf(client, sql), client);
    });
  }

  test("every setting and the role are put back, however they were set", async (run, column) => {
    const changes = [
      "SET LOCAL search_path = app",
      "SET search_path = app; SET TIME ZONE 'Asia/Tokyo'; SET DateStyle = German",
      "SELECT pg_catalog.set_config('search_path', '', false)",
      "SET LOCAL ROLE shop",
      "SET ROLE shop",
      "SET SESSION AUTHORIZATION shop",
      "DO $$ BEGIN EXECUTE 'SET work_' || 'mem = 77'; END $$",
      "SET work_mem = 77; SET LOCAL work_mem = DEFAULT; SET work_mem = 78",
      "SET app.tenant = 'acme'",
      "SELECT app.enter()",
    ];
    const note = { sql: `INSERT INTO a ${SESSION}` };
    const list = [
      {
        sql: `${ROLE}; ${a.sql}; SET app.tenant = '';
        CREATE FUNCTION app.enter() RETURNS text AS $$ SELECT set_config('app.tenant', 'x', false) $$ LANGUAGE sql`,
      },
      note,
      ...changes.flatMap((sql) => [{ sql }, note]),
      (db: Client) =>
        db.query("SELECT set_config('app.tenant', 'f', true), set_config('role', 'shop', true)"),
      note,
    ];
    await run(list);
    const seen = await column("SELECT x FROM a");
    deepEqual([seen.length, new Set(seen).size], [changes.length + 2, 1]);
    // A new session has never heard of app.tenant.
    const words = (text: unknown) => String(text).split(/ +/);
    deepEqual(words((await column(SESSION))[0]), words(seen[0]));
  });

  test(
    "a temporary table or a prepared statement ends with its entry, unless a later one needs it",
    async (run, column) => {
      const scratch =
        "CREATE TEMP TABLE t (id serial); PREPARE p AS SELECT 1; DECLARE c CURSOR FOR SELECT 1";
      await run(listOf(
        a.sql,
        scratch,
        `${scratch}; CREATE TEMP TABLE a (x text) ON COMMIT DROP; CREATE TEMP TABLE lent AS SELECT 'kept' AS x`,
        "SELECT 1",
        "INSERT INTO a SELECT x FROM lent",
      ));
      deepEqual(await column("SELECT x FROM public.a"), ["kept"]);
      deepEqual(await column("SELECT relname FROM pg_class WHERE relpersistence = 't'"), []);
    },
  );

  test("a deferred trigger and SET CONSTRAINTS end with their entry", async (run, column) => {
    await run(listOf(
      `${a.sql}; ${b.sql}; ${DEFERRED};
        CREATE FUNCTION tally() RETURNS trigger LANGUAGE plpgsql
          AS $$ BEGIN INSERT INTO b SELECT count(*) FROM a; RETURN NULL; END $$;
        CREATE CONSTRAINT TRIGGER tally AFTER INSERT ON a INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION tally()`,
      "INSERT INTO a VALUES ('1')",
      "SET CONSTRAINTS ALL IMMEDIATE",
      "INSERT INTO a VALUES ('2'); INSERT INTO a VALUES ('3'); INSERT INTO q VALUES (1); INSERT INTO p VALUES (1)",
    ));
    deepEqual(await column("SELECT x FROM b"), ["1", "3", "3"]);
    const late = listOf(
      "SET CONSTRAINTS ALL DEFERRED",
      "INSERT INTO q VALUES (1, 2); INSERT INTO p VALUES (2)",
    );
    await rejection(
      run(late, { historyTable: "late" }),
      "failed",
      /migration 2, line 1.*Key \(r\)=\(2\) is not present/,
    );
  });

  test('what needs a commit names commit: "each", which runs it', async (run, column) => {
    const list = listOf(
      `CREATE TYPE mood AS ENUM ('ok'); ${DEFERRED}`,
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

  test(
    'with "each", a file keeps the commits that it relies on, and is otherwise whole',
    async (run, column, client) => {
      const list = listOf(
        `CREATE SCHEMA app; BEGIN; SET LOCAL search_path = app; ${a.sql}; COMMIT; ${b.sql}`,
      );
      const failing = {
        sql: "BEGIN; CREATE TABLE c (x text); COMMIT; ALTER TABLE nowhere ADD y text",
      };
      await rejection(run([...list, failing], { commit: "each" }), "failed", /nowhere/);
      deepEqual(await tablesOf(client), ["_evolvebox_history", "b"]);
      deepEqual(await column("SELECT count(*)::int FROM app.a"), [0]);
    },
  );

  test(
    "a lone CREATE INDEX CONCURRENTLY needs no marker, and a retry mends its invalid index",
    async (run, column) => {
      const list = listOf(
        `${a.sql}; INSERT INTO a VALUES ('1'), ('1')`,
        '-- why\nCREATE UNIQUE INDEX CONCURRENTLY IF NOT EXISTS "One" ON public.a (x);',
        "CREATE INDEX CONCURRENTLY two ON a (x); DROP INDEX CONCURRENTLY two",
        b.sql,
      );
      await rejection(
        run(list),
        "failed",
        /migration 2.*Key \(x\)=\(1\) is duplicated.*version 1 are committed/,
      );
      await column("DELETE FROM a");
      equal((await run(list)).to, 4);
      deepEqual(await column("SELECT indisvalid FROM pg_index WHERE indrelid = 'a'::regclass"), [
        true,
      ]);
      deepEqual(await column("SELECT version FROM _evolvebox_history ORDER BY 1"), [1, 2, 3, 4]);
    },
  );

  test("only its owner may write to the history", async (run, column) => {
    await column("DO $$ BEGIN CREATE ROLE shop; EXCEPTION WHEN duplicate_object THEN END $$");
    await column("ALTER DEFAULT PRIVILEGES IN SCHEMA public GRANT ALL ON TABLES TO PUBLIC, shop");
    const rights = (table: string) =>
      column(
        `SELECT has_table_privilege('shop', '${table}', it) FROM unnest(ARRAY['SELECT', 'INSERT, UPDATE, DELETE, TRUNCATE']) it`,
      );
    const list = listOf(
      a.sql,
      "GRANT ALL ON ALL TABLES IN SCHEMA public TO shop",
      "GRANT INSERT ON _evolvebox_history TO shop",
    );
    for (const to of [1, 2]) {
      await run(list, { to });
      deepEqual([await rights("_evolvebox_history"), await rights("a")], [[true, false], [
        true,
        true,
      ]]);
    }
    await run(list);
    deepEqual(await rights("_evolvebox_history"), [true, true]);
  });

  test("the history is there for the first entry, which may even drop it", async (run, column) => {
    const list = listOf(
      "SELECT * FROM _evolvebox_history; DROP SCHEMA public CASCADE; CREATE SCHEMA public",
      a.sql,
    );
    await run(list);
    deepEqual(await column("SELECT version FROM _evolvebox_history ORDER BY 1"), [1, 2]);
  });

  test("a dry run leaves a sequence where it was", async (run, column) => {
    const first = {
      sql:
        "CREATE TABLE s (id integer GENERATED ALWAYS AS IDENTITY, n serial); INSERT INTO s DEFAULT VALUES",
    };
    await run([first]);
    const sql = "SELECT setval(pg_get_serial_sequence('s', 'id'), 50), setval('s_n_seq', 60)";
    for (const entry of [{ sql }, (db: Client) => db.query(sql)]) {
      equal((await run([first, entry], { dryRun: true })).to, 2);
    }
    deepEqual(await column("INSERT INTO s DEFAULT VALUES RETURNING id || ' ' || n"), ["2 2"]);
  });

  test("SQL that psql takes is taken, but not psql's own commands", async (run, column) => {
    const sql = String.raw`\restrict Ab1
      BEGIN; SET TRANSACTION ISOLATION LEVEL SERIALIZABLE; CREATE TABLE a (stdin text); COMMIT;
      INSERT INTO a VALUES (E'one\';' -- more
        'two\';'), ('\');
      \unrestrict Ab1`;
    for (
      const [text, command] of [["\\connect shop", "connect"], ["SELECT 1 \\gset", "gset"], [
        "\\i it's.sql",
        "i",
      ]]
    ) {
      await rejection(
        run(listOf(sql, `\n${text}`)),
        "invalid",
        new RegExp(`2, line 2: .${command} is a command of psql's`),
      );
    }
    await rejection(run(listOf("COPY a (x) FROM stdin;\nit's\n\\.")), "invalid", /COPY FROM STDIN/);
    await run(listOf(sql));
    deepEqual(await column("SELECT stdin FROM a"), ["one';two';", "\\"]);
  });

  test("two lists share a database, each with a history of its own", async (run, column) => {
    const odd = `app."it's.""x"`;
    await run([a]);
    for (const applied of [1, 0]) {
      equal((await run([b], { historyTable: odd })).applied.length, applied);
      equal((await run([table("c")], { historyTable: "Third" })).applied.length, applied);
    }
    deepEqual([await column(`SELECT name FROM ${odd}`), await column('SELECT name FROM "Third"')], [
      ["b"],
      ["c"],
    ]);
    await rejection(
      run([a], { historyTable: "moved" }),
      "needs-baseline",
      /already records this list/,
    );
    await rejection(run([a], { historyTable: "a" }), "database", /holds something other than/);
  });
}

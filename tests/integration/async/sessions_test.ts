// Each entry finds the session as a new one would be: its settings, temporary objects and keys.
import assert from "node:assert/strict";
import { migrateAsync, postgresDriver } from "@evolvebox/core";
import { testEach } from "../../support/examples.ts";
import { rejectionOf } from "../../support/promises.ts";
import { spacer, speller } from "../../support/spelling.ts";
import { assertError } from "../../support/wording.ts";
import { columnOf } from "./postgres_contract.ts";
import { functionOf, pooled, scratchDatabase, watcher } from "./scratch.ts";

const empty = scratchDatabase();

const settingsOf = (...names) =>
  `SELECT coalesce(current_setting(name, true), '') FROM unnest('{${names}}'::text[]) name`;

/** Ways to change a session. % stands for a custom setting, and "%" for it with quotes. */
const CHANGES = {
  "a listed setting": "SET LOCAL|SESSION? work_mem = 777 ; SET search_path = ''",
  "a reset": "RESET work_mem ; SET lock_timeout = 1234",
  "the role": "SET LOCAL? ROLE shop",
  "the user": "SET SESSION AUTHORIZATION shop",
  "a custom setting": "SET % = 'entry'",
  "one in quotes": `SET SESSION "%" TO 'entry'`,
  "set_config": "SELECT set_config ( '%' , 'entry' , false )",
  "a function of the database": "SELECT public.enter ( )",
};
const ENTRIES = [
  (sql) => ({ sql }),
  (sql) => ({ sql, transaction: false }),
  functionOf,
  (sql) => ({ run: functionOf(sql), transaction: false }),
];
/** Entries that change the session for good, and then fail. */
const FAILURES = [
  (sql) => ({ sql: `${sql}; COMMIT; BEGIN; SELECT 1 / 0`, transaction: false }),
  (sql) => functionOf(`${sql}; COMMIT; BEGIN; SELECT 1 / 0`),
];

testEach("an entry's change ends with it", CHANGES, async (change) => {
  const parts = ["app", "tenant"], spell = spacer(change.length), name = parts.join(".");
  const own = ["SET work_mem = 555", "SET % = 'program'", "SET DateStyle = SQL"];
  const fill = (sql) => sql.replace('"%"', `"${parts.join('"."')}"`).replace("%", name);
  const body = change.includes("enter") ? `set_config('${name}', 'entry', false)` : "''";
  const { run, column } = await empty(
    `CREATE FUNCTION enter() RETURNS text AS $$ SELECT ${body} $$ LANGUAGE sql;
    ${own.map(fill).join(";")}`,
  );
  const show = settingsOf(
    name,
    "work_mem",
    "search_path",
    "role",
    "session_authorization",
    "DateStyle",
  );
  const [before, seen] = [await column(show), []];
  const list = ENTRIES.flatMap((entryOf) => [entryOf(fill(spell(change))), watcher(seen, show)]);
  await run(list);
  seen.push(await column(show));
  for (const entryOf of FAILURES) {
    await rejectionOf(run([...list, entryOf(fill(spell(change)))]));
    seen.push(await column(show));
  }
  assert.deepEqual(seen, seen.map(() => before));
  assert.deepEqual(await column("SHOW lock_timeout"), ["0"]);
});

const TIMEOUTS = { "none": 0, "a fraction": 1234.5, "more than the server takes": 2 ** 40 };

testEach("the timeout limits waits, unless the session has a limit", TIMEOUTS, async (timeout) => {
  const wait = "SELECT setting::int FROM pg_settings WHERE name = 'lock_timeout'";
  for (const own of [0, 77]) {
    const { run, column } = await empty(own ? `SET lock_timeout = ${own}` : "");
    const seen = [], look = watcher(seen, wait);
    await run([look, look, { run: look, transaction: false }, look], { timeout });
    const expected = own || Math.min(Math.ceil(timeout) || 1, 2 ** 31 - 1);
    assert.deepEqual([seen.flat(), await column(wait)], [Array(4).fill(expected), [own]]);
  }
});

Deno.test("a default that an entry gives the database or the role reaches the later ones", async () => {
  const alterations = [
    { owner: "DATABASE", name: "work_mem", value: "111kB" },
    { owner: "ROLE", name: "work_mem", value: "222kB", isOutside: true },
    { owner: "DATABASE", name: "app.mode", value: "on" },
    { owner: "USER", name: "work_mem", value: null },
  ];
  const { run, column, send, client } = await empty("SET app.own = 'program'");
  await send(`ALTER DATABASE ${client.database} SET app.own = 'default'`);
  const names = ["work_mem", "app.mode", "app.own"], show = settingsOf(...names);
  const [before, spell] = [await column(show), spacer(1)];
  const [ofDatabase, ofRole, seen, expected] = [{}, {}, [], []];
  // The last takes back the first.
  const list = [...alterations, { ...alterations[0], value: null }].flatMap((it) => {
    const [defaults, whose] = it.owner === "DATABASE"
      ? [ofDatabase, client.database]
      : [ofRole, "test"];
    defaults[it.name] = it.value;
    expected.push(names.map((name, at) => ofRole[name] ?? ofDatabase[name] ?? before[at]));
    const action = it.value ? `SET ${it.name} = '${it.value}'` : `RESET ${it.name}`;
    return [
      { sql: spell(`ALTER ${it.owner} ${whose} ${action}`) },
      { run: watcher(seen, show), transaction: !it.isOutside },
    ];
  });
  await run(list);
  assert.deepEqual([seen, await column(show)], [expected, before]);
});

/** A statement, and what becomes of it where each statement may reach another session. */
const BEHIND_A_POOLER = {
  "SET": ["SET SESSION? search_path = ''", "refused"],
  "set_config": ["SELECT pg_catalog . set_config ( 'search_path' , '' , false )", "refused"],
  "a look-alike": ["SET application_name = $$ SET work_mem $$", "refused"],
  "a timeout": ["SET SESSION? lock_timeout|statement_timeout = 9000", "skipped"],
  "memory": ["SET SESSION? maintenance_work_mem = 9000 ; SET work_mem = 9000", "skipped"],
  "workers": ["SET SESSION max_parallel_workers = 1 ; SET client_min_messages = log", "skipped"],
  "SET LOCAL": ["SET LOCAL search_path = '' ; SET CONSTRAINTS ALL DEFERRED", "sent"],
  "a local set_config": ["SELECT set_config ( 'search_path' , '' , true )", "sent"],
  "UPDATE": ["UPDATE log SET x = 1 WHERE 'x' = $$ SELECT set_config false $$", "sent"],
};

testEach("a pooler's sessions keep no setting", BEHIND_A_POOLER, async ([statement, fate]) => {
  const place = statement.length % 3;
  const { sessions, column, client } = await empty("CREATE TABLE log (x int)");
  const changed = "SELECT name FROM pg_settings WHERE source = 'session' AND setting <> reset_val";
  const lines = ["INSERT INTO log VALUES (1);", "INSERT INTO log VALUES (2);"];
  const sql = lines.toSpliced(place, 0, `${speller(place)(statement)};`).join("\n");
  const list = [{ sql: `ALTER DATABASE ${client.database} SET work_mem = 999` }, {
    sql,
    transaction: false,
  }];
  const run = migrateAsync(postgresDriver(pooled(sessions)), list);
  if (fate !== "refused") await run;
  else {
    const fields = { code: "invalid", index: 1, line: place + 1 };
    assertError(
      await rejectionOf(run),
      fields,
      "the pooler would",
      "Connect to the server directly",
    );
  }
  assert.deepEqual(await column("SELECT x FROM log"), fate === "refused" ? [] : [1, 2]);
  for (const session of sessions) assert.deepEqual(await columnOf(session, changed), []);
});

Deno.test("a setting is sent wherever it stays in the entry's own session", async () => {
  const size = 777, name = "zed";
  const sql = `SET work_mem = ${size}; SET application_name = ${name};
    INSERT INTO log ${settingsOf("work_mem", "application_name")}`;
  const { sessions, column } = await empty("CREATE TABLE log (x text)");
  const quiet = pooled(sessions.slice(1, 2));
  await migrateAsync(postgresDriver(quiet), [{ sql, transaction: false }]);
  await migrateAsync(postgresDriver(pooled(sessions)), [{ sql, transaction: false }, { sql }]);
  assert.deepEqual(await column("SELECT x FROM log"), [`${size}kB`, name, `${size}kB`, name]);
});

const LEFT = `SELECT relname::text FROM pg_class WHERE relnamespace = pg_my_temp_schema()
  UNION SELECT proname FROM pg_proc WHERE pronamespace = pg_my_temp_schema()
  UNION SELECT name FROM pg_prepared_statements UNION SELECT name FROM pg_cursors WHERE name NOT IN ('', 'evolvebox')
  ORDER BY 1`;
/** How to make a thing named %, and how to use it. */
const THINGS = {
  table: ["CREATE TEMP|TEMPORARY TABLE % ( x int )", "SELECT * FROM %"],
  view: ["CREATE TEMP VIEW % AS SELECT 1", "SELECT * FROM %"],
  sequence: ["CREATE TEMP SEQUENCE %", "SELECT nextval('%')"],
  function: ["CREATE FUNCTION pg_temp.% ( ) RETURNS int RETURN 1", "SELECT pg_temp.%()"],
  statement: ["PREPARE % AS SELECT 1", "EXECUTE %"],
  cursor: ["DECLARE % CURSOR WITH HOLD FOR SELECT 1", "FETCH %"],
};

testEach("a temporary thing lasts while entries use it", THINGS, async ([make, use]) => {
  const own = "mine", name = "zed";
  const spell = spacer(1);
  const entry = (sql, it = name) => ({ sql: spell(sql).replace("%", it) });
  for (const commit of ["once", "each"]) {
    const { run, column } = await empty(entry(make, own).sql);
    const seen = [], look = watcher(seen, LEFT);
    await run([entry(make), look, entry(make), look, entry(use), look], { commit });
    assert.deepEqual([...seen, await column(LEFT)], [[own], [own, name].sort(), [own], [own]]);
  }
});

const KEYS = `CREATE TABLE parent (id int PRIMARY KEY);
  CREATE TABLE late (id int REFERENCES parent DEFERRABLE INITIALLY DEFERRED);
  CREATE TABLE prompt (id int REFERENCES parent DEFERRABLE)`;
const childFirst = (table, id) => ({
  sql: `INSERT INTO ${table} VALUES (${id}); INSERT INTO parent VALUES (${id})`,
});
const MODES = {
  "one transaction": {},
  "one each": { commit: "each" },
  "a dry run": { dryRun: true },
  "a dry run of one each": { dryRun: true, commit: "each" },
};

testEach("each entry finds the keys as they were declared", MODES, async (options) => {
  const spell = spacer(1);
  const setting = (mode) => [{ sql: spell(`SET CONSTRAINTS ALL ${mode}`) }, { sql: "SELECT 1" }];
  const { run } = await empty(KEYS);
  const list = [childFirst("late", 1), ...setting("IMMEDIATE"), childFirst("late", 2)];
  assert.equal((await run(list, options)).to, list.length);

  list.push(...setting("DEFERRED"));
  const tooLate = await rejectionOf(run([...list, childFirst("prompt", 3)], options));
  assertError(tooLate, { code: "failed", index: list.length, line: 1 }, "Key (id)=(3)");
  const orphan = await rejectionOf(run([...list, { sql: "INSERT INTO late VALUES (4)" }], options));
  assertError(orphan, { code: "foreign-key" }, "Key (id)=(4) is not present");
});

Deno.test("a deferred key is checked at the commit, so a later entry may mend it", async () => {
  const { run } = await empty(KEYS);
  const list = childFirst("late", 1).sql.split(";").map((sql) => ({ sql }));
  for (const dryRun of [true, false]) assert.equal((await run(list, { dryRun })).to, 2);
});

const TALLY = `CREATE TABLE item (x int); CREATE TABLE tally (x int);
  CREATE FUNCTION tally() RETURNS trigger LANGUAGE plpgsql
    AS $$ BEGIN INSERT INTO tally SELECT count(*) / NEW.x FROM item; RETURN NULL; END $$;
  CREATE CONSTRAINT TRIGGER tally AFTER INSERT ON item INITIALLY DEFERRED
    FOR EACH ROW EXECUTE FUNCTION tally()`;

Deno.test("a deferred trigger fires when its own entry ends, and is that entry's fault", async () => {
  const counts = [2, 1, 3];
  const { run, column } = await empty(TALLY);
  const list = counts.map((count) => ({ sql: "INSERT INTO item VALUES (1);".repeat(count) }));
  const failing = [...list, { sql: "INSERT INTO item VALUES (0)" }, { sql: "SELECT 1" }];
  const error = await rejectionOf(run(failing));
  assertError(error, { code: "failed", index: list.length }, "division by zero");
  await run(list);
  let total = 0;
  const expected = counts.flatMap((count) => Array(count).fill(total += count));
  assert.deepEqual(await column("SELECT x FROM tally"), expected);
});

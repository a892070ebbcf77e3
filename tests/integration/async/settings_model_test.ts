// Each entry finds the settings that a new session of the program would have.
import assert from "node:assert/strict";
import fc from "fast-check";
import { migrateAsync, postgresDriver } from "@evolvebox/core";
import { assertError, seed, speller } from "../../migrate/spelling.ts";
import {
  commit,
  oneOf,
  rejectionOf,
  rowProperties,
  spacer,
  word,
} from "../../migrate/runner_support.ts";
import { asyncProperty } from "../../support/property.ts";
import { columnOf } from "./postgres_contract.ts";
import { functionOf, pooled, scratchDatabase, watcher } from "./scratch.ts";

const empty = scratchDatabase();

const settingsOf = (...names) =>
  `SELECT coalesce(current_setting(name, true), '') FROM unnest('{${names}}'::text[]) name`;
const customName = fc.array(word, { minLength: 2, maxLength: 3 });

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

rowProperties("an entry's change ends with it", CHANGES, 2, [
  customName,
  fc.subarray(["SET work_mem = 555", "SET % = 'program'", "SET ROLE shop", "SET DateStyle = SQL"]),
  commit,
  seed,
], async (change, parts, own, commit, seed) => {
  const [name, spell] = [parts.join("."), spacer(seed)];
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
  await run(list, { commit });
  seen.push(await column(show));
  for (const entryOf of FAILURES) {
    await rejectionOf(run([...list, entryOf(fill(spell(change)))]));
    seen.push(await column(show));
  }
  assert.deepEqual(seen, seen.map(() => before));
  assert.deepEqual(await column("SHOW lock_timeout"), ["0"]);
});

const TIMEOUTS = {
  "none": fc.constant(0),
  "a fraction": fc.double({ min: 1, max: 9000, noNaN: true }),
  "more than the server takes": fc.double({ min: 2 ** 31, noNaN: true }),
};

for (const [kind, timeout] of Object.entries(TIMEOUTS)) {
  asyncProperty(`the timeout limits waits, unless the session has a limit: ${kind}`, 2, [
    timeout,
    fc.integer({ min: 1, max: 9000 }),
  ], async (timeout, limit) => {
    const wait = "SELECT setting::int FROM pg_settings WHERE name = 'lock_timeout'";
    for (const own of [0, limit]) {
      const { run, column } = await empty(own ? `SET lock_timeout = ${own}` : "");
      const seen = [], look = watcher(seen, wait);
      await run([look, look, { run: look, transaction: false }, look], { timeout });
      const expected = own || Math.min(Math.ceil(timeout) || 1, 2 ** 31 - 1);
      assert.deepEqual([seen.flat(), await column(wait)], [Array(4).fill(expected), [own]]);
    }
  });
}

const alteration = fc.record({
  owner: oneOf("DATABASE", "ROLE", "USER"),
  name: oneOf("work_mem", "app.mode"),
  value: fc.option(fc.integer({ min: 100, max: 999 }).map((size) => `${size}kB`)),
  isOutside: fc.boolean(),
});

asyncProperty("a default that an entry gives the database or the role reaches the later ones", 10, [
  fc.noBias(fc.array(alteration, { minLength: 3, maxLength: 5 })),
  seed,
], async (alterations, seed) => {
  const { run, column, send, client } = await empty("SET app.own = 'program'");
  await send(`ALTER DATABASE ${client.database} SET app.own = 'default'`);
  const names = ["work_mem", "app.mode", "app.own"], show = settingsOf(...names);
  const [before, spell] = [await column(show), spacer(seed)];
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

rowProperties("a pooler's sessions keep no setting", BEHIND_A_POOLER, 3, [
  fc.nat(2),
  seed,
], async ([statement, fate], place, seed) => {
  const { sessions, column, client } = await empty("CREATE TABLE log (x int)");
  const changed = "SELECT name FROM pg_settings WHERE source = 'session' AND setting <> reset_val";
  const lines = ["INSERT INTO log VALUES (1);", "INSERT INTO log VALUES (2);"];
  const sql = lines.toSpliced(place, 0, `${speller(seed)(statement)};`).join("\n");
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

asyncProperty("a setting is sent wherever it stays in the entry's own session", 3, [
  fc.integer({ min: 100, max: 999 }),
  word,
], async (size, name) => {
  const sql = `SET work_mem = ${size}; SET application_name = ${name};
    INSERT INTO log ${settingsOf("work_mem", "application_name")}`;
  const { sessions, column } = await empty("CREATE TABLE log (x text)");
  const quiet = pooled(sessions.slice(1, 2));
  await migrateAsync(postgresDriver(quiet), [{ sql, transaction: false }]);
  await migrateAsync(postgresDriver(pooled(sessions)), [{ sql, transaction: false }, { sql }]);
  assert.deepEqual(await column("SELECT x FROM log"), [`${size}kB`, name, `${size}kB`, name]);
});

// What ends with a session or a transaction also ends with an entry.
import assert from "node:assert/strict";
import fc from "fast-check";
import { assertError, seed } from "../../migrate/spelling.ts";
import { commit, rejectionOf, rowProperties, spacer, word } from "../../migrate/runner_support.ts";
import { asyncProperty } from "../../support/property.ts";
import { functionOf, scratchDatabase, watcher } from "./scratch.ts";

const empty = scratchDatabase();

const LEFT = `SELECT relname::text FROM pg_class WHERE relnamespace = pg_my_temp_schema()
  UNION SELECT proname FROM pg_proc WHERE pronamespace = pg_my_temp_schema()
  UNION SELECT name FROM pg_prepared_statements UNION SELECT name FROM pg_cursors WHERE name <> ''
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

rowProperties("a temporary thing lasts while entries use it", THINGS, 2, [
  fc.uniqueArray(word, { minLength: 2, maxLength: 2 }),
  seed,
], async ([make, use], [own, name], seed) => {
  const spell = spacer(seed);
  const entry = (sql, it = name) => ({ sql: spell(sql).replace("%", it) });
  for (const commit of ["once", "each"]) {
    const { run, column } = await empty(entry(make, own).sql);
    const seen = [], look = watcher(seen, LEFT);
    await run([entry(make), look, entry(make), look, entry(use), look], { commit });
    assert.deepEqual([...seen, await column(LEFT)], [[own], [own, name].sort(), [own], [own]]);
  }
});

asyncProperty("a temporary table never hides a real one from the next entry", 3, [
  word,
  commit,
], async (name, commit) => {
  const { run, column } = await empty(`CREATE TABLE ${name} (x int)`);
  const list = [`CREATE TEMP TABLE ${name} (x int)`, `INSERT INTO ${name} VALUES (1)`];
  await run(list.map((sql) => ({ sql })), { commit });
  assert.deepEqual(await column(`SELECT x FROM public.${name}`), [1]);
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

rowProperties("each entry finds the keys as they were declared", MODES, 3, [
  fc.nat(2),
  seed,
], async (options, distance, seed) => {
  const spell = spacer(seed);
  const between = Array(distance).fill({ sql: "SELECT 1" });
  const setting = (mode) => [{ sql: spell(`SET CONSTRAINTS ALL ${mode}`) }, ...between];
  const { run } = await empty(KEYS);
  const list = [childFirst("late", 1), ...setting("IMMEDIATE"), childFirst("late", 2)];
  assert.equal((await run(list, options)).to, list.length);

  list.push(...setting("DEFERRED"));
  const tooLate = await rejectionOf(run([...list, childFirst("prompt", 3)], options));
  assertError(tooLate, { code: "failed", index: list.length, line: 1 }, "Key (id)=(3)");
  const orphan = await rejectionOf(run([...list, { sql: "INSERT INTO late VALUES (4)" }], options));
  assertError(orphan, { code: "foreign-key" }, "Key (id)=(4) is not present");
});

asyncProperty("a deferred key is checked at the commit, so a later entry may mend it", 2, [
  fc.nat(99),
  fc.boolean(),
], async (id, dryRun) => {
  const { run } = await empty(KEYS);
  const list = childFirst("late", id).sql.split(";").map((sql) => ({ sql }));
  assert.equal((await run(list, { dryRun })).to, 2);
});

const TALLY = `CREATE TABLE item (x int); CREATE TABLE tally (x int);
  CREATE FUNCTION tally() RETURNS trigger LANGUAGE plpgsql
    AS $$ BEGIN INSERT INTO tally SELECT count(*) / NEW.x FROM item; RETURN NULL; END $$;
  CREATE CONSTRAINT TRIGGER tally AFTER INSERT ON item INITIALLY DEFERRED
    FOR EACH ROW EXECUTE FUNCTION tally()`;

asyncProperty("a deferred trigger fires when its own entry ends, and is that entry's fault", 4, [
  fc.noBias(fc.array(fc.integer({ min: 1, max: 3 }), { minLength: 2, maxLength: 4 })),
], async (counts) => {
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

const SETTER = `CREATE FUNCTION jump() RETURNS trigger LANGUAGE plpgsql
    AS $$ BEGIN PERFORM setval('%', 50); RETURN NULL; END $$;
  CREATE TABLE item (x int); CREATE TRIGGER jump AFTER INSERT ON item EXECUTE FUNCTION jump()`;
/** What the database has, and an entry that sets the sequence %. */
const SETTERS = {
  "SQL": ["", (name) => ({ sql: `SELECT SetVal('${name}', 50)` })],
  "a function": ["", (name) => functionOf(`SELECT set\${"val"}('${name}', 50)`)],
  "a trigger": [SETTER, () => ({ sql: "INSERT INTO item VALUES (1)" })],
};

rowProperties("a dry run leaves a sequence where it was", SETTERS, 2, [
  word,
  fc.integer({ min: 1, max: 9 }),
], async ([setUp, entryOf], name, increment) => {
  const { run, column } = await empty(
    `CREATE SEQUENCE ${name} INCREMENT ${increment}; SELECT nextval('${name}'); ${
      setUp.replace("%", name)
    }`,
  );
  const list = [entryOf(name), entryOf(name)], next = `SELECT nextval('${name}')::int`;
  assert.equal((await run(list, { dryRun: true })).to, 2);
  assert.deepEqual(await column(next), [1 + increment]);
  await run(list);
  assert.deepEqual(await column(next), [50 + increment]);
});

asyncProperty("only a dry run that may set a sequence keeps others from using it", 2, [
  word,
], async (name) => {
  const { run, other } = await empty(`CREATE SEQUENCE ${name}`);
  const locks = `SELECT count(*)::int FROM pg_locks WHERE relation = '${name}'::regclass`;
  const seen = [], look = () => watcher(seen, locks)(other);
  const divisor = { sql: `SELECT 1 / (1 - (${locks}))` };
  await run([divisor, look], { dryRun: true });
  await run([divisor, look]);
  assert.deepEqual(seen.map(([count]) => count > 0), [true, false]);
});

/** Where another role's sequence lies, an entry, and whether that entry may set it. */
const OF_ANOTHER_ROLE = {
  "on the path": ["public", "SELECT setval(oid, 9) FROM pg_class WHERE false", true],
  "named": ["far", "SELECT setval('far.%', 9)", true],
  "out of the way": ["far", "SELECT setval(oid, 9) FROM pg_class WHERE false", false],
  "through a function": ["public", "SELECT leap()", true],
  "only read": ["public", "SELECT last_value FROM %", false],
};

rowProperties("a dry run refuses to set another role's sequence", OF_ANOTHER_ROLE, 2, [
  word,
  fc.nat(2),
], async ([schema, sql, isRefused], name, index) => {
  const { run, column } = await empty(
    `CREATE SCHEMA far; GRANT USAGE ON SCHEMA far TO shop;
    CREATE SEQUENCE ${schema}.${name}; GRANT ALL ON ${schema}.${name} TO shop;
    CREATE FUNCTION leap() RETURNS bigint AS $$ SELECT setval('${schema}.${name}', 9) $$ LANGUAGE sql;
    SET ROLE shop`,
  );
  const list = [...Array(index).fill(() => {}), { sql: sql.replace("%", name) }];
  const outcome = await run(list, { dryRun: true }).catch((error) => error);
  if (!isRefused) assert.equal(outcome.to, list.length);
  else {
    const mentions = ["calls setval", name, "another role", `at version ${index}`];
    assertError(outcome, { code: "invalid", index }, ...mentions);
  }
  assert.deepEqual(await column(`SELECT last_value::int FROM ${schema}.${name}`), [1]);
});

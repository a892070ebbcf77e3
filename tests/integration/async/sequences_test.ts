// No rollback undoes setval, and a dry run must still leave sequences alone.
import assert from "node:assert/strict";
import { testEach } from "../../support/examples.ts";
import { assertError } from "../../support/wording.ts";
import { functionOf, scratchDatabase, watcher } from "./scratch.ts";

const empty = scratchDatabase();

const SETTER = `CREATE FUNCTION jump() RETURNS trigger LANGUAGE plpgsql
    AS $$ BEGIN PERFORM setval('%', 50); RETURN NULL; END $$;
  CREATE TABLE item (x int); CREATE TRIGGER jump AFTER INSERT ON item EXECUTE FUNCTION jump()`;
/** What the database has, and an entry that sets the sequence %. */
const SETTERS = {
  "SQL": ["", (name) => ({ sql: `SELECT SetVal('${name}', 50)` })],
  "a function": ["", (name) => functionOf(`SELECT set\${"val"}('${name}', 50)`)],
  "a trigger": [SETTER, () => ({ sql: "INSERT INTO item VALUES (1)" })],
};

testEach("a dry run leaves a sequence where it was", SETTERS, async ([setUp, entryOf]) => {
  const name = "zed", increment = 3;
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

Deno.test("only a dry run that may set a sequence keeps others from using it", async () => {
  const name = "zed";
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

testEach(
  "a dry run refuses to set another role's sequence",
  OF_ANOTHER_ROLE,
  async ([schema, sql, isRefused]) => {
    const name = "zed", index = 1;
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
  },
);

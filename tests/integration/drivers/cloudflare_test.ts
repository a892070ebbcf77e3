// Cloudflare's own runtime, on loopback and in one instance.
import assert from "node:assert/strict";
import fc from "fast-check";
import { Miniflare } from "miniflare";
import { migrate } from "@evolvebox/core";
import { readMigrations } from "@evolvebox/core/folder";
import { memory } from "../../support/databases.ts";
import { folderOf } from "../../support/files.ts";
import { oneOf } from "../../support/rows.ts";
import { parameters } from "../../support/runs.ts";
import { FAMILY, REBUILD } from "./bundled/sqlite_contract.ts";
import { bundle, CONFIG, report } from "./support.ts";

const DATABASES = Array.from({ length: 23 }, (_, at) => `DB${at}`);
const DATE = "2026-04-01";

/** Applies a folder with Wrangler, which sends no telemetry and can reach only this machine. */
async function applyWithWrangler(folder) {
  const d1_databases = [{ binding: "DB", database_name: "app", database_id: "WRANGLER" }];
  folder.write(
    "wrangler.json",
    JSON.stringify({ name: "app", compatibility_date: DATE, d1_databases }),
  );
  const permissions = ["-RWES", "--allow-run", "--allow-ffi", "--allow-net=127.0.0.1,localhost"];
  const command = "npm:wrangler@4.86.0/wrangler-dist/cli.js d1 migrations apply DB --local";
  const { success, stderr } = await new Deno.Command(Deno.execPath(), {
    args: ["run", ...permissions, ...CONFIG, ...command.split(" "), "--persist-to", "state"],
    cwd: folder.path,
    stdin: "null",
    env: {
      WRANGLER_SEND_METRICS: "false",
      WRANGLER_SEND_ERROR_REPORTS: "false",
      WRANGLER_HIDE_BANNER: "true",
      CLOUDFLARE_CF_FETCH_ENABLED: "false",
      XDG_CONFIG_HOME: folder.file("config"),
    },
  }).output();
  assert.ok(success, new TextDecoder().decode(stderr));
}

const ACTIONS = ["CASCADE", "CASCADE", "SET NULL", "SET DEFAULT", "RESTRICT", "NO ACTION"];
const OFF = "PRAGMA foreign_keys = OFF;";
const pick = oneOf(0, 1, 2, 3);
const tables = fc.array(
  fc.tuple(pick, oneOf(...ACTIONS), oneOf("", "", "DEFERRABLE INITIALLY DEFERRED")),
  { minLength: 4, maxLength: 4 },
);
/** Each makes an entry about a table, given its name and its definition under any name. */
const ENTRIES = [
  (name, create) =>
    `${create("fresh")} INSERT INTO fresh SELECT * FROM ${name}; DROP TABLE ${name};
    ALTER TABLE fresh RENAME TO ${name};`,
  (name, create) => `${OFF} ${ENTRIES[0](name, create)} PRAGMA foreign_keys = ON;`,
  (name, create) => ENTRIES[0](name, create).replace("; DROP", " WHERE id < 3; DROP"),
  (name, create) =>
    `CREATE TABLE aside AS SELECT * FROM ${name}; DROP TABLE ${name}; ${create(name)}
    INSERT INTO ${name} SELECT * FROM aside; DROP TABLE aside;`,
  (name, create) =>
    `ALTER TABLE ${name} RENAME TO away; ALTER TABLE away RENAME TO ${name}; ${
      ENTRIES[0](name, create)
    }`,
  (name) => `DELETE FROM ${name} WHERE id = 2;`,
];

/** Tables that refer to earlier ones or to themselves, with rows, and then entries about them. */
const lists = fc.tuple(
  tables,
  fc.array(fc.tuple(oneOf(...ENTRIES), pick), { minLength: 1, maxLength: 3 }),
)
  .map(([tables, entries]) => {
    const creates = tables.map(([parent, action, timing], at) => (name) =>
      `CREATE TABLE ${name} (id INTEGER PRIMARY KEY AUTOINCREMENT, up DEFAULT 1
        REFERENCES t${parent % (at + 1)} ON DELETE ${action} ${timing});`
    );
    const start = creates.map((create, at) =>
      `${create(`t${at}`)} INSERT INTO t${at} VALUES (1, 1), (2, 1), (3, ${at % 2 ? 2 : null});`
    );
    return [start.join(""), ...entries.map(([make, at]) => make(`t${at}`, creates[at]))]
      .map((sql) => ({ sql }));
  });

Deno.test("Cloudflare", { sanitizeOps: false, sanitizeResources: false }, async ({ step }) => {
  using folder = folderOf({
    "migrations/0001_family.sql": `${FAMILY.sql};`,
    "migrations/0002_more.sql": "INSERT INTO toy VALUES (10);",
  });
  const [script] = await Promise.all([bundle("worker.ts"), applyWithWrangler(folder)]);
  const runtime = new Miniflare({
    cf: false,
    host: "127.0.0.1",
    port: 0,
    compatibilityDate: DATE,
    modules: [{ type: "ESModule", path: "worker.js", contents: script }],
    durableObjects: { OBJECTS: { className: "TestObject", useSQLite: true } },
    d1Databases: [...DATABASES, "WRANGLER"],
    d1Persist: folder.file("state/v3/d1"),
  });
  await using _stop = { [Symbol.asyncDispose]: () => runtime.dispose() };
  const url = await runtime.ready, unused = [...DATABASES];
  async function call(route, input = {}) {
    const response = await fetch(url + route, { method: "POST", body: JSON.stringify(input) });
    return response.ok ? await response.json() : assert.fail(await response.text());
  }
  const run = async (database, list, more) =>
    (await call("migrate", { database, list, ...more }))[0];
  const query = (database, ...statements) => call("query", { database, statements });

  await report(step, await call("object"));
  await report(step, await call("d1", { databases: unused.splice(0, 17) }));

  await step("D1: racing Workers apply each entry once, and then each asks once", async () => {
    const database = unused.pop();
    const list = [
      { sql: "CREATE TABLE a (x)" },
      ...[1, 2, 3].map((x) => ({ sql: `INSERT INTO a VALUES (${x})` })),
    ];
    for (const [options, indexes] of [[{ to: 2 }, [0, 1]], [{ commit: "each" }, [2, 3]]]) {
      const reports = await call("migrate", { database, list, options, racers: 5 });
      assert.deepEqual(
        reports.flatMap(({ applied }) => applied.map(({ index }) => index)).sort(),
        indexes,
      );
    }
    assert.deepEqual(await query(database, "SELECT x FROM a"), [[{ x: 1 }, { x: 2 }, { x: 3 }]]);
    for (const options of [{}, { takeOver: true }]) {
      assert.equal((await run(database, list, { options })).requests, 1);
    }
  });

  await step("D1: racing Workers also apply a migration that comes out of order once", async () => {
    const database = unused.pop(), options = { outOfOrder: true };
    const [a, b, c] = ["CREATE TABLE a (x)", "INSERT INTO a VALUES (1)", "INSERT INTO a VALUES (2)"]
      .map((sql, at) => ({ name: `m${at}`, sql }));
    await run(database, [a, c]);
    const reports = await call("migrate", { database, list: [a, b, c], options, racers: 3 });
    assert.deepEqual(reports.flatMap(({ applied }) => applied.map(({ name }) => name)), ["m1"]);
    assert.deepEqual(await query(database, "SELECT x FROM a"), [[{ x: 2 }, { x: 1 }]]);
    assert.equal((await run(database, [a, b, c], { options })).requests, 1);
  });

  await step("D1: a failure names its line, and undoes the whole batch", async () => {
    const database = unused.pop();
    const first = {
      sql: "BEGIN; PRAGMA legacy_alter_table = ON; CREATE TABLE a (x UNIQUE); COMMIT",
    };
    const bad =
      "PRAGMA legacy_alter_table = ON; INSERT INTO a VALUES (1);\nINSERT INTO a VALUES (1); SELECT 1";
    const { code, index, line, message } = await run(database, [first, { sql: bad }]);
    assert.deepEqual([code, index, line], ["failed", 1, 2]);
    assert.match(message, /UNIQUE constraint failed: a.x/);
    const left = "SELECT name FROM sqlite_master WHERE name NOT GLOB '_cf_*'";
    assert.deepEqual(await query(database, left, "PRAGMA legacy_alter_table"), [[], [{
      legacy_alter_table: 0,
    }]]);
  });

  await step("D1: a child that the driver does not know of makes a rebuild roll back", async () => {
    const database = unused.pop();
    await run(database, [FAMILY]);
    const { message } = await run(database, [FAMILY, { sql: REBUILD }], { hides: "card" });
    assert.match(message, /migration 2 drops owner, and D1 would delete or change rows/);
    assert.deepEqual(await query(database, "SELECT count(owner) AS n FROM card"), [[{ n: 2 }]]);
  });

  await step("D1: a database of Wrangler's is taken over, and then rebuilt", async () => {
    const list = () => readMigrations(folder.file("migrations"));
    assert.match((await run("WRANGLER", list())).message, /Wrangler.*takeOver/);
    folder.write("migrations/0003_rebuild.sql", REBUILD);
    const reports = await call("migrate", {
      database: "WRANGLER",
      list: list(),
      options: { takeOver: true },
      racers: 3,
    });
    const winners = reports.filter(({ applied }) => applied.length > 0);
    assert.deepEqual(winners.map(({ from, to, takenOver }) => [from, to, takenOver.count]), [[
      2,
      3,
      2,
    ]]);
    assert.deepEqual(await query("WRANGLER", "SELECT count(*) AS n FROM toy"), [[{ n: 3 }]]);
  });

  await step("D1: rebuilds and deletes do what they do on a file", async () => {
    const database = unused.pop(), names = ["t3", "t2", "t1", "t0"];
    const reads = [
      ...names.map((name) => `SELECT * FROM ${name}`),
      "SELECT * FROM sqlite_sequence ORDER BY 1",
    ];
    const property = fc.asyncProperty(lists, fc.boolean(), async (list, startsApart) => {
      const drops = [...names, "_evolvebox_history"].map((name) => `DROP TABLE IF EXISTS ${name}`);
      await query(
        database,
        "PRAGMA defer_foreign_keys = ON",
        ...drops,
        "PRAGMA defer_foreign_keys = OFF",
      );
      using file = memory();
      if (startsApart) {
        migrate(file, list, { to: 1 }), await run(database, list, { options: { to: 1 } });
      }
      const expected = await Promise.try(() => migrate(file, list)).catch((error) => error);
      const found = await run(database, list);
      assert.equal(found.to, expected.to, found.message ?? expected.message);
      if (expected.to === undefined && !startsApart) return;
      const rows = reads.map((sql) => file.prepare(sql).all().map((row) => ({ ...row })));
      assert.deepEqual(await query(database, ...reads), rows);
    });
    await fc.assert(property, parameters(30));
  });
});

// Runs in Cloudflare's runtime. A request names a test, or a list to apply to a D1 database.
import { deepEqual, equal, throws } from "node:assert/strict";
import {
  baselineAsync,
  d1Driver,
  durableObjectDriver,
  listRecords,
  loadRecords,
  migrateAsync,
  openRecords,
  recordMigration,
  saveRecords,
  t,
  Vec,
} from "@evolvebox/core";
import { rejection } from "../../async/contract.ts";
import { FAMILY, REBUILD, runAll, testsOf } from "./sqlite_contract.ts";

const ON_CLOUDFLARE = {
  async "a full-text index that is being filled does not stop a rebuild"({ driver, column }) {
    const search = `CREATE VIRTUAL TABLE search USING fts5(name, content=owner, content_rowid=id);
      INSERT INTO search (rowid, name) SELECT id, name FROM owner`;
    await migrateAsync(driver, [FAMILY, { sql: search }, { sql: REBUILD }]);
    deepEqual(await column("SELECT rowid FROM search('b')"), [2]);
  },

  async "what the runtime refuses is refused by name, before anything runs"({ driver, tables }) {
    const cases = [
      ["VACUUM", /line 2: Cloudflare manages the file, and refuses VACUUM/],
      ["create temp table a (x)", /no temporary or attached database/],
      [`SELECT '${"é".repeat(50_000)}'`, /more than 100,000 bytes. Split/],
    ];
    for (const [sql, message] of cases) {
      await rejection(
        migrateAsync(driver, [{ sql: `CREATE TABLE b (x);\n${sql}` }]),
        "invalid",
        message,
      );
    }
    deepEqual(await tables(), []);
  },
};

const IN_OBJECT = {
  async "records are stored, and migrated with the tables"({ driver, storage }) {
    const Old = t.struct({ id: t.u32, name: t.string });
    const New = t.struct({ id: t.u32, name: t.string, half: t.f64 });
    const pets = Vec.new(Old), count = 30_000;
    for (let id = 0; id < count; id++) pets.push({ id, name: `pet é ${id}` });
    await storage.put("key", "value");
    saveRecords(storage, "pets", pets);
    const list = [recordMigration("pets", Old, New, { half: (old) => old.id / 2 })];
    await rejection(migrateAsync(driver, [...list, { sql: "nonsense" }]), "failed", /syntax/);
    equal(loadRecords(storage, "pets", Old).length, count);
    await migrateAsync(driver, list, { enforceCompatibility: true });
    list.push(recordMigration("pets", New, New, (old) => ({ ...old, half: old.half })));
    await migrateAsync(driver, list);
    const { name, half } = loadRecords(storage, "pets", New).at(count - 1);
    deepEqual([name, half], [`pet é ${count - 1}`, (count - 1) / 2]);

    const set = openRecords(storage, "pets", New);
    set.splice(1, 2, { id: 7, name: "seven", half: 0 });
    throws(() => set.set(0, { id: 0, name: "x".repeat(3e6), half: 0 }), /too (big|large)/);
    deepEqual(Array.from(set.load(0, 3), ({ id }) => id), [0, 7, 3]);
    deepEqual(listRecords(storage), [{ name: "pets", length: count - 1 }]);
  },
};

const ON_D1 = {
  async "a forced baseline goes on overruling the other tool's table"({ driver, column }) {
    await column("CREATE TABLE d1_migrations AS SELECT '0001_a.sql' AS name");
    const list = [{ name: "0001_a", sql: "CREATE TABLE a (x)" }];
    await baselineAsync(driver, list, { to: 0, force: true });
    deepEqual((await migrateAsync(driver, list)).applied, [{ index: 0, name: "0001_a" }]);
  },

  async "what D1 cannot do is refused by name"({ driver, tables }) {
    const loop = `CREATE TABLE n (id PRIMARY KEY, up REFERENCES n ON DELETE CASCADE);
      PRAGMA foreign_keys = OFF; DELETE FROM n`;
    const indirect = `CREATE TABLE a (x); CREATE TRIGGER t INSERT ON a BEGIN DELETE FROM n; END;
      ${loop.replace("DELETE FROM n", "INSERT INTO a VALUES (1)")}`;
    const cases = [
      [[() => {}], {}, /migration 1: it is a function.*Write it as SQL/],
      [[{ sql: "SAVEPOINT a; RELEASE a" }], {}, /D1 refuses SAVEPOINT/],
      [[{ sql: loop }], {}, /line 2: this counts on foreign keys being off/],
      [[{ sql: indirect }], {}, /line 3: this counts on foreign keys being off/],
      [[], { foreignKeys: "off" }, /must be "auto"/],
      [[], { enforceCompatibility: true }, /Run evolvebox check/],
    ];
    for (const [list, options, message] of cases) {
      await rejection(migrateAsync(driver, list, options), "invalid", message);
    }
    deepEqual(await tables(), []);
  },
};

const objectTests = (storage) =>
  testsOf("Durable Object", () => ({
    storage,
    driver: durableObjectDriver(storage),
    column: async (sql) => await Array.from(storage.sql.exec(sql).raw(), ([value]) => value),
    execute: (storage, sql) => storage.sql.exec(sql),
  }), { ...ON_CLOUDFLARE, ...IN_OBJECT });

export class TestObject {
  constructor(ctx) {
    this.tests = objectTests(ctx.storage);
  }

  async fetch(request) {
    const name = await request.text();
    return Response.json(await runAll({ [name]: this.tests[name] }));
  }
}

/** These give D1 a function. cloudflare_test.ts has the same with SQL alone. */
const NEEDS_FUNCTIONS = /functions|a failure undoes|start together/;

const ROUTES = {
  async object(env) {
    const results = {};
    for (const name of Object.keys(objectTests())) {
      const stub = env.OBJECTS.get(env.OBJECTS.idFromName(name));
      Object.assign(
        results,
        await (await stub.fetch("http://object", { method: "POST", body: name })).json(),
      );
    }
    return results;
  },

  d1(env, { databases }) {
    const tests = testsOf("D1", () => {
      const db = env[databases.pop()];
      const column = async (sql) => (await db.prepare(sql).raw()).map(([value]) => value);
      return { driver: d1Driver(db), column };
    }, { ...ON_CLOUDFLARE, ...ON_D1 });
    return runAll(
      Object.fromEntries(Object.entries(tests).filter(([name]) => !NEEDS_FUNCTIONS.test(name))),
    );
  },

  /** Starts `racers` runs at once. Each gives its report or its error, and counts its requests. */
  migrate(env, { database, list, options, racers = 1, hides }) {
    const db = env[database];
    return Promise.all(Array.from({ length: racers }, async () => {
      let requests = 0;
      const prepare = (sql) => ({
        bind: (...values) => db.prepare(sql).bind(...values),
        raw: async () =>
          (requests++, await db.prepare(sql).raw()).filter(([name]) => name !== hides),
      });
      const counting = { prepare, batch: (statements) => (requests++, db.batch(statements)) };
      const outcome = await migrateAsync(d1Driver(counting), list, options)
        .catch((error) => ({ ...error, message: error.message }));
      return { ...outcome, requests };
    }));
  },

  async query(env, { database, statements }) {
    const db = env[database];
    return (await db.batch(statements.map((sql) => db.prepare(sql)))).map((it) => it.results);
  },
};

export default {
  async fetch(request, env) {
    const route = ROUTES[new URL(request.url).pathname.slice(1)];
    return Response.json(await route(env, await request.json()));
  },
};

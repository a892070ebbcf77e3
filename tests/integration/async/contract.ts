// This also runs in a Worker, a browser and Bun, so it uses no file and no module of Deno's.
import { deepEqual, equal, fail, match, ok, rejects } from "node:assert/strict";
import { baselineAsync, migrateAsync, type MigrationDriver, MigrationError } from "@evolvebox/core";

/** An empty database behind one kind of client. */
export interface Subject<Db> extends AsyncDisposable {
  driver: MigrationDriver<Db>;
  /** The first column of a statement's rows, outside any run. */
  column(sql: string): Promise<unknown[]>;
  /** Runs a statement on what a function receives. */
  execute(db: Db, sql: string): Promise<unknown>;
  tables(): Promise<unknown[]>;
}

/** The `MigrationError` with which a run must fail. */
export function rejection(run: Promise<unknown>, code: string, message: RegExp) {
  return run.then(
    () => fail(`expected an error that matches ${message}`),
    (error) => {
      ok(error instanceof MigrationError, `not a MigrationError: ${error}`);
      match(error.message, message);
      equal(error.code, code);
      return error;
    },
  );
}

const [a, b, c] = ["a", "b", "c"].map((name) => ({ name, sql: `CREATE TABLE ${name} (x TEXT)` }));
const tick = () => new Promise((resolve) => setTimeout(resolve));

/** What holds behind every driver. `register` takes each test's name and body. */
export function testContract<Db>(
  client: string,
  open: () => Promise<Subject<Db>>,
  register = Deno.test,
) {
  function test(name: string, body: (subject: Subject<Db>) => Promise<void>) {
    register(`${client}: ${name}`, async () => {
      await using subject = await open();
      await body(subject);
    });
  }

  test("SQL and asynchronous functions run in order, once", async ({ driver, column, execute }) => {
    const list = [
      { sql: `${a.sql}; INSERT INTO a VALUES ('1')` },
      async (db: Db) => {
        await tick();
        await execute(db, "INSERT INTO a VALUES ('2')");
      },
      { name: "it's $1 ?", sql: "INSERT INTO a VALUES ('3')" },
    ];
    equal((await migrateAsync(driver, list.slice(0, 1))).to, 1);
    deepEqual(await migrateAsync(driver, list), {
      from: 1,
      to: 3,
      applied: [{ index: 1, name: undefined }, { index: 2, name: "it's $1 ?" }],
      ahead: false,
    });
    deepEqual(await migrateAsync(driver, list.slice(0, 2)), {
      from: 3,
      to: 3,
      applied: [],
      ahead: true,
    });
    deepEqual(await column("SELECT x FROM a"), ["1", "2", "3"]);
    deepEqual(await column("SELECT name FROM _evolvebox_history ORDER BY version"), [
      null,
      null,
      "it's $1 ?",
    ]);
  });

  test("a failure undoes the whole run, a file's own COMMIT too", async ({ driver, tables }) => {
    const wrapped = { sql: `BEGIN; ${a.sql}; COMMIT;` };
    const bad = { name: "bad", sql: "SELECT 1;\nSELECT * FROM nope" };
    const error = await rejection(
      migrateAsync(driver, [wrapped, bad]),
      "failed",
      /\(bad\), line 2: .*nope/,
    );
    deepEqual([error.index, error.line, error.cause instanceof Error], [1, 2, true]);

    const cause = new Error("no");
    const rejecting = migrateAsync(driver, [
      wrapped,
      () => tick().then(() => Promise.reject(cause)),
    ]);
    equal((await rejection(rejecting, "failed", /migration 2: no$/)).cause, cause);
    await rejection(migrateAsync(driver, [a, { sql: "ROLLBACK" }]), "invalid", /would end the/);
    deepEqual(await tables(), []);
    equal((await migrateAsync(driver, [wrapped])).to, 1);
  });

  test("a target, a dry run and progress work as in migrate", async ({ driver, tables }) => {
    const list = [a, b];
    const started: unknown[] = [];
    const options = {
      dryRun: true,
      onProgress: ({ name }: { name?: string }) => started.push(name),
    };
    equal((await migrateAsync(driver, list, options)).to, 2);
    deepEqual([started, await tables()], [["a", "b"], []]);
    await migrateAsync(driver, list, { to: "a" });
    deepEqual(await tables(), ["_evolvebox_history", "a"]);
  });

  test("the history refuses a changed list", async ({ driver }) => {
    await migrateAsync(driver, [a, b]);
    await rejection(migrateAsync(driver, [b, a]), "history", /Restore the order/);
    await rejection(migrateAsync(driver, [a, c, b]), "history", /was put before b/);
    await rejection(migrateAsync(driver, [a, { ...b, sql: c.sql }]), "history", /was edited/);
    equal((await migrateAsync(driver, [a, { ...b, sql: `-- why\r\n${b.sql};` }, c])).to, 3);
  });

  test("another tool's database needs a baseline", async ({ driver, column }) => {
    await column("CREATE TABLE _sqlx_migrations (version bigint)");
    await column(a.sql);
    await rejection(migrateAsync(driver, [a, b]), "needs-baseline", /sqlx/);
    await baselineAsync(driver, [a, b], { to: 1 });
    deepEqual((await migrateAsync(driver, [a, b])).applied, [{ index: 1, name: "b" }]);
  });

  test("a deferred key that fails stops a run and a dry run", async ({ driver, tables }) => {
    const sql = `CREATE TABLE p (id integer PRIMARY KEY);
      CREATE TABLE q (p integer REFERENCES p DEFERRABLE INITIALLY DEFERRED); INSERT INTO q VALUES (1)`;
    for (const dryRun of [true, false]) {
      await rejection(migrateAsync(driver, [{ sql }], { dryRun }), "foreign-key", /\bq\b/);
    }
    deepEqual(await tables(), []);
  });

  test("runs that start together on one client apply each entry once", async ({ driver }) => {
    const reports = await Promise.all([1, 2, 3, 4].map(() => migrateAsync(driver, [a, tick, b])));
    deepEqual(reports.flatMap(({ applied }) => applied.map(({ index }) => index)), [0, 1, 2]);
    await rejects(migrateAsync(driver, [a], { to: 2 }), RangeError);
  });
}

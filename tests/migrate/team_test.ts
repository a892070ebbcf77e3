// A team's commands, such as rollback, redo and repair. team_model.ts mixes them at random.
import assert from "node:assert/strict";
import { existsSync, renameSync, rmSync } from "node:fs";
import { DatabaseSync } from "node:sqlite";
import fc from "fast-check";
import { readMigrations } from "@evolvebox/core/folder";
import { migrate } from "../../mod.ts";
import { namesOf } from "../folder/support.ts";
import { assertFails, cli, cliJson } from "../support/cli.ts";
import { column, isFullRun, memory, PARENTS, REBUILD_OWNER, tables } from "../support/databases.ts";
import { folderOf } from "../support/files.ts";
import { parameters } from "../support/runs.ts";
import { assertRefused } from "../support/wording.ts";
import { days, OUTCOMES, play } from "./team_model.ts";

const both = (up, down) => `-- migrate:up\n${up}\n-- migrate:down\n${down}\n`;
const creating = (name) => both(`CREATE TABLE ${name} (x);`, `DROP TABLE ${name};`);
const ABC = { "m/1_a.sql": creating("a"), "m/2_b.sql": creating("b"), "m/3_c.sql": creating("c") };

function sqliteFile(address) {
  function use(action) {
    using db = new DatabaseSync(address);
    return action(db);
  }
  use(tables);
  return { address, use, column: (sql) => use((db) => column(db, sql)), tables: () => use(tables) };
}

/** A folder `m`, and a database that has all of it unless `setUp` makes it otherwise. */
async function project(files, setUp) {
  const folder = folderOf(files), db = sqliteFile(folder.file("a.db"));
  const args = (command, ...flags) => [command, db.address, folder.file("m"), ...flags];
  if (setUp) db.use((db) => db.exec(setUp));
  else assert.equal((await cli(...args("migrate"))).code, 0);
  const own = () => db.tables().filter((name) => name.length === 1).join("");
  const states = async (...flags) =>
    (await cliJson(...args("status", ...flags))).migrations.map((it) => `${it.name} ${it.state}`);
  return { ...folder, db, args, own, states, run: (...rest) => cli(...args(...rest)) };
}

Deno.test("whatever a team does, each migration runs once, and every database can go on", async () => {
  const open = (folder) => ["a", "b", "c"].map((name) => sqliteFile(folder.file(`${name}.db`)));
  const reached = [];
  const property = fc.asyncProperty(days, async (it) => void reached.push(...await play(it, open)));
  await fc.assert(property, parameters(15));
  if (isFullRun(20)) assert.deepEqual([...new Set(reached)].sort(), OUTCOMES);
});

Deno.test("the down section of an overtaken migration may not lose a column added ahead of it", async () => {
  const files = { "m/1_a.sql": creating("a"), "m/3_fix.sql": "ALTER TABLE a ADD paid" };
  using it = await project(files);
  const down = "CREATE TABLE n (x); INSERT INTO n SELECT x FROM a; DROP TABLE a; " +
    "ALTER TABLE n RENAME TO a";
  it.write("m/2_y.sql", both("ALTER TABLE a ADD y", down));
  assert.equal((await it.run("migrate", "--out-of-order")).code, 0);
  await assertFails(1, it.args("rollback"), "would lose the column paid", "Make it keep");
});

Deno.test("in a conflict, status shows what has run and what has not", async () => {
  const { "m/2_b.sql": late, ...files } = ABC;
  using it = await project(files);
  it.write("m/2_b.sql", late);
  assert.deepEqual(await it.states(), ["1_a applied", "3_c applied", "2_b conflict"]);
  assert.match(
    (await it.run("status")).out,
    /Version 2: in conflict with the folder\.\n.*--out-of-order/,
  );
  rmSync(it.file("m/1_a.sql"));
  assert.deepEqual(await it.states(), ["1_a conflict", "3_c applied", "2_b pending"]);
  assert.deepEqual(await it.states("--out-of-order"), [
    "1_a unlisted",
    "3_c applied",
    "2_b pending",
  ]);
});

Deno.test("a rollback is all or nothing, and a missing down is refused before anything runs", async () => {
  using it = await project({ ...ABC, "m/1_a.sql": both("CREATE TABLE a (x);", "-- none") });
  const backup = ["--backup", it.file("copy.db")];
  await assertFails(
    1,
    it.args("rollback", "--to=0", ...backup),
    "migration 1 (1_a)",
    "an empty one",
  );
  it.write("m/1_a.sql", both("CREATE TABLE a (x);", "DROP TABLE gone;"));
  const failure = await cliJson(...it.args("rollback", "--to=0"));
  assert.match(failure.error.message, /down section of migration 1 \(1_a\), line 4: no such table/);
  assert.match(
    (await it.run("rollback", "--to=1", "--dry-run", ...backup)).out,
    /stays at version 3/,
  );
  assert.deepEqual([it.own(), existsSync(backup[1])], ["abc", false]);

  assert.deepEqual((await it.run("rollback", "--to", "1_a", ...backup)).out.split("\n"), [
    `Backed up version 3 to ${backup[1]}`,
    "[down] 3_c",
    "[down] 2_b",
    "Rolled back 2 migrations: version 3 to 1.",
  ]);
  assert.deepEqual([it.own(), sqliteFile(backup[1]).tables().length], ["a", 4]);
  assert.equal(
    (await it.run("rollback", "--to=2")).out,
    "Nothing to roll back: the database is at version 1.",
  );
  await it.run("migrate");
  await assertFails(
    1,
    it.args("rollback", "--to=0", "--commit=each"),
    "rollback to version 1 is committed",
  );
  assert.equal(it.own(), "a");
});

Deno.test("redo applies an edited migration anew, or changes nothing", async () => {
  using it = await project(ABC);
  it.write("m/3_c.sql", both("CREATE TABLE d (x); oops;", "DROP TABLE c;"));
  await assertFails(1, it.args("migrate"), "was edited", "evolvebox redo");
  await assertFails(1, it.args("redo"), "apply migration 3 (3_c), line 2");
  assert.equal(it.own(), "abc");
  it.write("m/3_c.sql", both("CREATE TABLE d (x);", "DROP TABLE c;"));
  assert.match(
    (await it.run("rollback", "--dry-run")).err,
    /^warning: 3_c was edited after it was applied/,
  );
  assert.equal(
    (await it.run("redo")).out,
    "[down] 3_c\n[up] 3_c\nRedid 1 migration: the database is at version 3.",
  );
  assert.deepEqual([it.own(), (await it.run("status", "--strict")).code], ["abd", 0]);
});

Deno.test("a down that rebuilds a table keeps the child rows, from a file or a module", async () => {
  const down = REBUILD_OWNER.replace(", city TEXT", "");
  using it = await project({
    "m/1_start.up.sql": PARENTS,
    "m/2_city.up.sql": REBUILD_OWNER,
    "m/2_city.down.sql": down,
    "m/3_again.js": `export default (db) => db.exec(\`${REBUILD_OWNER}\`);
      export const down = (db) => db.exec(\`${down}\`);`,
  });
  for (const [command, to] of [["redo", 3], ["rollback", 1]]) {
    assert.equal((await cliJson(...it.args(command, "--to=1"))).to, to);
    assert.deepEqual(it.db.column("SELECT id FROM pet"), [10, 20]);
  }
  assert.deepEqual(it.db.column("SELECT name FROM pragma_table_info('owner')"), ["id", "name"]);
});

Deno.test("what another tool applied out of order is taken over, and can be undone and run again", async () => {
  const setUp = `CREATE TABLE schema_migrations (version varchar(128) PRIMARY KEY);
    INSERT INTO schema_migrations VALUES ('1'), ('3'); CREATE TABLE a (x); CREATE TABLE c (x)`;
  using it = await project(ABC, setUp);
  const catchUp = async () =>
    namesOf((await cliJson(...it.args("migrate", "--take-over", "--out-of-order"))).applied);
  await assertFails(1, it.args("rollback"), "baseline");
  assert.deepEqual(await catchUp(), ["2_b"]);
  it.db.column("DROP TABLE a");
  await it.run("repair", "--forget", "1_a");
  assert.deepEqual(await catchUp(), ["1_a"]);
  await it.run("rollback", "--to=0");
  assert.deepEqual([it.own(), await catchUp()], ["", ["1_a", "2_b", "3_c"]]);
});

Deno.test("to forget one migration is not to forget what another tool has applied since", async () => {
  const setUp = `CREATE TABLE d1_migrations AS SELECT '1_a.sql' AS name; CREATE TABLE a (x)`;
  using it = await project(ABC, setUp);
  await it.run("baseline");
  it.db.use((db) =>
    db.exec("INSERT INTO d1_migrations VALUES ('2_b.sql'); CREATE TABLE b (x); DROP TABLE a")
  );
  await it.run("repair", "--forget", "1_a");
  const states = await it.states("--out-of-order");
  assert.deepEqual(states, ["2_b applied", "1_a pending", "3_c pending"]);
});

Deno.test("repair changes only the history, says what it changed, and is all or nothing", async () => {
  using it = await project(ABC);
  renameSync(it.file("m/2_b.sql"), it.file("m/2_bee.sql"));
  it.write("m/1_a.sql", creating("z"));
  const times = () => it.db.column("SELECT applied_at FROM _evolvebox_history"), before = times();
  const rename = "--rename=2_b=2_bee";
  await assertFails(
    1,
    it.args("repair", rename, "--applied=4_d"),
    "folder has no migration named 4_d",
  );
  await assertFails(1, it.args("repair", "--forget=2_bee"), "it has no migration named 2_bee");
  await assertFails(1, it.args("repair", "--rename=2_b=3_c"), "already has 3_c");
  await assertFails(1, it.args("repair", "--rename=2_b=b"), "folder has no migration named b");
  await assertFails(2, it.args("repair", "--rename=2_b"), "old=new");
  await assertFails(2, it.args("repair"), "Missing --forget");
  const dry = await it.run("repair", rename, "--dry-run");
  assert.equal(dry.out, "Would rename 2_b to 2_bee.\nThe database stays at version 3.");
  assert.deepEqual(await it.states(), ["1_a conflict", "2_b conflict", "3_c applied"]);

  assert.match(
    (await it.run("repair", rename)).out,
    /^Renamed 2_b to 2_bee\.\n.*\nA problem remains.*edited/,
  );
  const { changes, problem } = await cliJson(...it.args("repair", "--applied=1_a"));
  assert.deepEqual([changes, problem], [[{ action: "applied", name: "1_a" }], null]);
  assert.deepEqual([it.own(), times()], ["abc", before]);
});

Deno.test("repair settles the row that it is told to, and leaves another missing one missing", async () => {
  using it = await project(ABC);
  it.db.use((db) => db.exec("DELETE FROM _evolvebox_history WHERE version > 1; DROP TABLE c"));
  assert.deepEqual(await it.states(), ["1_a applied", "2_b conflict", "3_c conflict"]);
  await assertFails(1, it.args("rollback"), "has no row");
  assert.match((await it.run("repair", "--applied=2_b")).out, /remains.*repair --forget 3_c/);
  await it.run("repair", "--forget=3_c");
  assert.deepEqual(namesOf((await cliJson(...it.args("migrate"))).applied), ["3_c"]);
});

Deno.test("a squash is run and recorded whole, and gives the history that its files gave", async () => {
  using it = await project(ABC);
  const before = readMigrations(it.file("m"));
  await cli("squash", it.file("m"), "--to=2");
  const list = readMigrations(it.file("m"));
  using db = memory();
  assertRefused(() => migrate(db, list, { to: 1 }), { code: "history" }, "middle of a squash");
  assert.deepEqual(namesOf(migrate(db, list, { commit: "each" }).applied), ["2_b", "3_c"]);
  const rows = "SELECT version || name || checksum FROM _evolvebox_history";
  assert.deepEqual([column(db, rows), migrate(db, before).applied], [it.db.column(rows), []]);
});

Deno.test("of two rollbacks that start together, one is refused", async () => {
  for (const drop of ["DROP TABLE", "DROP TABLE IF EXISTS"]) {
    const files = Object.entries(ABC).map(([name, sql]) => [name, sql.replace("DROP TABLE", drop)]);
    using it = await project(Object.fromEntries(files));
    const results = await Promise.all([it.run("rollback"), it.run("rollback")]);
    assert.deepEqual([results.map(({ code }) => code).sort(), it.own()], [[0, 1], "ab"]);
    assert.match(results.find(({ code }) => code === 1).err, /its history has changed meanwhile/);
    assert.equal((await cliJson(...it.args("status"))).version, 2);
  }
});

// A team's days: branches, merges, reverts, rollbacks, repairs and squashes, over several
// databases. Each migration creates one table, so one that ran twice would fail, and a database's
// tables show what has really run. The model of a database is the names that it has, in order.
import assert from "node:assert/strict";
import { cpSync, rmSync } from "node:fs";
import fc from "fast-check";
import { readMigrations } from "@evolvebox/core/folder";
import { cli, cliJson } from "../support/cli.ts";
import { folderOf } from "../support/files.ts";
import { oneOf } from "../support/rows.ts";

const tableOf = (name) => name.split("_")[1];
const textOf = (name, columns = "x int") =>
  `-- migrate:up\nCREATE TABLE ${tableOf(name)} (${columns});\n` +
  `-- migrate:down\nDROP TABLE ${tableOf(name)};\n`;
const without = (names, others) => names.filter((name) => !others.includes(name));

/** Whether a history is the start of a list, or the list of it. One squash has no order. */
function isInOrder(has, { names, squashed }) {
  return names.slice(0, has.length).every((name, at) =>
    name === has[at] || (squashed.includes(name) && squashed.includes(has[at]))
  );
}

/** Each changes the folders or one database, and the model with them. */
const EVENTS = {
  write(team, { branch }) {
    const name = `${++team.clock + 100}_t${team.clock}`;
    team.folder.write(`${branch.folder}/${name}.sql`, textOf(name));
    branch.names.push(name);
    if (branch !== team.main) branch.own.push(name);
  },
  merge(team) {
    const { folder, main, feature } = team;
    for (const name of feature.own) folder.write(`main/${name}.sql`, textOf(name));
    main.names = readMigrations(folder.file("main")).map(({ name }) => name);
    rmSync(folder.file("feature"), { recursive: true });
    cpSync(folder.file("main"), folder.file("feature"), { recursive: true });
    Object.assign(feature, { names: [...main.names], squashed: main.squashed, own: [] });
  },
  revert({ folder, main }, { count }) {
    const name = without(main.names, main.squashed).at(-count);
    if (name === undefined) return;
    rmSync(folder.file(`main/${name}.sql`));
    main.names = without(main.names, [name]);
  },
  async squash(team, { count }) {
    const { folder, main } = team, squashed = main.names.slice(0, main.squashed.length + 1 + count);
    if (without(main.squashed, squashed).length > 0 || squashed.length < 2) return;
    const before = `before${team.snapshots.length}`;
    cpSync(folder.file("main"), folder.file(before), { recursive: true });
    team.snapshots.push({ ...main, names: [...main.names], folder: before });
    const args = ["squash", folder.file("main"), "--to", squashed.at(-1), ...team.squashFlags];
    const { code, err } = await cli(...args);
    assert.equal(code, 0, err);
    main.squashed = squashed;
  },
  async migrate(team, { db, branch, flag: outOfOrder }) {
    const lacks = without(branch.names, db.has), ofSquash = without(branch.squashed, db.has);
    const result = await team.run("migrate", db, branch, ...outOfOrder ? ["--out-of-order"] : []);
    if (!outOfOrder && !isInOrder(db.has, branch)) return team.refused(result, "--out-of-order");
    if (ofSquash.length > 0 && ofSquash.length < branch.squashed.length) {
      return team.refused(result, "before the squash");
    }
    const ran = without(lacks, branch.squashed.slice(0, -1));
    assert.deepEqual(result.applied?.map(({ name }) => name), ran, result.error?.message);
    const unlisted = outOfOrder ? without(db.has, branch.names) : [];
    assert.deepEqual(result.warnings?.map((text) => text.split(" ")[0]) ?? [], unlisted);
    if (lacks.length > 0 && !isInOrder(db.has, branch)) team.reached.add("out of order");
    db.has.push(...lacks);
  },
  async rollback(team, { db, branch, count, flag: again, dryRun }) {
    const to = Math.max(db.has.length - count, 0), undone = db.has.slice(to).reverse();
    const flags = [
      ...count > 1 ? ["--to", db.has[to - 1] ?? "0"] : [],
      ...dryRun ? ["--dry-run"] : [],
    ];
    const result = await team.run(again ? "redo" : "rollback", db, branch, ...flags);
    const stuck = undone.find((name) => !without(branch.names, branch.squashed).includes(name));
    if (stuck) return team.refused(result, branch.names.includes(stuck) ? "squashed" : "--forget");
    assert.deepEqual(result.rolledBack?.map(({ name }) => name), undone, result.error?.message);
    if (undone.length > 0) team.reached.add(again ? "redone" : "rolled back");
    if (!again && !dryRun) db.has.length = to;
  },
  async undoByHand(team, { db, branch, count }) {
    const name = db.has.at(-count);
    if (name === undefined) return;
    await db.column(`DROP TABLE ${tableOf(name)}`);
    assert.equal((await team.run("repair", db, branch, "--forget", name)).exit, 0);
    db.has = without(db.has, [name]);
  },
  async applyByHand(team, { db, branch }) {
    const [name] = without(branch.names, db.has);
    if (name === undefined) return;
    await db.column(`CREATE TABLE ${tableOf(name)} (x int)`);
    assert.equal((await team.run("repair", db, branch, "--applied", name)).exit, 0);
    const next = db.has.findIndex((it) => branch.names.indexOf(it) > branch.names.indexOf(name));
    db.has.splice(next < 0 ? db.has.length : next, 0, name);
  },
};

/** The history, the tables and `status` must all show what the model has. */
async function compare(team, db, branch) {
  const tables = await db.tables(), sql = "SELECT name FROM _evolvebox_history ORDER BY version";
  assert.deepEqual(tables.includes("_evolvebox_history") ? await db.column(sql) : [], db.has);
  assert.deepEqual(without(tables, ["_evolvebox_history"]).sort(), db.has.map(tableOf).sort());
  const { version, migrations } = await team.run("status", db, branch);
  const claimed = migrations.filter(({ state }) => state !== "pending" && state !== "conflict");
  assert.deepEqual([version, without(claimed.map(({ name }) => name), db.has)], [
    db.has.length,
    [],
  ]);
  assert.deepEqual(migrations.map(({ name }) => name), [
    ...db.has,
    ...without(branch.names, db.has),
  ]);
}

/** Does what the errors say, until the database has all of main. */
async function catchUp(team, db) {
  for (const branch of [...team.snapshots, team.main]) {
    await EVENTS.migrate(team, { db, branch, flag: true });
  }
  assert.deepEqual(without(team.main.names, db.has), []);
}

const OFTEN = ["write", "write", "write", "merge", "migrate", "migrate", "migrate"];
export const days = fc.array(
  fc.record({
    kind: oneOf(...Object.keys(EVENTS), ...OFTEN),
    db: fc.nat(2),
    branch: oneOf("main", "feature"),
    count: oneOf(1, 1, 2),
    flag: oneOf(true, true, false),
    dryRun: oneOf(false, false, false, true),
  }),
  { minLength: 15, maxLength: 35, size: "max" },
);

/** What events can lead to: the refusals, each by its remedy, and the successes. */
export const OUTCOMES =
  "--forget,--out-of-order,before the squash,out of order,redone,rolled back,squashed".split(",");

/**
 * Plays the events, and gives the outcomes that they reached. `open(folder)` gives empty databases,
 * each with its `address`, `column(sql)` and `tables()`.
 */
export async function play(events, open, squashFlags = []) {
  const reached = new Set();
  using folder = folderOf({ "main/.keep": "", "feature/.keep": "" });
  const dbs = (await open(folder)).map((db) => ({ ...db, has: [] }));
  const branchOf = (folder) => ({ folder, names: [], squashed: [], own: [] });
  const team = {
    ...{ folder, reached, squashFlags, clock: 0, snapshots: [] },
    main: branchOf("main"),
    feature: branchOf("feature"),
    run: (command, db, branch, ...flags) =>
      cliJson(command, db.address, folder.file(branch.folder), ...flags),
    refused({ error }, remedy) {
      assert.ok(error?.code === "history" && error.message.includes(remedy), error?.message);
      reached.add(remedy);
    },
  };
  EVENTS.write(team, { branch: team.main });
  EVENTS.merge(team);
  for (const { kind, ...drawn } of events) {
    const [db, branch] = [dbs[drawn.db % dbs.length], team[drawn.branch]];
    await EVENTS[kind](team, { ...drawn, db, branch });
    if (/migrate|rollback|ByHand/.test(kind)) await compare(team, db, branch);
  }
  for (const db of dbs) await catchUp(team, db).then(() => compare(team, db, team.main));
  return [...reached].sort();
}

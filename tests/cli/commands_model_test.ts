// Commands one after another on a folder and a database. The model is two numbers.
import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { pathToFileURL } from "node:url";
import fc from "fast-check";
import { assertFails, cli, cliJson, cliWith, counted, filesIn } from "../support/cli.ts";
import { folderOf } from "../support/files.ts";
import { asyncProperty } from "../support/property.ts";
import { columnIn, versionOf, withFile } from "./sqlite_files.ts";

const NAME = "my app.db";
const upTo = (count) => Array.from({ length: count }, (_, at) => at + 1);
const nameOf = (n) => `00${n}0_step`;
const sqlOf = (n) => `CREATE TABLE t${n} (x); PRAGMA synchronous = OFF`;

/** Each gets the state { files, version, exists, db, m }, and the step's choices. */
const ACTIONS = {
  add(it) {
    it.folder.write(`m/${nameOf(++it.files)}.sql`, sqlOf(it.files));
  },
  withdraw(it) {
    if (it.files > 1) Deno.removeSync(`${it.m}/${nameOf(it.files--)}.sql`);
  },
  async migrate(it, { stop, spelling, flag: dryRun, json, backsUp }) {
    const { files, version: from } = it;
    const target = stop === null ? files : stop % files + 1;
    const to = Math.max(from, target);
    const written = [target, nameOf(target), nameOf(target).slice(0, 4)][spelling];
    const copy = it.folder.file(`copy ${it.copies++}.db`);
    const args = ["migrate", it.address, it.m, ...stop === null ? [] : [`--to=${written}`]];
    args.push(...dryRun ? ["--dry-run"] : [], ...backsUp ? ["--backup", copy] : []);
    const backup = backsUp && it.exists && !dryRun && to > from ? copy : null;
    const applied = upTo(to).slice(from).map((n) => ({ index: n - 1, name: nameOf(n) }));
    const progress = [
      ...backup ? [`Backed up version ${from} to ${copy}`] : [],
      ...applied.map(({ index, name }) => `[${index + 1}/${to}] ${name}`),
    ];
    const what = counted(applied.length, "migration");
    const summary = [
      [
        from > files,
        `The database is at version ${from}, ahead of the folder, and was left alone.`,
      ],
      [from > target, `The database is at version ${from}, and migrations never go down.`],
      [from === to, `Nothing to apply: the database is at version ${from}.`],
      [dryRun, `Dry run: ${what} ran and rolled back. The database stays at version ${from}.`],
      [true, `Applied ${what}: version ${from} to ${to}.`],
    ].find(([holds]) => holds)[1];

    const { code, out, err } = await cli(...args, ...json ? ["--json"] : []);
    const report = { from, to, applied, ahead: from > files, dryRun, backup };
    if (json) assert.deepEqual([code, JSON.parse(out), err], [0, report, progress.join("\n")]);
    else assert.deepEqual([code, out, err], [0, [...progress, summary].join("\n"), ""]);
    assert.equal(existsSync(copy), backup !== null);
    if (backup) assert.equal(versionOf(copy), from);
    if (!dryRun) Object.assign(it, { version: to, exists: true });
  },
  async status({ files, version, exists, address, db, m, folder }, { flag: strict }) {
    const before = filesIn(folder.path).get(NAME);
    const args = ["status", address, m, ...strict ? ["--strict"] : []];
    const [pending, ahead] = [Math.max(files - version, 0), version > files];
    const sql = "SELECT applied_at FROM _evolvebox_history";
    const times = version > 0 ? columnIn(db, sql) : [];
    const migrations = upTo(Math.max(files, version)).map((n) => ({
      index: n - 1,
      name: nameOf(n),
      state: n > files ? "ahead" : n > version ? "pending" : "applied",
      appliedAt: times[n - 1] ?? null,
    }));
    const exit = strict && pending > 0 ? 1 : 0;
    const json = { exit, exists, version, pending, ahead, migrations, problem: null };
    assert.deepEqual(await cliJson(...args), json);
    const rows = migrations.map(({ index, state, name, appliedAt }) =>
      `${index + 1}  ${state.padEnd(8)}  ${name}  ${appliedAt ?? ""}`.trimEnd()
    );
    const summary = ahead ? "ahead of the folder" : pending ? `${pending} pending` : "up to date";
    const last = `${exists ? `Version ${version}` : `${db} does not exist yet`}: ${summary}.`;
    assert.deepEqual(await cliWith({ DATABASE_URL: address }, "status", m), {
      code: 0,
      out: [...rows, last].join("\n"),
      err: `Using DATABASE_URL: ${db}`,
    });
    assert.deepEqual(filesIn(folder.path).get(NAME), before);
  },
  async edit({ files, version, address, m, folder }, { stop }) {
    if (version === 0) return;
    const n = stop % Math.min(files, version) + 1;
    folder.write(`m/${nameOf(n)}.sql`, "SELECT 1");
    const { exit, migrations, problem } = await cliJson("status", address, m);
    assert.deepEqual([exit, migrations[n - 1].state, problem.code], [1, "conflict", "history"]);
    assert.ok((await cli("status", address, m)).out.endsWith(`.\n${problem.message}`));
    const copy = folder.file("never.db");
    const failure = await cliJson("migrate", address, m, "--backup", copy);
    assert.deepEqual(failure, { exit: 1, error: { ...problem, index: n - 1 } });
    assert.ok(!existsSync(copy));
    folder.write(`m/${nameOf(n)}.sql`, sqlOf(n));
  },
  async baseline({ files, version, exists, address, m }) {
    const args = ["baseline", address, m];
    if (!exists) return await assertFails(1, [...args, "--to", "1"], "does not exist");
    if (version >= files) return;
    if (version === 0) {
      assert.equal((await cli(...args, "--to", "0")).out, "Recorded version 0. Nothing was run.");
    }
    const recorded = `Recorded version ${files}, up to ${nameOf(files)}. Nothing was run.`;
    assert.equal((await cli(...args, "--to", String(files))).out, recorded);
    const undone = `Took back the baseline: version ${files} is now ${version}.`;
    assert.equal((await cli(...args, "--undo")).out, undone);
  },
};

const step = fc.noBias(fc.record({
  action: fc.constantFrom("add", "migrate", "migrate", ...Object.keys(ACTIONS)),
  stop: fc.option(fc.nat(9), { freq: 2 }),
  spelling: fc.nat(2),
  flag: fc.constantFrom(false, false, true),
  json: fc.boolean(),
  backsUp: fc.boolean(),
}));

asyncProperty("the commands agree with each other about a folder and its database", 15, [
  fc.noBias(fc.array(step, { minLength: 6, maxLength: 8 })),
  fc.constantFrom(String, (path) => pathToFileURL(path).href, (path) => `sqlite:${path}`),
  fc.boolean(),
], async (steps, spell, isInWalMode) => {
  using folder = folderOf();
  const [db, m] = [folder.file(NAME), folder.file("m")];
  if (isInWalMode) withFile(db, (db) => db.exec("PRAGMA journal_mode = WAL"));
  const state = { folder, db, m, address: spell(db), files: 0, version: 0, copies: 0 };
  state.exists = isInWalMode;
  ACTIONS.add(state);
  ACTIONS.add(state);
  for (const step of steps) {
    await ACTIONS[step.action](state, step);
    assert.equal(existsSync(db), state.exists);
    if (state.exists) assert.equal(versionOf(db), state.version);
  }
});

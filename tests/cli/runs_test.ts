// What `migrate` and `status` pass on to the runner, and what they print of a run.
import assert from "node:assert/strict";
import fc from "fast-check";
import { readMigrations } from "@evolvebox/core/folder";
import { migrate } from "../../src/migrate/mod.ts";
import { cli, cliJson } from "./support.ts";
import { folderOf, memory, PARENTS, pragma, snapshot, tables } from "../migrate/support.ts";
import { asyncProperty } from "../support/property.ts";
import { assertMentions } from "../support/wording.ts";
import { beforeEachClose, counted, look, oneOf, upTo } from "./command_line_support.ts";

/** Some option decides what becomes of each. */
const STEPS = ["DELETE FROM owner", "INSERT INTO pet VALUES (30, 9)", "DROP TABLE owner", "fails"];

asyncProperty("migrate does what the library does with the same options", 40, [
  oneOf(...STEPS),
  fc.record({
    commit: oneOf("once", "each"),
    foreignKeys: oneOf("auto", "keep", "check", "off"),
    historyTable: oneOf("ours"),
    enforceCompatibility: oneOf(true),
  }, { requiredKeys: [] }),
], async (sql, options) => {
  using folder = folderOf({ "1_a.sql": PARENTS, "2_b.sql": sql });
  const stateOf = (db) => [pragma(db, "user_version"), tables(db), snapshot(db).rows.at(-1)];
  using db = memory();
  let expected, state;
  try {
    const report = migrate(db, readMigrations(folder.path), { ...options });
    expected = { exit: 0, ...report, dryRun: false, backup: null };
  } catch ({ code, message, index, line }) {
    expected = { exit: 1, error: JSON.parse(JSON.stringify({ code, message, index, line })) };
  }
  const flags = Object.entries(options).map(([key, value]) =>
    `--${key.replace(/[A-Z]/, "-$&").toLowerCase()}${value === true ? "" : `=${value}`}`
  );
  using _ = beforeEachClose((db) => state = stateOf(db));
  assert.deepEqual(await cliJson("migrate", ":memory:", folder.path, ...flags), expected);
  assert.deepEqual(state, stateOf(db));
});

asyncProperty("repeatable migrations are pending until they have run as they now are", 10, [
  fc.noBias(
    fc.array(fc.tuple(fc.boolean(), fc.subarray(["R__a", "R__b"])), { minLength: 2, maxLength: 3 }),
  ),
], async (rounds) => {
  using folder = folderOf({ "m/V1__step.sql": "PRAGMA synchronous = OFF" });
  const args = [folder.file("a.db"), folder.file("m")];
  await cli("migrate", ...args);
  let version = 1;
  for (const [round, [adds, due]] of rounds.entries()) {
    const to = version + Number(adds);
    if (adds) folder.write(`m/V${to}__step.sql`, "SELECT 1");
    for (const name of due) folder.write(`m/${name}.sql`, `SELECT ${round}`);
    const { exit, pending, repeatables } = await cliJson("status", ...args, "--strict");
    const count = due.length + Number(adds);
    assert.deepEqual([exit, pending, repeatables], [Number(count > 0), count, due[0] && due]);
    assert.deepEqual(
      (await cli("status", ...args)).out.split("\n").slice(to, -1),
      due.map((name) => `R  pending   ${name}`),
    );
    if (count === 0) continue;

    const started = [
      ...adds ? [`[${to}/${to}] V${to}__step`] : [],
      ...due.map((name) => `[repeatable] ${name}`),
    ];
    const output = (applied, repeated) =>
      [...started, ...adds ? [applied] : [], ...due[0] ? [repeated] : []].join("\n");
    const what = counted(due.length, "repeatable migration");
    assert.equal(
      (await cli("migrate", ...args, "--dry-run")).out,
      output(
        `Dry run: 1 migration ran and rolled back. The database stays at version ${version}.`,
        `Dry run: ${what} ran and rolled back.`,
      ),
    );
    const copy = folder.file(`${round}.db`);
    assert.equal(
      (await cli("migrate", ...args, "--backup", copy)).out,
      `Backed up version ${version} to ${copy}\n` +
        output(`Applied 1 migration: version ${version} to ${to}.`, `Ran ${what}.`),
    );
    version = to;
  }
});

asyncProperty("a long conversion gets a line as it enters each tenth", 10, [
  fc.array(fc.uniqueArray(fc.integer({ min: 1, max: 200 }), { minLength: 8 }), {
    minLength: 2,
    maxLength: 2,
  }),
], async (conversions) => {
  using folder = folderOf();
  const lines = conversions.flatMap((counts, at) => {
    counts = counts.toSorted((a, b) => a - b);
    // As recordMigration does, without its megabyte for each report.
    folder.write(
      `${at}_a.js`,
      `import { selfContained } from "${import.meta.resolve("../../src/migrate/core/entry.ts")}";
      export default selfContained((db, report) => [${counts}].forEach((n) => report(n, 200)));`,
    );
    const head = `[${at + 1}/2] ${at}_a`;
    const tenths = Map.groupBy(counts, (count) => Math.floor(count / 20)).values();
    return [head, ...tenths.map(([first]) => `${head}: ${first} of 200 records`)];
  });
  const { out } = await cli("migrate", ":memory:", folder.path);
  assert.deepEqual(out.split("\n").slice(0, -1), lines);
});

asyncProperty("status lists what only the database has, with its numbers aligned", 10, [
  oneOf(0, 1, 9, 10),
  oneOf(0, 0, 1, 2),
  fc.boolean(),
], async (files, more, isNamed) => {
  // A list with no name at all keeps no history.
  const nameOf = (n) => n <= Math.max(files, 1) || isNamed ? `${n}_a` : undefined;
  using folder = folderOf({ "m/.keep": "" });
  for (const n of upTo(files)) folder.write(`m/${nameOf(n)}.sql`, "SELECT 1");
  const [args, count] = [[folder.file("a.db"), folder.file("m")], files + more];
  look(args[0], (db) => {
    db.exec("PRAGMA synchronous = OFF");
    migrate(db, upTo(count).map((n) => ({ name: nameOf(n), sql: "SELECT 1" })));
  });
  const { exit, ahead, migrations } = await cliJson("status", ...args, "--strict");
  assert.deepEqual([exit, ahead, migrations.length], [0, more > 0, count]);
  const rows = migrations.map(({ appliedAt, ...rest }, index) => {
    const [name = null, state] = [nameOf(index + 1), index < files ? "applied" : "ahead"];
    assert.deepEqual(rest, { index, name, state });
    const number = `${index + 1}`.padStart(`${count}`.length);
    return `${number}  ${state.padEnd(8)}  ${name ?? "(unnamed)"}  ${appliedAt}`;
  });
  const last = `Version ${count}: ${more > 0 ? "ahead of the folder" : "up to date"}.`;
  assert.equal((await cli("status", ...args)).out, [...rows, last].join("\n"));
  assert.equal(
    (await cli("migrate", ...args)).out,
    more > 0
      ? `The database is at version ${count}, ahead of the folder, and was left alone.`
      : `Nothing to apply: the database is at version ${count}.`,
  );
});

asyncProperty("a target is a name, else a version, else a number that one file has", 25, [
  fc.noBias(fc.subarray(["0_é", "01_a", "2_b", "2_c", "04_d", "15_e", "15_f"], { minLength: 1 })),
  fc.noBias(fc.nat(8)),
], async (names, padding) => {
  // Past nine files, a version has two digits.
  names = [...names, ...upTo(padding).map((n) => `${100 + n}_z`)];
  using folder = folderOf(Object.fromEntries(names.map((name) => [`${name}.sql`, ""])));
  const count = `${names.length}`;
  for (const target of ["0", "01", "2", "04", "15", "1.0", "+1", count, "0_e\u0301"]) {
    const found = names.filter((name) => `${name}_`.startsWith(`${target.normalize()}_`));
    const { exit, checked, error } = await cliJson("check", folder.path, "--since", target);
    if (`${Number(target)}` === target && target <= names.length) {
      assert.equal(checked, names.length - target);
    } else if (found.length === 1) {
      assert.equal(checked, names.length - names.indexOf(found[0]) - 1);
    } else {
      const reason = found[0] ? `${found.join(" and ")} share it` : `no version from 0 to ${count}`;
      assertMentions(error.message, target, reason);
      assert.equal(exit, 2);
    }
  }
});

asyncProperty("a migration is unwritten while it has new's comment and no statement", 25, [
  fc.noBias(
    fc.subarray(["/* a */", ";", "-- Write the migration's SQL here.", "SELECT 1;", "-- b"]),
  ),
  oneOf("1", "2"),
], async (lines, target) => {
  using folder = folderOf({ "1_a.js": "export default () => {};", "2_b.sql": lines.join("\n") });
  const { out, err } = await cli("migrate", ":memory:", folder.path, "--to", target, "--json");
  const [isEmpty, line] = [!lines.includes("SELECT 1;"), lines.findIndex((it) => /Write/.test(it))];
  if (isEmpty && line >= 0 && target === "2") {
    const { message, ...rest } = JSON.parse(out).error;
    assertMentions(message, "2_b", "no SQL yet", "would never run", "apply it empty");
    return assert.deepEqual([rest, err], [{ code: "invalid", index: 1, line: line + 1 }, ""]);
  }
  const second = target === "2" ? `\n[2/2] 2_b${isEmpty ? " (no statement)" : ""}` : "";
  assert.equal(err, `[1/${target}] 1_a${second}`);
});

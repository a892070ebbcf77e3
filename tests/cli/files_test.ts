// What the commands do to a SQLite file and those beside it: reading, backing up, stored records.
import assert from "node:assert/strict";
import { existsSync, realpathSync } from "node:fs";
import { basename, dirname } from "node:path";
import { DatabaseSync } from "node:sqlite";
import fc from "fast-check";
import { t } from "../../mod.ts";
import { runCli } from "../../src/cli/run.ts";
import { saveRecords } from "../../src/records/mod.ts";
import { cli, cliJson, filesIn, PETS } from "./support.ts";
import { column, folderOf, pragma } from "../migrate/support.ts";
import { pages, rowsOf } from "../records/support.ts";
import { asyncProperty } from "../support/property.ts";
import { assertMentions } from "../support/wording.ts";
import {
  assertFails,
  beforeEachClose,
  counted,
  look,
  oneOf,
  replaced,
} from "./command_line_support.ts";

/** A journal mode, the files that are left beside the database, and whether it needs recovery. */
const LEFT_BEHIND = [
  ["wal", [], false],
  ["wal", ["-wal", "-shm"], false],
  ["wal", ["-wal"], true],
  ["delete", [], false],
  ["delete", ["-journal"], true],
];

asyncProperty("status sees what was committed before a crash, and changes no file", 4, [
  fc.integer({ min: 1, max: 99 }),
  oneOf("a.db", "a #1?%41.db"),
], async (version, name) => {
  for (const [mode, suffixes, needsRecovery] of LEFT_BEHIND) {
    using folder = folderOf({ "m/.keep": "", "crashed/.keep": "" });
    const [live, crashed] = [folder.file("live.db"), folder.file(`crashed/${name}`)];
    look(live, (db) => {
      db.exec(`PRAGMA synchronous = OFF; PRAGMA journal_mode = ${mode}; CREATE TABLE t (x);
        PRAGMA user_version = ${version}`);
      if (suffixes.length === 0) db.exec("PRAGMA wal_checkpoint");
      else {
        // A cache this small writes the open transaction to the file.
        db.exec(`PRAGMA cache_size = 2; BEGIN; DROP TABLE t; PRAGMA user_version = 100;
          CREATE TABLE big AS SELECT zeroblob(100000)`);
      }
      for (const suffix of ["", ...suffixes]) Deno.copyFileSync(live + suffix, crashed + suffix);
    });
    Deno.symlinkSync(crashed, folder.file("link.db"));
    const before = filesIn(dirname(crashed));
    let read;
    using _ = beforeEachClose((db) => {
      read = db.location();
      if (!needsRecovery) assert.throws(() => db.exec("CREATE TABLE u (x)"), /readonly/);
    });
    const found = await cliJson("status", folder.file("link.db"), folder.file("m"));
    assert.deepEqual([found.version, filesIn(dirname(crashed))], [version, before]);
    if (!needsRecovery) assert.equal(read, realpathSync(crashed));
    else assert.ok(basename(dirname(read)).startsWith("evolvebox-") && !existsSync(dirname(read)));
  }
});

const timeouts = oneOf(undefined, 0, 1234, 2 ** 31 - 1, 2 ** 40);
const timeoutFlags = (timeout) => timeout === undefined ? [] : [`--timeout=${timeout}`];
const waitOf = (timeout = 30_000) => Math.min(timeout, 2 ** 31 - 1);

asyncProperty("a backup is whole or absent, and no easier to read than its database", 12, [
  oneOf(0o600, 0o640, 0o700),
  timeouts,
  oneOf("", "?mode=rw", "?mode=ro"),
], async (mode, timeout, query) => {
  using folder = folderOf({
    "m/1_a.sql": 'INSERT INTO t VALUES ("on")',
    "text.db": "no".repeat(99),
  });
  const [path, copy, m] = ["a.db", "b.db", "m"].map(folder.file);
  {
    // As an old SQLite wrote it.
    using db = new DatabaseSync(path, { enableDoubleQuotedStringLiterals: true });
    db.exec(
      'PRAGMA synchronous = OFF; CREATE TABLE t (x CHECK (x <> "off")); INSERT INTO t VALUES (7)',
    );
  }
  Deno.chmodSync(path, mode);
  const args = ["migrate", `file:${path}${query}`, m, "--backup", copy, ...timeoutFlags(timeout)];
  const names = () => [...filesIn(folder.path).keys()].sort();
  {
    const { prepare } = DatabaseSync.prototype;
    using _ = replaced(DatabaseSync.prototype, {
      prepare(sql) {
        if (sql.startsWith("VACUUM")) throw new Error("the disk is full");
        return prepare.call(this, sql);
      },
    });
    await assertFails(1, args, `Cannot back up to ${copy}: the disk is full. Nothing was migrated`);
    assert.deepEqual(names(), ["a.db", "text.db"]);
  }
  const waits = [];
  using _ = beforeEachClose((db) => waits.push(pragma(db, "busy_timeout")));
  const { code } = await cli(...args, "--double-quoted-strings");
  assert.deepEqual([code, waits.length, waits[1]], [
    Number(query === "?mode=ro"),
    3,
    waitOf(timeout),
  ]);
  assert.deepEqual([names(), Deno.statSync(copy).mode & 0o777], [
    ["a.db", "b.db", "text.db"],
    mode & 0o666,
  ]);
  assert.deepEqual(look(copy, (db) => column(db, "SELECT x FROM t")), [7]);

  await assertFails(1, ["status", folder.file("text.db"), m], "not a SQLite database");
  await assertFails(1, ["status", folder.file("text.db/a.db"), m], "the folder", "may not be read");
  await assertFails(
    1,
    ["migrate", folder.file("a".repeat(300)), m],
    "Cannot open",
    "unable to open",
  );
  await assertFails(1, ["status", `file:${path}2?mode=ro`, m], `${path}2: it does not exist`);
});

function databaseWith(folder, sets) {
  look(folder.file("a.db"), (db) => {
    db.exec("PRAGMA synchronous = OFF");
    for (const [name, records] of Object.entries(sets)) saveRecords(db, name, records);
  });
  return folder.file("a.db");
}

const Tree = t.struct({
  'a "name"': t.string,
  leaves: t.box(t.slice(t.option(t.lazy(() => Tree)))),
});
const { tree } = fc.letrec((tie) => ({
  tree: fc.record({
    'a "name"': fc.string(),
    leaves: fc.array(fc.option(tie("tree"), { maxDepth: 2 }), { maxLength: 3 }),
  }),
}));

asyncProperty("records prints JSON even where the engine's own runs out of stack", 10, [
  fc.array(tree, { minLength: 1, maxLength: 3 }),
  timeouts,
], async (trees, timeout) => {
  using folder = folderOf(PETS);
  const path = databaseWith(folder, { numbers: rowsOf(t.u8, [1]), trees: rowsOf(Tree, trees) });
  const args = ["records", path, "trees", ...timeoutFlags(timeout)];
  const expected = { code: 0, out: trees.map((it) => JSON.stringify(it)).join("\n"), err: "" };
  const { stringify } = JSON;
  const failingWith = (error) =>
    replaced(JSON, {
      stringify(value, ...rest) {
        if (value?.leaves) throw error;
        return stringify(value, ...rest);
      },
    });
  {
    let state;
    using _stack = failingWith(new RangeError("Maximum call stack size exceeded"));
    using _close = beforeEachClose((db) => state = [pragma(db, "busy_timeout"), db.isTransaction]);
    for (const more of [[], ["--json"]]) assert.deepEqual(await cli(...args, ...more), expected);
    assert.deepEqual(state, [waitOf(timeout), true]);
  }
  {
    using _ = failingWith("no stack");
    assert.deepEqual(await cliJson(...args), {
      exit: 1,
      error: { code: "failed", message: "no stack" },
    });
  }

  const { sets: [numbers, all] } = await cliJson("records", path);
  assert.deepEqual([numbers.type, numbers.schema.types.length], ["u8", 1]);
  assert.deepEqual(await cli("records", path), {
    code: 0,
    out: `"numbers": 1 record in ${numbers.size} bytes. u8\n` +
      `"trees": ${counted(trees.length, "record")} in ${all.size} bytes. ${all.type}`,
    err: "",
  });
});

/** A change to a stored set, what printing it then says, and what the list says. */
const DAMAGE = [
  ["format = 2", "format version 2 is newer", "Cannot read it: "],
  ["type = '{}'", "type is not valid", "Cannot read it: "],
  [`type = json_set(type, '$.root', 'u8', '$.types', json('[]'))`, "its type is no slice", ". u8"],
  ["length = length + 1", "damaged", ". u8"],
];

asyncProperty("records says what is wrong with a set, and prints none of it", 12, [
  oneOf(...DAMAGE),
  fc.stringMatching(/^\w+$/),
], async ([change, printed, listed], name) => {
  using folder = folderOf({ "text.db": "no".repeat(99) });
  const path = databaseWith(folder, { [`set ${name}`]: rowsOf(t.u8, [1, 2]) });
  look(
    path,
    (db) => db.exec(`PRAGMA synchronous = OFF; UPDATE _evolvebox_record_sets SET ${change}`),
  );
  const { code, out, err } = await cli("records", path, `set ${name}`);
  assert.deepEqual([code, out], [1, ""]);
  assertMentions(err, "Cannot print ", name, printed);
  assertMentions((await cli("records", path)).out, name, listed);
  await assertFails(1, ["records", folder.file("text.db")], "Cannot list the records: ");
});

asyncProperty("records prints a chunk at a time, until nobody reads", 2, [
  fc.integer({ min: 17, max: 20 }),
], async (count) => {
  using folder = folderOf();
  const records = pages(0, count);
  const path = databaseWith(folder, { pages: records });
  const lines = records.toJSON().map((page) => JSON.stringify(page));
  for (const isRead of [true, false]) {
    const writes = [];
    const log = (text) => Promise.resolve(writes.push(text) > 0 && isRead);
    assert.equal(await runCli(["records", path, "pages"], { log, error: assert.fail }), 0);
    const printed = writes.join("\n").split("\n");
    assert.deepEqual(
      [writes.length, printed],
      isRead ? [2, lines] : [1, lines.slice(0, printed.length)],
    );
  }
});

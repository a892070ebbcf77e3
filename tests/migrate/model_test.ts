import { deepEqual, ok } from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import fc from "fast-check";
import { migrate, MigrationError } from "../../mod.ts";
import { column, isFullRun, PARENTS, pragma, tables } from "../support/databases.ts";
import { folderOf } from "../support/files.ts";
import { rarely } from "../support/property.ts";
import { parameters } from "../support/runs.ts";

const RUNS = 60;

// An item is an entry that logs its id when it runs, and whose kind says what else it does. The
// model holds the items of the program's list, and those that the database must have.

const EXTRA_SQL = {
  "throws": "INSERT INTO nowhere VALUES (1);",
  "rollback": "ROLLBACK;",
  "sets version": "PRAGMA user_version = 99;",
  "orphans": "PRAGMA foreign_keys = OFF; DELETE FROM owner;",
  "commits": "COMMIT;",
};
const REBUILD = `CREATE TABLE fresh (id INTEGER PRIMARY KEY, name TEXT);
  INSERT INTO fresh SELECT * FROM owner; DROP TABLE owner; ALTER TABLE fresh RENAME TO owner;`;

function toMigration(item, reformat, fault) {
  const name = item.named ? `m${item.id}` : undefined;
  let sql = `INSERT INTO log VALUES (${item.id}${item.edited ? " + 0" : ""});`;
  if (item.kind === "rebuild" || item.kind === "function") sql += REBUILD;
  if (item.kind === "wrapped") sql = `BEGIN; ${sql} COMMIT;`;
  if (fault) sql += EXTRA_SQL[fault];
  if (reformat) sql = `-- again\r\n${sql.replaceAll(" ", " /* ; */\r\n ")}`;
  if (item.kind !== "function") return { name, sql };
  const run = (db) => db.exec(sql);
  return name ? { name, run } : run;
}

/** The list that a run is given, and whether it contradicts what is applied. */
function listFor(model, { older, tamper }) {
  const list = model.list.slice(0, Math.max(model.list.length - older, 0));
  // Only a name promises that a change is noticed.
  const guarded = model.applied.filter((item) => item.named && list.includes(item));
  if (!tamper || guarded.length === 0) return { list, conflict: undefined };
  const item = guarded[tamper.at % guarded.length];
  const at = list.indexOf(item);
  const stranger = { id: -1, kind: "plain", named: true };
  if (tamper.kind === "edit" && item.kind !== "function") list[at] = { ...item, edited: true };
  else if (tamper.kind === "remove") list[at] = stranger;
  else if (tamper.kind === "swap" && at + 1 < list.length) list.splice(at, 2, list[at + 1], item);
  else list.splice(at, 0, stranger);
  return { list, conflict: at };
}

/** What a run must report, and how many entries it must leave applied. */
function predict(from, to, list, dryRun, fault) {
  const failure = (code, index) => ({ outcome: { code, index }, version: from });
  if (fault?.kind === "throws") return failure("failed", fault.at);
  if (fault?.kind === "orphans") return failure("foreign-key", to - from === 1 ? from : undefined);
  if (fault) {
    const isSent = list[fault.at].kind === "function" && fault.kind !== "sets version";
    return failure(isSent ? "failed" : "invalid", fault.at);
  }
  const end = Math.max(from, to);
  const applied = list.map((_, index) => index).slice(from, end);
  return {
    outcome: { from, to: end, applied, ahead: from > list.length },
    version: dryRun ? from : end,
  };
}

const reached = new Set<string>();

function migrateBoth(model, { db }, run) {
  const { list, conflict } = listFor(model, run);
  const from = model.applied.length;
  const to = Math.max(list.length - run.stopShort, 0);
  let fault = run.fault && to > from && conflict === undefined
    ? { kind: run.fault.kind, at: from + run.fault.at % (to - from) }
    : undefined;
  // SQL's own COMMIT is absorbed, and applied with the entry. The "wrapped" kind covers that.
  if (fault?.kind === "commits" && list[fault.at].kind !== "function") fault = undefined;

  const expected = conflict === undefined
    ? predict(from, to, list, run.dryRun, fault)
    : { outcome: { code: "history", index: conflict }, version: from };
  const migrations = list.map((item, at) =>
    toMigration(item, run.reformat, at === fault?.at ? fault.kind : undefined)
  );
  let outcome;
  try {
    const report = migrate(db, migrations, {
      to: run.stopShort ? to : undefined,
      dryRun: run.dryRun,
    });
    outcome = { ...report, applied: report.applied.map(({ index }) => index) };
    reached.add(report.ahead ? "ahead" : report.applied.length > 0 ? "applied" : "up to date");
  } catch (error) {
    if (!(error instanceof MigrationError)) throw error;
    outcome = { code: error.code, index: error.index };
    reached.add(error.code);
  }
  deepEqual(outcome, expected.outcome);
  if (expected.version > from) {
    model.applied = list.slice(0, expected.version);
    model.hasHistory ||= list.some(({ named }) => named);
  }
}

function compare({ applied, hasHistory }, { db }) {
  const history = tables(db).includes("_evolvebox_history")
    ? column(db, "SELECT name FROM _evolvebox_history ORDER BY version")
    : undefined;
  deepEqual({
    version: pragma(db, "user_version"),
    log: column(db, "SELECT id FROM log"),
    history,
    pets: column(db, "SELECT pet.id FROM pet JOIN owner ON owner.id = pet.owner"),
    settings: [pragma(db, "foreign_keys"), pragma(db, "busy_timeout"), db.isTransaction],
  }, {
    version: applied.length,
    log: applied.map(({ id }) => id),
    history: hasHistory ? applied.map(({ id, named }) => named ? `m${id}` : null) : undefined,
    pets: [10, 20],
    settings: [1, 0, false],
  });
}

function open(path) {
  const db = new DatabaseSync(path);
  // The model kills no process, so it need not wait for the disk.
  db.exec("PRAGMA synchronous = OFF");
  return db;
}

function command(label, act) {
  return {
    check: () => true,
    run(model, real) {
      act(model, real);
      compare(model, real);
    },
    toString: () => label,
  };
}

const append = fc.array(
  fc.record({
    kind: fc.constantFrom("plain", "wrapped", "rebuild", "function"),
    named: fc.boolean(),
  }),
  { minLength: 1, maxLength: 3 },
).map((items) =>
  command(`append ${JSON.stringify(items)}`, ({ list }) => {
    for (const item of items) list.push({ ...item, id: list.length });
  })
);

const run = fc.record({
  older: rarely(fc.nat(3), 0),
  stopShort: rarely(fc.nat(2), 0),
  dryRun: rarely(fc.boolean(), false),
  reformat: fc.boolean(),
  fault: rarely(
    fc.record({ kind: fc.constantFrom(...Object.keys(EXTRA_SQL)), at: fc.nat(5) }),
    undefined,
  ),
  tamper: rarely(
    fc.record({ kind: fc.constantFrom("edit", "remove", "swap", "insert"), at: fc.nat(5) }),
    undefined,
  ),
}).map((run) =>
  command(`migrate ${JSON.stringify(run)}`, (model, real) => migrateBoth(model, real, run))
);

const reopen = fc.constant(command("reopen", (_, real) => {
  real.db.close();
  real.db = open(real.path);
}));

Deno.test("migrate agrees with its model over lists, failures, reopenings and older lists", () => {
  const commands = fc.commands([append, append, run, run, run, reopen], {
    maxCommands: 20,
    size: "max",
  });
  fc.assert(
    fc.property(commands, fc.constantFrom("delete", "wal"), (commands, mode) => {
      using folder = folderOf();
      const real = { path: folder.file("a.db"), db: open(folder.file("a.db")) };
      try {
        real.db.exec(`PRAGMA journal_mode = ${mode}; CREATE TABLE log (id); ${PARENTS}`);
        fc.modelRun(
          () => ({ model: { list: [], applied: [], hasHistory: false }, real }),
          commands,
        );
      } finally {
        real.db.close();
      }
    }),
    parameters(RUNS),
  );
  const outcomes = [
    "applied",
    "up to date",
    "ahead",
    "failed",
    "invalid",
    "history",
    "foreign-key",
  ];
  if (isFullRun(RUNS)) {
    for (const outcome of outcomes) ok(reached.has(outcome), `never: ${outcome}`);
  }
});

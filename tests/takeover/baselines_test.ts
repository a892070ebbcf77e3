// Baselines, runs and another tool in any order. The model is the table of options in
// docs/moving-from-another-tool.md, and says of each call what it reports or why it is refused.
import assert from "node:assert/strict";
import fc from "fast-check";
import { baseline, migrate } from "../../mod.ts";
import { memory, pragma, tables } from "../support/databases.ts";
import { property } from "../support/property.ts";
import { oneOf } from "../support/rows.ts";
import { known } from "./known_tables.ts";
import {
  assertStopped,
  entriesOf,
  NEEDS_BASELINE,
  OVERRULE,
  recorded,
  stepsFrom,
  TAKE_OVER,
} from "./support.ts";

const STEPS = stepsFrom(1), LIST = entriesOf(STEPS).map(({ name }) => ({ name, sql: "" }));
const HISTORY = { code: "history" };

/** Each call gives the versions that it goes from and to, or `{ refusal }`. */
class Model {
  hasHistory = false;
  hasRun = false;
  /** The version below which nothing can be taken back. */
  fixed = 0;
  /** How many of the other tool's rows no longer count. */
  overruled = 0;

  /** `theirs` is how many migrations the other tool has recorded, if it has a table. */
  constructor(version, theirs) {
    Object.assign(this, { version, theirs });
  }

  get speaks() {
    return this.theirs > this.overruled;
  }

  /** Where the other tool's table leads from `version`. */
  #follow(version) {
    if (!this.speaks || this.theirs <= version) return { to: version };
    if (version >= this.overruled) return { to: this.theirs };
    return { refusal: [{ ...HISTORY, index: version }, `but not migration ${version + 1} `] };
  }

  #consult() {
    if (this.hasHistory || !this.speaks || this.theirs >= this.version) {
      return this.#follow(this.version);
    }
    const doubt = `user_version is ${this.version}, but its table d1_migrations does not show`;
    return { refusal: [NEEDS_BASELINE, doubt, "may count something else", OVERRULE] };
  }

  #record(to) {
    const from = this.version;
    if (!this.hasHistory) this.fixed = Math.min(from, to);
    Object.assign(this, { version: to, hasHistory: true });
    return { from, to };
  }

  migrate(target) {
    const { to: from, refusal } = this.#consult();
    if (refusal) return { refusal };
    this.hasHistory ||= Math.max(from, target) > this.version;
    this.version = Math.max(from, target);
    if (target > from) Object.assign(this, { hasRun: true, fixed: target });
    return { from, to: this.version };
  }

  read() {
    if (this.theirs === undefined && this.version === 0 && !this.hasHistory) {
      return { refusal: [NEEDS_BASELINE, "no table of a known tool"] };
    }
    const { to, refusal } = this.#consult();
    return refusal ? { refusal } : this.#record(to);
  }

  set(to, force) {
    const start = `Cannot set a baseline at version ${to}: `;
    if (this.hasHistory ? to < this.fixed : to < this.version && !force) {
      const remedy = this.hasHistory ? "Only what a baseline recorded" : "use `force` (--force)";
      return { refusal: [HISTORY, start, `already reached ${this.version}. `, remedy] };
    }
    if (this.speaks && !force) {
      const { to: shown, refusal } = this.#follow(Math.min(this.version, to));
      if (refusal) return { refusal };
      if (shown > to || (shown < to && !this.hasRun)) {
        const index = Math.min(shown, to);
        const [has, fate] = shown > to ? ["has", "run again"] : ["has not", "never run"];
        const reason = `by its table d1_migrations, Wrangler ${has} applied migration ${
          index + 1
        } `;
        return {
          refusal: [{ ...HISTORY, index }, start + reason, fate, "Leave out `to`", OVERRULE],
        };
      }
    }
    if (this.theirs > to) this.overruled = Math.max(this.overruled, this.theirs);
    return this.#record(to);
  }

  undo() {
    const { version: from, fixed: to, hasHistory, hasRun } = this;
    if (!hasHistory || (to === from && from > 0)) {
      const reason = hasRun ? [`migration ${from} `, "applied on top"] : ["history shows none"];
      return { refusal: [HISTORY, "Cannot take back a baseline: ", ...reason] };
    }
    this.version = to;
    if (to === 0) Object.assign(this, { hasHistory: false, overruled: 0 });
    return { from, to };
  }
}

const call = fc.record({
  kind: oneOf("set", "set", "set", "read", "migrate", "undo", "tool"),
  to: oneOf(0, 1, 2, 3, 4, 5),
  force: fc.boolean(),
  // A database that is restored from a dump has its history, and has lost its user_version.
  isRestored: oneOf(false, false, false, true),
});

property("each call moves the version as documented, or says why not and changes nothing", 35, [
  oneOf(0, 0, 0, 1, 3, 5),
  oneOf(undefined, 0, 1, 2, 3, 4),
  oneOf(undefined, undefined, undefined, "ours"),
  fc.noBias(fc.array(call, { minLength: 3, maxLength: 8 })),
], (userVersion, theirs, historyTable, calls) => {
  const record = (from, to) => recorded(known("Wrangler"), STEPS.slice(from, to));
  using db = memory(
    `PRAGMA user_version = ${userVersion}; ${theirs >= 0 ? record(0, theirs) : ""}`,
  );
  const model = new Model(historyTable ? 0 : userVersion, theirs);
  for (const { kind, to, force, isRestored } of calls) {
    if (kind === "tool") {
      if (model.theirs < STEPS.length) db.exec(record(model.theirs, ++model.theirs));
      continue;
    }
    const options =
      { set: { to, force }, undo: { undo: true }, migrate: { ...TAKE_OVER, to } }[kind];
    const act = () =>
      (kind === "migrate" ? migrate : baseline)(db, LIST, { ...options, historyTable });
    const losesVersion = isRestored && model.hasHistory && !historyTable && kind !== "migrate";
    const { refusal, ...expected } = model[kind](to, force);
    if (refusal) {
      assertStopped(db, act, ...refusal);
      continue;
    }
    if (losesVersion) db.exec("PRAGMA user_version = 0");
    if (losesVersion && kind !== "undo") expected.from = 0;
    const report = act();
    assert.deepEqual({ from: report.from, to: report.to }, expected);
    assert.equal(pragma(db, "user_version"), historyTable ? userVersion : model.version);
    assert.equal(tables(db).includes(historyTable ?? "_evolvebox_history"), model.hasHistory);
  }
});

Deno.test("a baseline keeps no row that the list contradicts", () => {
  using db = memory();
  baseline(db, LIST, { to: 4 });
  const edited = LIST.with(2, { ...LIST[2], sql: "SELECT 1" });
  assertStopped(db, () => baseline(db, edited, { to: 3 }), { ...HISTORY, index: 2 }, "was edited");
  assert.equal(baseline(db, edited, { to: 2 }).to, 2);
});

Deno.test("a list without names has a baseline that only force lowers", () => {
  const list = LIST.map(({ sql }) => ({ sql }));
  using db = memory();
  baseline(db, list, { to: 3 });
  assertStopped(db, () => baseline(db, list, { to: 2 }), HISTORY, "reached 3", "--force");
  baseline(db, list, { to: 2, force: true });
  assert.deepEqual([pragma(db, "user_version"), tables(db)], [2, []]);
});

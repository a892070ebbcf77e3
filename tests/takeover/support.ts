import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import fc from "fast-check";
import { baseline, migrate, MigrationError } from "../../mod.ts";
import { snapshot } from "../support/databases.ts";
import { oneOf } from "../support/rows.ts";
import { assertRefused } from "../support/wording.ts";

export const TAKE_OVER = { takeOver: true };
export const NEEDS_BASELINE = { code: "needs-baseline" };
export const BY_HAND = "use baseline with `to` (--to) to say which";
export const OVERRULE = "use baseline with `to` and `force` (--to, --force)";

/** The first number of a list. From eight digits on, a number is a time, and so is its own list's. */
export const [small, time] = [oneOf(1, 8, 9_999_990), oneOf(10_000_000, 20240101120000)];
export const first = fc.oneof(small, time);
export const isTime = (number) => String(number).length >= 8;

/** Five migrations with numbers from `first`, named as `tool` names them. */
export function stepsFrom(first, { tool, title = "step" } = {}) {
  return [0, 1, 2, 3, 4].map((at) => step(first + at, title + at, tool));
}

export function step(number, title, tool) {
  const name = tool === "Flyway" ? `V${number}__${title}` : `${number}_${title}`;
  return { number, title, name, sql: `CREATE TABLE "t${name}" (x text)` };
}

export const entriesOf = (steps) => steps.map(({ name, sql }) => ({ name, sql }));
export const sha256 = (text) => createHash("sha256").update(text).digest("hex");

/** A row as known_tables.ts writes them, with the values of one step. */
export function rowOf(row, { number, title, name, sql = "" } = {}) {
  const fill = (mark) => ({ "#": number, "%": title, "@": name }[mark] ?? sha256(sql));
  return Object.fromEntries(
    row.split(" ").map((cell) => {
      const [column, value = "x"] = cell.split("=");
      return [column, value.replace(/[#%@$]/g, fill) || null];
    }),
  );
}

/** The SQL that gives a table these rows, which are objects, and makes it if it is missing. */
export function insert(table, rows, columns = Object.keys(rows[0])) {
  const quoted = `"${table.replace(".", '"."')}"`;
  const valuesOf = (row) =>
    columns.map((it) => (row[it] ?? null) === null ? "NULL" : `'${row[it]}'`);
  return `CREATE TABLE IF NOT EXISTS ${quoted} (${columns.map((it) => `"${it}" text`)});` +
    rows.map((row) => `INSERT INTO ${quoted} VALUES (${valuesOf(row)});`).join("");
}

/** The SQL by which a tool records these steps. */
export function recorded({ table, row }, steps) {
  return insert(table, steps.map((step) => rowOf(row, step)), Object.keys(rowOf(row)));
}

/** What a run would report, or the error that would stop it. */
export function rehearse(db, steps, options) {
  try {
    return migrate(db, entriesOf(steps), { to: 0, dryRun: true, ...options });
  } catch (error) {
    if (error instanceof MigrationError) return error;
    throw error;
  }
}

/** Checks that `action` is refused in these words, and changes nothing. */
export function assertStopped(db, action, fields, ...mentions) {
  const before = snapshot(db);
  assertRefused(action, fields, ...mentions);
  assert.deepEqual(snapshot(db), before);
}

/**
 * Checks a database whose table shows the entries with these indexes as applied. They are taken
 * over if they are the first ones, and otherwise the gap is named.
 */
export function assertShown(db, list, indexes) {
  const gap = [...list.keys(), list.length].find((index) => !indexes.includes(index));
  const beyond = Math.min(...indexes.filter((index) => index > gap));
  if (beyond === Infinity) return assert.equal(baseline(db, list).to, gap);
  assertRefused(
    () => baseline(db, list),
    { code: "history", index: gap },
    `it has migration ${beyond + 1}`,
    `as applied, but not migration ${gap + 1}`,
    "Apply that one with ",
    "as a later number does",
    OVERRULE,
  );
}

// What the properties of SQLite's guards share.
import assert from "node:assert/strict";
import fc from "fast-check";
import { column, snapshot } from "../support/databases.ts";
import { speller } from "../support/spelling.ts";
import { assertError, assertMentions, thrownBy } from "../support/wording.ts";

export { oneOf } from "../support/rows.ts";
export { seed } from "../support/spelling.ts";

export const OFF = "PRAGMA foreign_keys = OFF;";
export const ON = "PRAGMA foreign_keys = ON;";
/** Needs foreign keys off, and touches nothing. */
export const JUNK = "DROP TABLE IF EXISTS junk;";

export const listOf = (item, minLength, maxLength) =>
  fc.noBias(fc.array(item, { minLength, maxLength, size: "max" }));
export const upTo = (max) => fc.noBias(fc.nat(max));
export const flag = fc.noBias(fc.boolean());

const DISGUISES = ["*", "*", "*", "my *", "*'s", '*"1"', "名*", "*.1", "*_data", "*`s"];

/**
 * A speller that also makes up a name for each `{role}`, unless it is among the `given` ones. Its
 * SQL needs no spaces around punctuation, unless `~` joins that to its neighbours.
 */
export function writer(seed, given = {}) {
  const names = { main: "main", ...given };
  const nameOf = (role) => names[role] ??= spell.random.pick(DISGUISES).replace("*", role);
  const spell = speller(seed, nameOf);
  const write = (sql) => sql.trim() && spell(sql.replace(/(?<!~)[(),;](?!~)/g, " $& "));
  return Object.assign(write, { nameOf, random: spell.random });
}

/** An entry that is a function, with the SQL in its source as a programmer would have it. */
export function functionOf(sql) {
  return new Function("db", `db.exec(\`${sql.replace(/[`\\$]/g, "\\$&")}\`)`);
}

/** The rows of every table in any order, and the kind of each thing in the schema. */
export function contents(db) {
  const own = "FROM main.sqlite_master WHERE name <> '_evolvebox_history'";
  const rowsOf = (name) =>
    db.prepare(`SELECT * FROM main."${name.replaceAll('"', '""')}"`).all()
      .map((row) => JSON.stringify(Object.values(row))).sort();
  return {
    kinds: column(db, `SELECT type ${own} ORDER BY 1`),
    rows: column(db, `SELECT name ${own} AND type = 'table' ORDER BY lower(name)`).map(rowsOf),
  };
}

/** Checks that `action` is refused and changes nothing. SQL's names may come back in any case. */
export function assertRolledBack(db, action, fields, ...mentions) {
  const before = snapshot(db);
  const error = thrownBy(action);
  assertMentions(
    ...[assertError(error, fields).message, ...mentions].map((it) => it.toLowerCase()),
  );
  assert.deepEqual(snapshot(db), before);
  return error;
}

/** Checks the list that a message has between two phrases, in any order and any case. */
export function assertListed({ message }, opening, closing, expected) {
  const list = message.slice(message.indexOf(opening) + opening.length, message.indexOf(closing));
  assertSameTexts(list.split("; "), expected);
}

export function assertSameTexts(found, expected) {
  const sorted = (texts) => texts.map((text) => text.toLowerCase()).sort();
  assert.deepEqual(sorted(found), sorted(expected));
}

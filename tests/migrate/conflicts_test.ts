// A list against a history that another list has left.
import assert from "node:assert/strict";
import { equal } from "node:assert/strict";
import { createHash } from "node:crypto";
import fc from "fast-check";
import { migrate } from "../../mod.ts";
import { column, failure, memory, snapshot, table } from "../support/databases.ts";
import { upTo } from "../support/examples.ts";
import { property } from "../support/property.ts";
import { assertError, assertRefused, thrownBy } from "../support/wording.ts";
import { applied, LOG, named, sqlOf } from "./logging.ts";

const [a, b, c] = ["a", "b", "c"].map(table);
const unnamed = ({ sql }: { sql: string }) => ({ sql });

const BODIES = { sql: { sql: sqlOf(-1) }, edited: { sql: sqlOf(-2) }, function: { run() {} } };
const MISSING = ["is missing from the list", "Put it back"];
/** An entry as it was applied, as it is now, and what is said of that. Each is "name body". */
const CHANGES = [
  ["a sql", "a sql"],
  ["a sql", "a function"],
  ["a function", "a sql"],
  ["a sql", "- sql"],
  ["- sql", "a sql"],
  ["a function", "- function"],
  ["- function", "a function"],
  ["a sql", "a edited", "was edited", "Restore it", "will not run here", "evolvebox: replaces"],
  ["- sql", "- edited", "was edited"],
  ["a sql", "b sql", "was renamed to", "Restore its name"],
  ["a function", "b function", "was renamed to"],
  ["a sql", "b edited", ...MISSING],
  ["a sql", "b function", ...MISSING],
  ["a sql", "- function", ...MISSING],
  ["- sql", "b edited", ...MISSING],
  ["- function", "b sql", ...MISSING],
  ["- sql", "- function", "applied as SQL", "now has a function", "new entries at the end"],
  ["- function", "- sql", "applied as a function", "now has SQL", "Put it back"],
];

Deno.test("an applied entry may gain or lose its name, or change its kind under one", () => {
  const listWith = (text, index) => {
    const [name, body] = text.split(" ");
    const entry = { name: name === "-" ? undefined : name, ...BODIES[body] };
    return upTo(3).map(named).with(index, entry);
  };
  for (const [was, is, ...mentions] of CHANGES) {
    for (const index of [1, 2]) {
      using db = memory(LOG);
      migrate(db, listWith(was, index));
      if (mentions.length === 0) assert.deepEqual(migrate(db, listWith(is, index)).applied, []);
      else {
        const error = thrownBy(() => migrate(db, listWith(is, index)));
        assertError(
          error,
          { code: "history", index },
          `database: migration ${index + 1} `,
          ...mentions,
        );
        // Starting again is advice only for the entry that is being written.
        const isLastEdit = index === 2 && mentions[0] === "was edited";
        assert.equal(/start again: delete its file, and migrate$/.test(error.message), isLastEdit);
        if (mentions[0] === "was edited" && !isLastEdit) assert.match(error.message, /\w{12}"$/);
      }
    }
  }
});

Deno.test("among entries with the same SQL, names alone tell a removal from an insertion", () => {
  const index = 1, stranger = "new", names = ["a", "b", "c"];
  using db = memory(LOG);
  const list = names.map((name) => ({ name, sql: sqlOf(0) })), [name, next] = names.slice(index);
  migrate(db, list);
  const refuses = (list, ...mentions) =>
    assertRefused(() => migrate(db, list), { code: "history", index }, ...mentions);
  refuses(list.toSpliced(index, 1), `(${name}) is applied, but is missing`, `has ${next} in`);
  for (const name of [stranger, undefined]) {
    refuses(list.toSpliced(index, 0, { name, sql: sqlOf(0) }), `put before ${names[index]}`);
  }
});

const hashOf = (id) => createHash("sha256").update(sqlOf(id)).digest("hex");
/** Each changes the applied entry at `at`, which is not the last, and gives what is said of it. */
const TAMPERINGS = [
  (
    at,
  ) => [[{ ...named(at), sql: sqlOf(99) }], "was edited", `replaces ${hashOf(at).slice(0, 12)}"`],
  (at) => [[{ ...named(at), name: "new" }], `(m${at}) is applied`, "renamed to new", "Restore"],
  (at) => [[named(99), named(at)], `(m99) was put before m${at}`, "end of the list"],
  (at) => [[], `(m${at}) is applied, but is missing`, `m${at + 1} in its place`, "Put it back"],
  (at) => [[named(99)], `(m${at}) is applied, but is missing`, "m99 in its place"],
  () => [[{ sql: sqlOf(99) }], "is missing", "another entry in its place"],
];

property("a change to what is applied is named for what it is, and an edit can be accepted", 30, [
  fc.constantFrom(...TAMPERINGS),
  fc.nat(3),
  fc.constantFrom(
    "-- evolvebox: replaces %",
    "/*EVOLVEBOX:Replaces  %*/",
    "--evolvebox: replaces % a",
  ),
  fc.integer({ min: 10, max: 14 }),
], (tamper, at, comment, digits) => {
  using db = memory(LOG);
  const list = upTo(at + 2).map(named);
  migrate(db, list);
  const before = snapshot(db);
  const refuses = (list, index, ...mentions) =>
    assertRefused(() => migrate(db, [...list, named(50)]), { code: "history", index }, ...mentions);
  const [replacement, ...mentions] = tamper(at);
  refuses(list.toSpliced(at, 1, ...replacement), at, `migration ${at + 1} `, ...mentions);
  refuses(list.toSpliced(at, 2, list[at + 1], list[at]), at, `m${at + 1} in its place`, "order");
  refuses(list.with(at + 1, { name: `m${at + 1}`, sql: "" }), at + 1, "development", "its file");
  assert.deepEqual(snapshot(db), before);

  const accepting = (hash) =>
    list.with(at, {
      name: `m${at}`,
      sql: `SELECT 1 ${comment.replace("%", hash.slice(0, digits))}`,
    });
  refuses(accepting(hashOf(99)), at, "was edited");
  if (digits < 12) refuses(accepting(hashOf(at)), at, "was edited");
  else assert.deepEqual(migrate(db, accepting(hashOf(at).toUpperCase())).applied, []);
  for (const same of [{ sql: sqlOf(at) }, { name: `m${at}`, run() {} }]) {
    assert.deepEqual(migrate(db, list.with(at, same)).applied, []);
  }
});

Deno.test("comments, spacing and line ends are no edit", () => {
  const db = applied([{ name: "a", sql: "CREATE TABLE a (x DEFAULT 'one\ntwo')" }]);
  const sql = "\ufeff-- why\r\nCREATE TABLE a(\r\n\tx /* it */ DEFAULT 'one\r\ntwo'\r\n);\r\n";
  equal(migrate(db, [{ name: "a", sql }, b]).to, 2);
});

Deno.test("an edit can be accepted in an entry that has gained its name since", () => {
  const db = applied([a, unnamed(b)]);
  const [checksum] = column(db, "SELECT checksum FROM _evolvebox_history WHERE version = 2");
  const sql = "CREATE TABLE b (y TEXT)";
  failure(() => migrate(db, [a, { name: "b", sql }]), "history", /is missing from the list/);
  const edited = { name: "b", sql: `-- evolvebox: replaces ${checksum}\n${sql}` };
  equal(migrate(db, [a, edited, c]).to, 3);
  failure(() => migrate(applied([a, b]), [a, { ...edited, name: "z" }]), "history", /renamed/);
});

import assert from "node:assert/strict";
import { memory } from "../support/databases.ts";
import { folderOf } from "../support/files.ts";
import { assertMentions, thrownBy } from "../support/wording.ts";
import * as lib from "../../mod.ts";
import { readMigrations } from "@evolvebox/core/folder";
import {
  among,
  checkArguments,
  isBoolean,
  isFunction,
  isObject,
  never,
  optional,
} from "../support/junk.ts";

const LIST = [{ name: "a", sql: "" }, { sql: "" }];
const isText = (value) => typeof value === "string";
const isName = (value) => isText(value) && value !== "";

function within(open, action) {
  using resource = open();
  return action(resource);
}
const migrate = (...args) => within(memory, (db) => lib.migrate(db, ...args));
const baseline = (options) => within(memory, (db) => lib.baseline(db, LIST, options));
const read = (options) => within(folderOf, ({ path }) => readMigrations(path, options));
const option = (name, takes, ...mentions) => [
  (it) => migrate(LIST, { [name]: it }),
  optional(takes),
  `option ${name}: `,
  ...mentions,
];

checkArguments("a run refuses a list, an entry or an option that means nothing", [
  [(it) => migrate(it), Array.isArray, "must be an array"],
  [(it) => migrate([LIST[0], it]), isFunction, "migration 2: it "],
  [(it) => migrate([{ sql: it }], { to: 0 }), isText, "either `sql`, a string, or `run`"],
  [(it) => migrate([{ run: it }]), isFunction, "a function"],
  [(it) => migrate([{ name: it, sql: "" }]), optional(isName), "name must be"],
  [(it) => migrate([LIST[0], { name: `${it}`, sql: "" }]), (it) => !/^a?$/.test(it), "migration 2"],
  ...["transaction", "breaking", "everyRun"].map((flag) => [
    (it) => migrate([{ run() {}, [flag]: it }]),
    optional(isBoolean),
    flag,
    "true or false",
  ]),
  [(it) => migrate([{ sql: "", everyRun: it }]), among(undefined), "only for a function"],
  [(it) => lib.basicMigration(it), isText, "not a string"],
  [(it) => migrate(LIST, it), optional(isObject), "not an object"],
  [(it) => migrate(LIST, { [`_${it}`]: 1 }), never, "the options are to, dryRun, commit"],
  [(it) => migrate(LIST, { to: it }), among(undefined, 0, 1, 2, "a"), "Cannot "],
  option("dryRun", isBoolean, "true or false"),
  option("enforceCompatibility", isBoolean, "true or false"),
  option("commit", never, '"once" or "each"'),
  option("foreignKeys", never, '"auto", "keep", "check" or "off"'),
  option("historyTable", isName, "schema.name", "63 bytes"),
  option("takeOver", (it) => isBoolean(it) || isName(it), "a table's name"),
  option("timeout", (it) => typeof it === "number" && it >= 0, "milliseconds"),
  option("onProgress", isFunction, "a function"),
  [(it) => baseline({ to: 1, force: it }), optional(isBoolean), "option force"],
  [(it) => baseline({ to: 1, undo: it }), among(undefined, false), "option undo"],
  [(it) => baseline({ force: true, dryRun: it }), never, "are to, force, undo, takeOver, history"],
  [() => baseline({ force: true }), never, "`to` must say"],
  [(it) => lib.migrate(it, LIST), never, "exec() and prepare()", "migrateAsync"],
  [(it) => lib.libsqlDriver(it), never, "@libsql/client"],
  [(it) => lib.postgresDriver(it), never, "Cannot make a driver"],
  [(it) => readMigrations(it), (it) => isName(it) && undefined, "a path or a file URL"],
  [read, optional((it) => isObject(it) || typeof it === "number"), "must be an object"],
  [(it) => read({ [`_${it}`]: 1 }), never, "there is no option _", "onLeftOut"],
  [(it) => read({ onLeftOut: it }), optional(isFunction), "onLeftOut must be a function"],
  [(it) => read({ placeholders: { x: it } }), isText, "placeholder x", "a string"],
  [
    (it) => read({ placeholders: it }),
    optional((it) => it === false || (isObject(it) && !Array.isArray(it))),
    "an object of strings, or false",
  ],
]);

Deno.test("a fault in a list or a target is named for what it is", () => {
  const name = "zed", number = 3;
  const refuses = (list, options, ...mentions) =>
    assertMentions(String(thrownBy(() => migrate(list, options))), ...mentions);
  const entry = { name, sql: "" };
  const FAULTS = [
    [name, "a string", "basicMigration()"],
    ...[number, null].map((it) => [it, `it is ${it}, not a function or an object`]),
    [{ sql: "", run() {} }, "either `sql`"],
    ...["\0", "\ud800"].map((flaw) => [{ name: name + flaw, sql: "" }, "valid Unicode", "NUL"]),
    [entry, `also named ${name}`],
  ];
  for (const [fault, ...mentions] of FAULTS) {
    refuses([entry, fault], {}, "TypeError: Cannot use migration 2: ", ...mentions);
  }
  refuses(LIST, { to: name }, `RangeError: Cannot go to ${name}: no migration has that name`);
  for (const to of [number, -1, 0.5]) {
    refuses(LIST, { to }, `RangeError: Cannot go to version ${to}`, "0 to 2");
  }
  refuses(LIST, { to: [number] }, "TypeError", `${number} is not a version or a name`);
  for (const option of ["takeOver", "historyTable"]) {
    refuses(LIST, { [option]: `${name}.b.c` }, "TypeError", option, `${name}.b.c is not`);
  }
  for (const foreignKeys of ["auto", "keep", "check", "off"]) {
    assert.equal(migrate([entry], { foreignKeys, commit: "once", to: name }).to, 1);
  }
});

const clientOf = (...members) => Object.fromEntries(members.map((name) => [name, () => {}]));

/** The members that tell a thing which is no synchronous connection, and what to do about it. */
const MISTAKEN = [
  [["exec", "prepare", "batch", "dump"], "Cloudflare D1"],
  [["exec", "databaseSize"], "Durable Object"],
  [["sql", "transactionSync"], "Durable Object"],
  [["exec", "prepare", "parallelize"], "the sqlite3 package", "better-sqlite3"],
  [["then"], "Await it"],
  [["oo1"], "new sqlite3.oo1.DB"],
  [["Database"], "new Database("],
  [["$client"], "Drizzle"],
  [["dialect", "connect"], "Pass it to migrateAsync"],
  [["executeMultiple"], "libsqlDriver(client)"],
];

Deno.test("a client that cannot work is told by its members", () => {
  for (const [members, ...advice] of MISTAKEN) {
    const client = clientOf(...members, "close", "query", "all");
    assertMentions(thrownBy(() => lib.migrate(client, LIST)).message, "the database: ", ...advice);
  }
});

const NO_POSTGRES = [
  [["then"], "Await it"],
  [["startsWith"], "Make a client from the URL"],
  [["$client"], "Drizzle"],
  [["query", "escapeId"], "MySQL"],
  [["executeMultiple"], "libsqlDriver"],
  [["prepare"], "Pass it to migrate"],
  [["unsafe", "listen"], "version 3.4"],
  [["query", "unsafe", "transaction"], "Neon", "Pool"],
  [[], "a pg client"],
];

Deno.test("so is one that cannot serve for PostgreSQL", () => {
  for (const [members, ...advice] of NO_POSTGRES) {
    assertMentions(
      thrownBy(() => lib.postgresDriver(clientOf(...members, "end"))).message,
      ...advice,
    );
  }
  for (const fit of ["query", "unsafe reserve", "unsafe release", "unsafe savepoint"]) {
    assert.equal(lib.postgresDriver(clientOf(...fit.split(" "))).dialect, "postgres");
  }
});

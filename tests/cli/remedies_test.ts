// What the command adds to a failure: a remedy, or that the folder is for another database.
import assert from "node:assert/strict";
import fc from "fast-check";
import { adviseOn } from "../../src/cli/advice.ts";
import { blamingDialect, remarkingOnDialect } from "../../src/cli/postgres_signs.ts";
import { MigrationError } from "../../src/migrate/mod.ts";
import { folderOf } from "../migrate/support.ts";
import { property } from "../support/property.ts";
import { assertMentions } from "../support/wording.ts";
import { oneOf } from "./command_line_support.ts";

const IMPORT = "importing it failed:";
/** A failure, in which `%` is a name, and what its remedy mentions. */
const FAILURES = [
  ["no such column: % - should this be a string literal in single-quotes?", "--double-quoted"],
  ["no such function: %", "can register it", "every later migration", "everyRun = true"],
  ...["query", "execute", "run", "all", "exec", "prepare"]
    .map((method) => [`%.${method} is not a function`, "DatabaseSync", "a client of pg"]),
  ["permission denied for schema %", "GRANT USAGE, CREATE"],
  ["% is not supported in strip-only mode", "Deno or Bun"],
  [`${IMPORT} The module './%.ts' does not provide an export named 'A'`, "import type"],
  [`${IMPORT} Cannot find module '/app.v2/%' imported from /app/a.js`, "its extension"],
  [`${IMPORT} Module not found "C:\\app\\%"`, "its extension"],
  [`${IMPORT} Cannot find module '/app/%.ts' imported from /app/a`],
  [`${IMPORT} Cannot find module '%'`],
  ["%.other is not a function"],
  ["permission denied for table %"],
];

property("a known failure gets its remedy as one more sentence", 120, [
  oneOf(...FAILURES),
  fc.stringMatching(/^\w{2,8}$/),
], ([failure, ...mentions], name) => {
  const message = `Cannot apply migration 1 (${name}): ${failure.replace("%", name)}`;
  const advised = adviseOn(message);
  if (mentions.length === 0) return assert.equal(advised, message);
  assert.match(advised, RegExp(`^${RegExp.escape(message)}(?:(?<=\\?)|(?<!\\?)\\.) [A-Z]`));
  assertMentions(advised.slice(message.length), ...mentions);
});

const each = (form, words) => words.split(",").map((word) => form.replace("%", () => word));
/** Pieces of SQL, by what they tell of its dialect. */
const SIGNS = {
  shows: [
    ...each("a %", "::int,= $$a$$,= $x$a$x$,? 'k',?| array[1],?| '{}',?& array[1],?& '{}',@> b"),
    ...each("create %", "extension,type,schema,function,sequence,domain,policy,materialized"),
    ...each("using %(a)", "gin,gist,btree"),
    ...each("%", "create or replace function,index concurrently,as identity,set search_path"),
    ...each("default %()", "now,gen_random_uuid"),
    ...each("comment on %", "table,column"),
  ],
  suggests: each(
    "a %",
    "serial,bigserial,jsonb,bytea,timestamptz,with time zone,alter column,add constraint,public.t",
  ),
  sqlite: each("a %", "autoincrement,pragma,without rowid"),
  nothing: each(
    "a %",
    "myserial,serials,mypragma,pragmas,= ?,'::',/* pragma */,-- serial,\"jsonb\"",
  ),
};
const migration = fc.tuple(
  oneOf(...Object.keys(SIGNS), "shows", "nothing"),
  fc.nat(),
  oneOf(" ", "\n\t", " /* */ "),
).map(([sign, pick, space]) => {
  const sql = SIGNS[sign][pick % SIGNS[sign].length];
  return { sign, sql: sign === "nothing" ? sql : sql.replaceAll(" ", space) };
});
const migrations = fc.array(fc.option(migration, { nil: {}, freq: 8 }), { maxLength: 3 })
  .map((list) => list.map((it, at) => ({ ...it, name: `${at}_step` })));

const [PRISMA, DRIZZLE] = ["migration_lock.toml", "meta/_journal.json"];
/** A tool's file, and whether it says that the folder is for PostgreSQL, if it says anything. */
const NOTES = [
  [PRISMA, 'provider = "postgresql"', true],
  [PRISMA, 'provider="sqlite"', false],
  [PRISMA, 'myprovider = "postgresql"'],
  [DRIZZLE, '{ "dialect":  "pg" }', true],
  [DRIZZLE, '{ "dialect"  :"notpg" }', false],
];

function checkRemarks(folder, list, note, code, index) {
  const first = (sign) => list.find((it) => it.sign === sign)?.name;
  const sign = first("shows") ? "shows" : "suggests";
  const bySql = !first("sqlite") && first(sign) && `${first(sign)} ${sign}`;
  const reason = note?.[2] === undefined ? bySql : note[2] && `${note[0]} says`;
  const isCertain = reason && !reason.endsWith("suggests");

  const error = new MigrationError("It failed", { code, index, line: 4 });
  function assertBecomes(found, message) {
    if (!message) return assert.equal(found, error);
    assert.deepEqual([found.message, found.code, found.index, found.line], [
      message,
      code,
      index,
      4,
    ]);
  }
  assertBecomes(
    blamingDialect(error, folder, list),
    reason && index !== undefined &&
      `Cannot check ${folder}: check is for SQLite, and this folder ${
          isCertain ? "is" : "may be"
        } ` +
        `for PostgreSQL, as ${reason}. To try it on a server, use "evolvebox migrate <url> ` +
        `--dry-run"${isCertain ? "" : ". On SQLite: It failed"}`,
  );
  const isOfSql = code !== "locked";
  assertBecomes(
    remarkingOnDialect(error, "sqlite", folder, list),
    isOfSql && isCertain &&
      `It failed. The database is a SQLite file, but the folder is for PostgreSQL, as ${reason}`,
  );
  assertBecomes(
    remarkingOnDialect(error, "postgres", folder, list),
    isOfSql && !reason && first("sqlite") &&
      `It failed. The database is PostgreSQL's, but the folder is for SQLite, as ${
        first("sqlite")
      } shows`,
  );
  const other = Object.assign(new Error(), { code, index });
  assert.equal(blamingDialect(other, folder, list), other);
  assert.equal(remarkingOnDialect(other, "sqlite", folder, list), other);
}

const failures = fc.array(
  fc.tuple(migrations, oneOf("failed", "invalid", "locked"), oneOf(0, 0, 2, undefined)),
  { minLength: 20, maxLength: 20 },
);

property("a folder's dialect is blamed by its tool's note, or else by its SQL", 50, [
  fc.noBias(fc.option(oneOf(...NOTES), { freq: 2 })),
  fc.noBias(failures),
], (note, failures) => {
  using folder = folderOf(note ? { [note[0]]: note[1] } : {});
  for (const [list, code, index] of failures) checkRemarks(folder.path, list, note, code, index);
});

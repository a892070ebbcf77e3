// The name of a new migration, whatever the folder holds and whatever the time.
import assert from "node:assert/strict";
import fc from "fast-check";
import { listFolder, nextMigration } from "./internals.ts";
import { loadMigrations } from "@evolvebox/core/folder";
import { cli } from "../support/cli.ts";
import { journal } from "./folder_support.ts";
import { folderOf } from "../support/files.ts";
import { property } from "../support/property.ts";
import { oneOf, propertyOfRows, written } from "../support/rows.ts";
import { filesOf, LOCK, namesOf, testRows } from "./support.ts";

const NOON = Date.UTC(2024, 5, 15, 12), DAY = 86_400_000;
const moment = fc.tuple(oneOf(-30 * 365 * DAY, -DAY, 0, 0, DAY), oneOf(0, 0, 1000))
  .map(([days, seconds]) => NOON + days + seconds);
const digitsOf = (time) => new Date(time).toISOString().replace(/\D/g, "").slice(0, 14);

function stoppedClock(time) {
  const real = Date;
  globalThis.Date = class extends real {
    constructor(value = time) {
      super(value);
    }
  };
  return { [Symbol.dispose]: () => void (globalThis.Date = real) };
}

/** The new migration with its path from the folder, once it is seen to come after all others. */
function add(files, title, { extension, now = NOON } = {}) {
  using folder = folderOf(files);
  const before = namesOf(listFolder(folder.path).sources);
  const next = (() => {
    using _ = stoppedClock(now);
    return nextMigration(folder.path, title, { extension });
  })();
  const path = next.path.slice(folder.path.length + 1);
  folder.write(path, "");
  assert.deepEqual(namesOf(listFolder(folder.path).sources).slice(0, -1), before);
  return { ...next, path };
}

const title = written(/[a-z]{1,3}/).map((letters) => `new_${letters}x`);

/** The last file, with `#` for its number, and the next one, with `%` for its title. */
const COUNTED = [
  ["#_a.sql", "#_%.sql"],
  ["#-a.SQL", "#-%.sql"],
  ["#.sql", "#_%.sql"],
  ["#.5_a-b__v1.do.c.sql", "#_%.sql"],
  ["#_a.UP.sql", "#_%.up.sql"],
  ["#_a.up.sql.b.sql", "#_%.sql"],
  ["#-a/UP.sql", "#-%/up.sql"],
  ["#.do.a.sql", "#.do.%.sql"],
  ["#.do.sql", "#.do.%.sql"],
  ["V#__a.sql", "V#__%.sql"],
  ["v#.2.sql", "v#__%.sql"],
  ["sub/V#__a.sql", "V#__%.sql"],
  ["#_a.ts", "#_%.sql"],
];

// The long ones resemble dates, and are none.
const NUMBERS = [
  "09",
  "0041",
  "99",
  "1240101",
  "18240101",
  "120240101",
  "202401011",
  "1700000000000",
];

testRows("a count goes up by one, in the style of the last file", COUNTED, (row) => {
  const number = NUMBERS[COUNTED.indexOf(row) % NUMBERS.length];
  const following = String(Number(number) + 1).padStart(number.length, "0");
  const { path } = add(filesOf([row[0].replace("#", number)]), "b");
  assert.equal(path, row[1].replace("#", following).replace("%", "b"));
});

const dashed = (digits) => digits.replace(/(....)(..)(..)/, "$1-$2-$3-");
/** How many digits of the time a folder has, and a file with such a number and a title. */
const TIMED = [
  [8, (digits, title) => `${digits}_${title}.sql`],
  [14, (digits, title) => `${digits}_${title}.sql`],
  [14, (digits, title) => `V${digits}__${title}.sql`],
  [14, (digits, title) => `${dashed(digits)}_${title}/up.sql`],
  [14, (digits, title) => `${digits}_${title}/migration.sql`],
];

propertyOfRows("a time is the clock's, unless that is not past the last", 11, TIMED, () => [
  moment,
  moment,
  title,
], ([length, pathOf], last, now, title) => {
  const [then, time] = [last, now].map((it) => Number(digitsOf(it).slice(0, length)));
  const { path } = add(filesOf([pathOf(String(then), "a")]), title, { now });
  assert.equal(path, pathOf(String(Math.max(then + 1, time)), title));
});

const PRISMAS = [["1_a", "2"], ["9_a", "91"], ["09_a", "10"], ["init", "init"]];

testRows("in Prisma's order of texts, the new name comes last", PRISMAS, ([last, stem]) => {
  const { path } = add(filesOf([`${last}/migration.sql`, LOCK]), "x");
  assert.equal(path, `${stem}_x/migration.sql`);
});

Deno.test("it passes the numbers that a journal or a left-out file has taken", () => {
  const drizzle = (...tags) => ({ ...filesOf(tags.map((it) => `${it}.sql`)), ...journal(...tags) });
  assert.equal(add({ ...drizzle("10_a", "2_a"), "seed.sql": "" }, "x").path, "11_x.sql");
  assert.equal(add(drizzle("by_hand"), "x").path, "0001_x.sql");
  const off = filesOf(["V2__a.sql.conf", "V3__a.sql.conf"], "shouldExecute=false");
  const files = { ...filesOf(["V1__a.sql", "V2__a.sql", "V3__a.sql"]), ...off };
  assert.equal(add(files, "x").path, "V4__x.sql");
});

property("SQL takes after the last SQL, and a module only takes its number", 35, [
  fc.array(oneOf(".sql", ".up.sql", "/up.sql", ".up.ts"), { maxLength: 3 }),
  oneOf(["-- +goose Up", "goose"], ["-- migrate:up", "dbmate"], [""]),
  oneOf(undefined, "sql", "ts"),
  oneOf("pets", "scale_down"),
], (endings, [text, markers], extension, title) => {
  const files = filesOf(endings.map((ending, at) => `000${at + 1}_a${ending}`), text);
  const model = extension === "ts" ? ".ts" : endings.findLast((it) => it.endsWith("sql"));
  // A title that ends like a down file's must say that it is none.
  const saysUp = title === "scale_down" && endings.length > 0 &&
    /^\.(sql|ts)/.test(model ?? ".sql");
  const next = add(files, title, { extension });
  assert.equal(
    next.path,
    `000${endings.length + 1}_${title}${saysUp ? ".up" : ""}${model ?? ".sql"}`,
  );
  assert.equal(next.markers, /^\..*sql/.test(model) ? markers : undefined);
});

Deno.test("what is added to a Drizzle folder still runs after drizzle-kit's next file", async () => {
  using folder = folderOf({ ...filesOf(["0000_a.sql", "0001_by_hand.sql"]), ...journal("0000_a") });
  await cli("new", "seed", folder.path);
  await cli("new", "code", folder.path, "--ts");
  const { entries } = JSON.parse(Deno.readTextFileSync(folder.file("meta/_journal.json")));
  assert.deepEqual(entries.map(({ idx }) => idx), [0, 1, 2, 3]);
  assert.ok(entries.every(({ when }, at) => at === 0 || when > entries[at - 1].when));

  // drizzle-kit counts on from the journal's last entry.
  folder.write("0004_b.sql", "");
  const next = { entries: [...entries, { tag: "0004_b" }] };
  folder.write("meta/_journal.json", JSON.stringify(next));
  const names = ["0000_a", "0001_by_hand", "0002_seed", "0003_code", "0004_b"];
  assert.deepEqual(namesOf(await loadMigrations(folder.path)), names);
});

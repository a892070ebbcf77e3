// Drizzle, Prisma, Diesel, Atlas and Flyway each pass over some files. The models are the rules of
// docs/reference/migration-folders.md.
import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import fc from "fast-check";
import { listOf } from "./folder_support.ts";
import { folderOf } from "../support/files.ts";
import { readMigrations } from "@evolvebox/core/folder";
import { property } from "../support/property.ts";
import { oneOf } from "../support/rows.ts";
import { listFolder } from "./internals.ts";
import { assertRefused } from "../support/wording.ts";
import { assertListed, filesOf, INVALID, LOCK, namesOf, refuses, testRows } from "./support.ts";

const JOURNAL = "meta/_journal.json";
const sql = (name) => `${name}.sql`;
const numberIn = (name) => parseInt(name) || 0;
const sha256 = (text) => createHash("sha256").update(text).digest("hex");

const TAGS = ["0_a", "1_b", "1_z", "2_c", "2_c_down", "3_d", "10_e", "by_hand"];
const when = oneOf(1700000000000, "1700000000001", 0, undefined, null, "1x", "x1", 1.5);

property("Drizzle's journal gives the order, and only files past its end are added", 35, [
  fc.shuffledSubarray(TAGS, { maxLength: 4 }),
  fc.subarray(TAGS.filter((tag) => !tag.endsWith("down"))),
  fc.array(when, { minLength: 4, maxLength: 4 }),
  oneOf("SELECT 1", "\ufeffSELECT 1\r\n", "SELECT 1--> statement-breakpoint\n"),
], (listed, present, times, text) => {
  const others = present.filter((tag) => !listed.includes(tag));
  const end = Math.max(...listed.map(numberIn));
  const added = others.filter((tag) => parseInt(tag) > end);
  const entries = listed.map((tag, at) => ({ tag, when: times[at] }));
  const list = assertListed(
    { ...filesOf([...listed, ...others].map(sql), text), [JOURNAL]: JSON.stringify({ entries }) },
    [...listed, ...added],
    {
      ...filesOf(
        others.filter((it) => !added.includes(it)).map(sql),
        `${JOURNAL} does not list`,
      ),
      ...others.includes("by_hand") && { "by_hand.sql": "no number, and Drizzle" },
    },
  );
  for (const [at, { origin }] of list.entries()) {
    const time = entries[at]?.when ?? NaN;
    const expected = Number.isInteger(Number(time)) ? Number(time) : undefined;
    const isDrizzles = expected !== undefined || text.includes("breakpoint");
    assert.deepEqual([origin?.when, origin?.hash], [
      expected,
      isDrizzles ? sha256(text) : undefined,
    ]);
  }
});

Deno.test("a journal that Drizzle could not follow is refused", () => {
  const having = (entries) => ({
    ...filesOf(["0_a.sql", "7_folder/up.sql"]),
    [JOURNAL]: JSON.stringify({ entries }),
  });
  const plus = (entry) => having([{ tag: "0_a" }, entry]);
  for (const files of [plus(null), plus({ tag: 1 }), having({})]) {
    refuses(files, JOURNAL, 'each with a "tag"');
  }
  refuses(plus({ tag: "0_a" }), JOURNAL, "lists 0_a twice. Remove one");
  for (const tag of ["5_gone", "7_folder"]) refuses(plus({ tag }), JOURNAL, `is no ${tag}.sql`);
  assertListed(having(undefined), ["0_a", "7_folder"]);
  const read = () => listOf({ [JOURNAL]: "<<<<<<< HEAD\n{}" });
  assert.ok(assertRefused(read, INVALID, "not valid JSON", "a merge").cause instanceof SyntaxError);
});

Deno.test("Prisma runs a folder that is named like a hidden one", () => {
  const files = filesOf(["_init/migration.sql", "1_a/migration.sql", "_notes/x.sql", "_b.sql"]);
  assertListed({ ...files, [LOCK]: "" }, ["_init", "1_a"]);
  assertListed(files, ["1_a"], { "_init/migration.sql": `only beside ${LOCK}` });
  assertListed(filesOf(["_init/migration.sql", "1_a.sql"]), ["1_a"]);
});

Deno.test("golang-migrate runs only up files, where sqlx runs any", () => {
  const golangs = filesOf(["000001_a.up.sql", "000002_by_hand.sql", "000003_c.js"]);
  using folder = folderOf(golangs);
  assert.deepEqual(namesOf(listFolder(folder.path).sources), ["000001_a", "000003_c"]);
  assertListed(filesOf(["000001_a.up.sql", "000002_b.sql"]), ["000001_a"], {
    "000002_b.sql": "end its name in .up.sql",
  });
  const others = ["0001.up 0002", "000001 000002.up", "000001.up 000002 000003"];
  for (const stems of others.map((it) => it.replace(/\d+/g, "$&_a").split(" "))) {
    assertListed(filesOf(stems.map(sql)), stems.map((stem) => stem.replace(".up", "")));
  }
});

/** In Prisma's order. */
const PRISMAS = ["1_a", "10_b", "2_c", "2_d", "3_e", "4_f", "init"];

property("beside its lock file, Prisma passes over loose SQL among its folders", 16, [
  fc.subarray(PRISMAS.slice(0, -1), { minLength: 1, maxLength: 3 }),
  fc.subarray(PRISMAS.slice(0, -1), { maxLength: 3 }),
  oneOf([], [], ["init"]),
], (numbered, files, unnumbered) => {
  const folders = [...numbered, ...unnumbered], last = folders.at(-1);
  const loose = files.filter((name) => !folders.includes(name));
  const isPassed = (name) =>
    PRISMAS.indexOf(name) < PRISMAS.indexOf(last) || numberIn(name) === numberIn(last);
  const paths = [...folders.map((name) => `${name}/migration.sql`), ...loose.map(sql)];
  assertListed(
    filesOf([...paths, LOCK]),
    [...folders, ...loose.filter((name) => !isPassed(name))],
    filesOf(loose.filter(isPassed).map(sql), "Prisma runs only folders"),
  );
  if (unnumbered.length > 0) refuses(filesOf(paths), "init: ", "no number");
  assertListed(filesOf(["init/migration.sql", LOCK]), ["init"]);
});

/** A migration's folder with the number `#`, its up file, and the tool that has such folders. */
const UP_FILES = [
  ["#_a", "migration.sql", "Prisma"],
  ["2024-01-0#-120000_a", "UP.sql", "Diesel"],
  ["0#-a", "up.sql"],
];

testRows("more SQL beside an up file is left out only by its tool", UP_FILES, (row) => {
  const [pattern, up, tool] = row, at = UP_FILES.indexOf(row) % 2, extra = "countdown.1.sql";
  const names = [1, 2].map((n) => pattern.replace("#", n));
  const inside = (...items) => items.map((item) => `${names[at]}/${item}`);
  const other = `${names[1 - at]}/${up.toLowerCase()}`;
  const files = filesOf([other, ...inside(up, "down.sql", "notes.txt", extra)]);
  const [path] = inside(extra);
  if (tool) assertListed(files, names, { [path]: `${tool} runs only the ${up} beside it` });
  else refuses(files, `${path}: only ${up} is run, so it would be skipped`);
  refuses(filesOf(inside("up.sql", "migration.sql")), names[at], "holds migration.sql, up.sql");
});

Deno.test("Atlas's checkpoint is left out if migrations precede it", () => {
  const files = {
    "0_a.sql": "-- atlas:checkpoint",
    "1_a.sql": "--\r\n-- a title\n--\tatlas:checkpoint v1\nSELECT 1",
    "2_a.sql": "SELECT 1;\n-- atlas:checkpoint",
    "3_a.sql": "-- atlas:checkpoints",
    "4_a/up.sql": "-- atlas:checkpoint",
  };
  const names = ["0_a", "1_a", "2_a", "3_a", "4_a"];
  assertListed(files, names);
  assertListed({ ...files, "atlas.sum": "" }, names.toSpliced(1, 1), { "1_a.sql": "checkpoint" });
});

/** In Flyway's order, in which an underscore is a space. */
const FLYWAYS = ["V1__a", "V1.1__b", "V2__c", "V11__d", "R__a_z", "R__aB", "R__b"];
const isVersioned = ({ name }) => name.startsWith("V");
const placed = fc.record({
  name: oneOf(...FLYWAYS),
  folder: oneOf("", "", "a/", "a/2024/", "7/"),
  isOff: oneOf(false, false, false, true),
}).map((file) => ({ ...file, path: file.folder + sql(file.name), top: file.folder.split("/")[0] }));

property("Flyway's files are found at any depth, except in a folder that repeats one", 60, [
  fc.uniqueArray(placed, { minLength: 1, maxLength: 5, selector: ({ path }) => path }),
], (all) => {
  const settings = all.filter(({ isOff }) => isOff).map(({ path }) => `${path}.conf`);
  const files = {
    ...filesOf(all.map(({ path }) => path)),
    ...filesOf(settings, "shouldExecute=false"),
  };
  const repeated = all.filter((a) => a.top && all.some((b) => b !== a && b.name === a.name));
  if (repeated.length > 0 && !all.some((file) => !file.top && isVersioned(file))) {
    return refuses(files, "several of its folders hold ", ". Name one of them");
  }
  const found = all.filter(({ top }) => !repeated.some((file) => file.top === top))
    .sort((a, b) => FLYWAYS.indexOf(a.name) - FLYWAYS.indexOf(b.name));
  const pathsOf = (files) => files.map(({ path }) => path);
  if (!found.some(isVersioned)) {
    if (found.some(({ top }) => !top)) return refuses(files, "/R__", "no number");
    return void assertListed(files, [], filesOf(pathsOf(found), "no versioned migration"));
  }
  const run = found.filter(({ isOff }) => !isOff), versioned = run.filter(isVersioned);
  const list = assertListed(files, namesOf(versioned), {
    ...filesOf(repeated.map(({ top }) => top), "it holds a second "),
    ...filesOf(pathsOf(found.filter(({ isOff }) => isOff)), "shouldExecute=false"),
  });
  const repeatables = run.slice(versioned.length).map(({ name }) => ({ name, sql: "" }));
  assert.deepEqual(
    list.map(({ origin }) => [origin?.nested, origin?.repeatables]),
    versioned.map(({ top }, at) => [
      top ? true : undefined,
      at === versioned.length - 1 && repeatables.length > 0 ? repeatables : undefined,
    ]),
  );
});

const OTHERS = [["V2__b.java", "3_c.sql", "V1.0__z"], ["R__b.md.x.ts", "V3__c.md", "R__z"]];

testRows("a subfolder's other files are told of only if Flyway would run them", OTHERS, (row) => {
  const [foreign, ignored, repeat] = row;
  const files = filesOf([
    "V1__a.sql",
    "R__z.sql",
    `a/${foreign}`,
    `a/${ignored}`,
    `b/${repeat}.sql`,
  ]);
  assertListed(files, ["V1__a"], {
    [`a/${foreign}`]: "in a subfolder, only SQL",
    b: `it holds a second ${repeat.replace(/(?<=\d)__.*/, "")}`,
  });
  assertListed(filesOf(["1_a.sql", `a/${foreign}`, `b/${repeat}.sql`]), ["1_a"]);

  using folder = folderOf(filesOf(["a/V2__b.sql", "V1__a.sql", `a/${foreign}`]));
  Deno.symlinkSync(folder.file("a"), folder.file("a/again"));
  assert.deepEqual(namesOf(readMigrations(folder.path)), ["V1__a", "V2__b"]);
});

Deno.test("Flyway's callbacks and baselines each have a remedy", () => {
  const unnumbered = ["begins with no number", "with _"];
  const remedies = ["callback", "R__", "timestamp}", "baseline may begin with V"];
  for (const name of ["beforeMigrate", "createSchema", "B1.2_10__all", "aR__b"]) {
    refuses(filesOf(["V1__a.sql", sql(name)]), `${name}.sql: `, ...unnumbered, ...remedies);
    refuses(filesOf(["1_a.sql", sql(name)]), `${name}.sql: `, ...unnumbered);
    refuses(filesOf(["V1__a.sql", `R__${name}/up.sql`]), `R__${name}: `, ...unnumbered);
  }
});

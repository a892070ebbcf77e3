// Migrations that are code.
import assert from "node:assert/strict";
import { relative } from "node:path";
import fc from "fast-check";
import { loadMigrations } from "@evolvebox/core/folder";
import { folderOf } from "../support/files.ts";
import { asyncProperty } from "../support/property.ts";
import { oneOf, written } from "../support/rows.ts";
import { assertError } from "../support/wording.ts";
import { INVALID } from "./support.ts";

const FLAGS = ["transaction", "breaking", "everyRun"];
const flags = fc.record(Object.fromEntries(FLAGS.map((flag) => [flag, fc.boolean()])), {
  requiredKeys: [],
  noNullPrototype: true,
});

/** A module with these exports, as it is written and as TypeScript compiles it for CommonJS. */
const FORMS = [
  ({ default: run, ...rest }) =>
    `export default ${run};` +
    Object.entries(rest).map(([name, value]) => `export const ${name} = ${value};`).join(""),
  (exports) =>
    `export default { __esModule: true, ${Object.entries(exports).map((it) => it.join(": "))} }`,
];

asyncProperty("a module is an entry with the flags that it exports", 12, [
  flags,
  written(/2_b( #1%|\.1)?/),
  oneOf("js", "mjs", "ts", "mts"),
  oneOf(...FORMS),
  oneOf("function (db) { return db + 1; }", "classy => classy + 1", "(db) => db + !!class {}"),
], async (flags, name, extension, form, source) => {
  using folder = folderOf({
    "1_a.sql": "SELECT 1",
    [`${name}.${extension}`]: form({ default: source, ...flags }),
    [`${name}.go`]: "",
  });
  const [first, { run, ...rest }] = await loadMigrations(relative(Deno.cwd(), folder.path));
  assert.deepEqual([first, run(1), rest], [{ name: "1_a", sql: "SELECT 1" }, 2, {
    name,
    ...flags,
  }]);

  folder.write("1_a.go", "");
  assertError(await loadMigrations(folder.path).catch((it) => it), INVALID, "1_a.go: ", "skipped");
});

const REMEDY = ["export default function (db)", "name with _"];

Deno.test("a module that is no migration is refused by name", async () => {
  const unfit = [
    ["export const up = () => {}", ["has no default export", ...REMEDY]],
    ["export default class up {}", ["its default export is a class", ...REMEDY]],
    ["export default 1", ["its default export is of type number", ...REMEDY]],
    ["export default () => {}; export const breaking = 1", ["breaking must be true or false"]],
    ['throw { message: "why" }', ["importing it failed: why"], { message: "why" }],
    ['throw "why"', ["importing it failed: why"], "why"],
    // What Node throws for TypeScript before 22.18.
    ['throw { code: "ERR_UNKNOWN_FILE_EXTENSION" }', ["does not import TypeScript. Use Deno"]],
  ];
  for (const [source, mentions, cause] of unfit) {
    using folder = folderOf({ "1_a.js": source });
    const error = await loadMigrations(folder.path).catch((error) => error);
    assertError(error, INVALID, "1_a.js: ", ...mentions);
    if (cause) assert.deepEqual(error.cause, cause);
  }
});

// What undoes a migration, in each tool's style.
import assert from "node:assert/strict";
import { folderOf } from "../support/files.ts";
import { assertError } from "../support/wording.ts";
import { loadDown } from "./internals.ts";
import { INVALID } from "./support.ts";

async function downOf(files, name, options) {
  using folder = folderOf(files);
  return await loadDown(folder.path, name, options);
}

const CHECKED = "-- atlas:txtar\n-- checks.sql --\nC;\n";
const [DIESELS, FLYWAYS] = ["run_in_transaction=false", "executeInTransaction=false"];
/** A folder in which D undoes the migration of this name, and whether that has no transaction. */
const DOWNS = [
  ["1_a", { "1_a.sql": "-- +goose Up\nU;\n-- +goose Down\nD\n-- +goose StatementEnd" }],
  ["1_a", { "1_a.sql": "-- +goose NO TRANSACTION\n-- +goose Up\nU;\n-- +goose Down\nD" }, true],
  ["1_a", { "1_a.sql": "-- migrate:up transaction:false\nU;\n-- migrate:down\nD" }],
  ["1_a", { "1_a.sql": "-- migrate:up\nU;\n-- migrate:down transaction:false\nD" }, true],
  ["1_a", { "1_a.sql": "-- Up Migration: a\nU;\n-- Down Migration: a\n-- Down migration b\nD" }],
  ["1_a", { "1_a.sql": "U;\n---- create above / drop below ----\nD" }],
  ["1_a", { "1_a.sql": `${CHECKED}-- migration.sql --\nU;\n-- down.sql --\nD` }],
  ["1_a", { "1_a.up.sql": "U", "1_a.down.sql": "-- no-transaction\n-- Rollback\nD" }, true],
  ["1_a", { "1_a.up.sql": "U", "01_other.down.sql": "D", "2_a.up.sql": "", "2_a.down.sql": "X" }],
  ["1_a", { "1_a.sql": "U", "1_a_down.sql": "D", "1_b.sql": "", "1_b.down.sql": "X" }],
  ["1-a-up", { "1-a-up.sql": "U", "1-a-down.sql": "D", "1-b-up.sql": "", "1-b-down.sql": "X" }],
  ["1.do.a", { "1.do.a.sql": "U", "1.undo.a.sql": "D", "1.do.b.sql": "" }],
  ["1_a", { "1_a/up.sql": "", "1_a/DOWN.sql": "D", "1_a/metadata.toml": DIESELS }, true],
  ["V1__a", { "V1__a.sql": "U", "V1__a.sql.conf": FLYWAYS, "U1__a.sql": "${x}" }],
  ["V1__a", { "V1__a.sql": "U", "undo/U1__a.sql": "D", "_old/U1__a.sql": "X" }],
  ["1_a", { "1_a.js": "export default () => {}", "1_a.down.sql": "D" }],
];

Deno.test("a down section or a down file is read, and nothing of the up", async () => {
  for (const [name, files, outside] of DOWNS) {
    const { sql, transaction } = await downOf(files, name, { placeholders: { x: "D" } });
    const found = [sql.replace(/--.*|[;\s]/g, ""), transaction === false];
    assert.deepEqual(found, ["D", outside ?? false], JSON.stringify(files));
  }
  const { sql } = await downOf(DOWNS[2][1], "1_a");
  assert.equal(sql.split("\n")[3], "D");
});

Deno.test("so is a module's export, or a module that is a down file", async () => {
  const up = "export const transaction = false; export default () => 1;";
  const own = await downOf({ "1_a.js": `${up} export const down = () => 2` }, "1_a");
  const apart = await downOf({ "1_a.js": up, "1_a.down.js": "export default () => 3" }, "1_a");
  assert.deepEqual([own.run(), own.transaction, apart.run()], [2, false, 3]);
});

Deno.test("one that is missing or empty is none, and one in doubt is refused", async () => {
  const folders = [
    { "1_a.sql": "U" },
    { "1_a.sql": "-- migrate:up\nU;\n-- migrate:down\n-- none\n;" },
    { "1_a.up.sql": "U", "1_a.down.sql": "BEGIN; COMMIT;" },
    { "1_a.sql": "U", "1_b.sql": "", "1_b.down.sql": "X" },
    { "1_a.js": "export default () => {}" },
    { "2_b.sql": "U" },
  ];
  for (const files of folders) assert.equal(await downOf(files, "1_a"), undefined);
  const doubts = [
    [{ "1_a.sql": "", "1_b.sql": "", "1_c.down.sql": "X" }, "whether 1_c.down.sql undoes 1_a"],
    [{ "1_a.sql": "", "1_a.down.sql": "", "1_a.undo.sql": "" }, "one down file"],
    [{ "1_a.js": "export default () => {}; export const down = 1" }, "must be a function"],
  ];
  for (const [files, mention] of doubts) {
    assertError(await downOf(files, "1_a").catch((error) => error), INVALID, mention);
  }
  const goose = { "1_a.sql": "-- +goose Up\n-- +goose Down\n-- +goose ENVSUB ON\nD" };
  assert.match((await downOf(goose, "1_a")).origin.refusal, /not substituted/);
});

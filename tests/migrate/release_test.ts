import { deepEqual, equal } from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import { migrate } from "../../mod.ts";
import { column, failure, memory, table } from "../support/databases.ts";
import { folderOf } from "../support/files.ts";
import { RELEASE_0_1 } from "./fixtures/release_0_1.ts";

const BYTES = Deno.readFileSync(new URL("fixtures/release_0_1.db", import.meta.url));

function historyOf(db: DatabaseSync) {
  return {
    columns: db.prepare("PRAGMA table_info(_evolvebox_history)").all(),
    rows: db.prepare("SELECT version, name, checksum FROM _evolvebox_history").all(),
  };
}

Deno.test("a database that version 0.1.0 wrote is accepted, guarded and migrated further", () => {
  using folder = folderOf({ "a.db": BYTES });
  using db = new DatabaseSync(folder.file("a.db"));
  deepEqual(migrate(db, RELEASE_0_1), { from: 3, to: 3, applied: [], ahead: false });
  deepEqual(Deno.readFileSync(folder.file("a.db")), BYTES);

  const edited = RELEASE_0_1.with(1, { name: "pets", sql: "CREATE TABLE pet (id)" });
  failure(() => migrate(db, edited), "history", /\(pets\) was edited/);
  equal(migrate(db, [...RELEASE_0_1, table("vet")]).to, 4);
  deepEqual(column(db, "SELECT owner FROM pet"), [1, 2]);
});

Deno.test("this version writes the history that version 0.1.0 wrote, and so can read", () => {
  using folder = folderOf({ "a.db": BYTES });
  using old = new DatabaseSync(folder.file("a.db"));
  const db = memory();
  migrate(db, RELEASE_0_1);
  deepEqual(historyOf(db), historyOf(old));
});

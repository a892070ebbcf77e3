import { deepEqual, equal, ok } from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import { isDeepStrictEqual } from "node:util";
import { migrate } from "../../mod.ts";
import { column, pragma, snapshot } from "../support/databases.ts";
import { folderOf } from "../support/files.ts";
import { startPaused } from "../support/processes.ts";
import { REBUILD } from "./fixtures/lists.ts";

const CONTENDER = new URL("fixtures/contender.ts", import.meta.url);

function contentOf(path: string) {
  using db = new DatabaseSync(path);
  equal(pragma(db, "integrity_check"), "ok");
  db.exec("UPDATE _evolvebox_history SET applied_at = NULL");
  return snapshot(db);
}

for (const mode of ["delete", "wal"]) {
  Deno.test(`4 processes start at once, and each entry runs once (${mode})`, async () => {
    using folder = folderOf();
    const path = folder.file("a.db");
    const contenders = await Promise.all(
      Array.from({ length: 4 }, () => startPaused(CONTENDER, [path, mode])),
    );
    const ends = await Promise.all(contenders.map(({ go }) => go()));

    deepEqual(ends.flatMap(({ result }) => result.applied), [0, 1, 2, 3, 4, 5, 6]);
    using db = new DatabaseSync(path);
    deepEqual(column(db, "SELECT n FROM runs"), [1, 2, 3, 4, 5, 6]);
    deepEqual([pragma(db, "user_version"), pragma(db, "journal_mode")], [7, mode]);
  });

  Deno.test(`a process killed before, in or after its transaction leaves old or new (${mode})`, async () => {
    using folder = folderOf();
    {
      using db = new DatabaseSync(folder.file("old.db"));
      db.exec(`PRAGMA journal_mode = ${mode}`);
      migrate(db, REBUILD, { to: 1 });
    }
    async function attempt(killAt: number) {
      const path = folder.file(`${killAt}.db`);
      Deno.copyFileSync(folder.file("old.db"), path);
      const { go } = await startPaused(CONTENDER, [path, "rebuild", String(killAt)]);
      return { path, ...await go() };
    }
    const whole = await attempt(0);
    const [old, fresh] = [contentOf(folder.file("old.db")), contentOf(whole.path)];
    equal(fresh.rows[2].length, 1000);

    const seen = new Set<string>();
    // Three statements follow the COMMIT.
    for (const killAt of [1, whole.result.calls - 3, whole.result.calls]) {
      const { path, signal } = await attempt(killAt);
      equal(signal, "SIGKILL");
      const log = [...Deno.readDirSync(folder.path)]
        .some(({ name }) =>
          new RegExp(`^${killAt}\\.db-(journal|wal)`).test(name) &&
          Deno.statSync(folder.file(name)).size > 0
        );
      const content = contentOf(path);
      const isOld = isDeepStrictEqual(content, old);
      ok(isOld || isDeepStrictEqual(content, fresh), `killed before statement ${killAt}`);
      seen.add(!isOld ? "new" : log ? "recovered" : "untouched");

      using db = new DatabaseSync(path);
      migrate(db, REBUILD);
      deepEqual(contentOf(path), fresh);
    }
    deepEqual([...seen], ["untouched", "recovered", "new"]);
  });
}

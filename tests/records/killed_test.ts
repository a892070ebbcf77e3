import assert from "node:assert/strict";
import { statSync } from "node:fs";
import { DatabaseSync } from "node:sqlite";
import { isDeepStrictEqual } from "node:util";
import { saveRecords } from "../../src/records/mod.ts";
import { startPaused } from "../migrate/processes.ts";
import { folderOf, pragma } from "../migrate/support.ts";
import { JOBS } from "./jobs.ts";
import { contents, pages } from "./support.ts";

const VICTIM = new URL("victim.ts", import.meta.url);

const sizeOf = (path) => statSync(path, { throwIfNoEntry: false })?.size ?? 0;

function contentOf(path) {
  using db = new DatabaseSync(path);
  assert.equal(pragma(db, "integrity_check"), "ok");
  return contents(db);
}

const CASES = [["save", "delete"], ["append", "wal"], ["migrate", "delete"], ["migrate", "wal"]];

for (const [job, journal] of CASES) {
  Deno.test(`a process killed before any write leaves old or new (${job}, ${journal})`, async () => {
    using folder = folderOf();
    {
      using db = new DatabaseSync(folder.file("old.db"));
      db.exec(`PRAGMA journal_mode = ${journal}`);
      saveRecords(db, "pages", pages(0, 40));
    }
    async function attempt(killAt) {
      const path = folder.file(`${killAt}.db`);
      Deno.copyFileSync(folder.file("old.db"), path);
      const { go } = await startPaused(VICTIM, [path, job, String(killAt)]);
      return { path, ...await go() };
    }
    const whole = await attempt(0);
    const [old, fresh] = [contentOf(folder.file("old.db")), contentOf(whole.path)];

    let halfWritten = 0;
    for (let killAt = 1; killAt <= whole.result.writes; killAt++) {
      const { path, signal } = await attempt(killAt);
      assert.equal(signal, "SIGKILL");
      const written = ["", "-wal", "-journal"].reduce((sum, end) => sum + sizeOf(path + end), 0);
      const hasSpilled = written > sizeOf(folder.file("old.db")) + 2 ** 19;
      const content = contentOf(path);
      if (isDeepStrictEqual(content, old)) {
        if (hasSpilled) halfWritten++;
        using db = new DatabaseSync(path);
        JOBS[job](db);
      }
      assert.ok(isDeepStrictEqual(contentOf(path), fresh), `killed before write ${killAt}`);
      Deno.removeSync(path);
    }
    assert.ok(halfWritten >= 2, `only ${halfWritten} processes died with records half written`);
  });
}

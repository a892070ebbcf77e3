import assert from "node:assert/strict";
import { statSync } from "node:fs";
import { pragma } from "../support/databases.ts";
import { folderOf } from "../support/files.ts";
import { chunked, contents, Page, page, range } from "./support.ts";
import { countingWrites, JOBS, open } from "./victim.ts";

const sizeOf = (path) => statSync(path, { throwIfNoEntry: false })?.size ?? 0;

Deno.test("a process that is killed before any one write leaves the old set whole", async () => {
  using folder = folderOf();
  const cases = Object.keys(JOBS).flatMap((job, index) => {
    const source = folder.file(`${job}.db`);
    using db = chunked([2, 1], Page, page, open(source));
    const journal = index % 2 === 0 ? "wal" : "delete";
    db.exec(`PRAGMA journal_mode = ${journal}`);
    const [old, bytes] = [contents(db), Deno.readFileSync(source)];
    let writes = 0;
    JOBS[job](countingWrites(db, (count) => writes = count));
    return range(1, writes + 1).map((write) => {
      const path = folder.file(`${job}_${write}.db`);
      Deno.writeFileSync(path, bytes);
      return { path, job, write, old, size: bytes.length };
    });
  });
  const jobs = JSON.stringify(cases.map(({ path, job, write }) => ({ path, job, write })));
  const { signal } = await new Deno.Command(Deno.execPath(), {
    args: ["run", "-A", "--no-check", `${import.meta.dirname}/victim.ts`, jobs],
    stderr: "inherit",
  }).output();
  assert.equal(signal, "SIGKILL");

  const halfWritten = new Set();
  for (const { path, job, write, old, size } of cases) {
    const written = ["", "-wal", "-journal"].reduce((sum, end) => sum + sizeOf(path + end), 0);
    if (written > size * 1.25) halfWritten.add(job);
    using db = open(path);
    assert.equal(pragma(db, "integrity_check"), "ok");
    assert.deepEqual(contents(db), old, `${job}, killed before write ${write}`);
    JOBS[job](db);
  }
  assert.deepEqual([...halfWritten], Object.keys(JOBS));
});

import assert from "node:assert/strict";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { DatabaseSync } from "node:sqlite";
import { appendRecords, Box, Heap, migrate, recordChunks, recordMigration, t } from "../../mod.ts";
import { inOwnProcess, type Row } from "../race.ts";
import { expectedDepth, sumOf } from "../records.ts";
import { COUNT, PLAIN, type Subject, WITH_TEXT } from "../stored_subjects.ts";

const SUBJECTS: Record<string, Subject> = { plain: PLAIN, text: WITH_TEXT };

/** The peak resident bytes of a whole process that does nothing but migrate the file. */
function migrateFile(path: string, { Old, New }: Subject): number {
  using db = new DatabaseSync(path);
  migrate(db, [recordMigration("points", Old, New, { z: (old) => old.x + old.y })]);
  // Not `maxRSS`, which starts at the size of the parent that forked this process.
  const status = process.platform === "linux" && Deno.readTextFileSync("/proc/self/status");
  return 1024 *
    (status ? Number(/VmHWM:\s*(\d+)/.exec(status)![1]) : process.resourceUsage().maxRSS);
}

function rowOf(name: string): Row {
  const { Old, New, records, label } = SUBJECTS[name];
  const points = Box.new(t.slice(Old), records(COUNT), new Heap());
  const [theirs, ours] = [1, 10].map((copies) => {
    const folder = mkdtempSync(join(tmpdir(), "evolvebox-"));
    try {
      const path = join(folder, "points.db");
      using db = new DatabaseSync(path);
      for (let copy = 0; copy < copies; copy++) appendRecords(db, "points", points);
      const peak = inOwnProcess<number>("cases/stored_memory.ts", path, name);
      let depth = 0;
      for (const { value } of recordChunks(db, "points", New)) {
        depth += sumOf(value.length, (index) => value.at(index).z);
      }
      assert.equal(depth, copies * expectedDepth(COUNT));
      return peak;
    } finally {
      rmSync(folder, { recursive: true });
    }
  });
  const work = `Peak memory to migrate ${label.replace("2M", "20M")}`;
  return { work, unit: "bytes", ours, beside: "2M of them", theirs };
}

export default function (): Row[] {
  return Object.keys(SUBJECTS).map(rowOf);
}

if (import.meta.main) console.log(migrateFile(Deno.args[0], SUBJECTS[Deno.args[1]]));

// Whole sets of stored records beside the same data as rows, each in a file in WAL mode.
import type { DatabaseSync } from "node:sqlite";
import { makeTable, tableFromIPC, tableToIPC } from "apache-arrow";
import { decode, encode, Heap, loadRecords, migrate, saveRecords, t } from "../../mod.ts";
import { race, type Row, timeRow } from "../race.ts";
import { record, sumOf } from "../records.ts";
import { COUNT, Files, FLIGHTS, NAME, NUMBERS, recordsOf } from "../stored_subjects.ts";
import { type Subject, valueOf, WAL } from "../stored_subjects.ts";

const operations = COUNT;

/** Like a load, this ends with all the bytes in new memory, and lets go of each blob on the way. */
function readBlobs(db: DatabaseSync, size: number): number {
  const memory = new Uint8Array(size);
  let end = 0;
  for (const row of db.prepare("SELECT bytes FROM _evolvebox_record_chunks").iterate()) {
    const bytes = row.bytes as Uint8Array;
    memory.set(bytes, end);
    end += bytes.length;
    // Deno does not tell V8 how large a blob is. Without this they pile up, which costs time.
    new ArrayBuffer(bytes.length);
  }
  return end;
}

async function besideRows(subject: Subject): Promise<Row[]> {
  const { Old, New, columns, rowOf, z } = subject;
  using files = new Files();
  const table = files.open(`CREATE TABLE ${NAME} (${columns});
    WITH RECURSIVE n (i) AS (SELECT 0 UNION ALL SELECT i + 1 FROM n WHERE i + 1 < ${COUNT})
    INSERT INTO ${NAME} SELECT ${rowOf} FROM n; ${WAL}`);
  const db = files.open();
  saveRecords(db, NAME, recordsOf(subject));
  db.exec(WAL);

  const adding = await race(3, Math.round(valueOf(table, `SELECT sum(${z}) FROM ${NAME}`)), {
    ours: {
      operations,
      prepare: () => files.copy(db),
      run: (copy) => migrate(copy, [subject.migration]),
      digest(_report, copy) {
        const all = loadRecords(copy, NAME, New, new Heap());
        files.discard(copy);
        return Math.round(sumOf(COUNT, (index) => all.at(index).z));
      },
    },
    rows: {
      operations,
      prepare: () => files.copy(table),
      run: (copy) =>
        copy.exec(`BEGIN; ALTER TABLE ${NAME} ADD z REAL; UPDATE ${NAME} SET z = ${z}; COMMIT`),
      digest(_nothing, copy) {
        const sum = valueOf(copy, `SELECT sum(z) FROM ${NAME}`);
        files.discard(copy);
        return Math.round(sum);
      },
    },
  }, 0);

  const size = valueOf(db, "SELECT sum(length(bytes)) FROM _evolvebox_record_chunks");
  const last = subject.recordOf(COUNT - 1);
  const loading = await race(3, last, {
    ours: {
      operations,
      run: () => loadRecords(db, NAME, Old, new Heap()),
      digest: (all) => all.subarray(COUNT - 1).read()[0],
    },
    blobs: { operations, run: () => readBlobs(db, size), digest: (end) => end === size && last },
  }, 0);
  // Last, and once, since the rows take seconds and leave much garbage.
  const { rows } = await race(1, last, {
    rows: {
      operations,
      run: () => table.prepare(`SELECT * FROM ${NAME}`).all(),
      digest: (all) => ({ ...all[COUNT - 1] }),
    },
  }, 0);
  for (const each of [db, table]) files.discard(each);

  const label = `2M ${subject.label}`;
  return [
    timeRow(`Load ${label}`, loading.ours, "rows, with all()", rows),
    timeRow(`Load ${label}`, loading.ours, "reading the blobs alone", loading.blobs),
    timeRow(`Add a computed field to ${label}`, adding.ours, "ADD COLUMN and UPDATE", adding.rows),
  ];
}

/** Arrow has no checksum, checks no value, and reads its columns where they lie in the input. */
async function besideArrow(): Promise<Row> {
  const points = recordsOf(NUMBERS);
  const column = (name: "id" | "flags" | "x" | "y") =>
    Array.from({ length: COUNT }, (_, id) => record(id)[name]);
  const table = makeTable({
    id: Uint32Array.from(column("id")),
    flags: Uint32Array.from(column("flags")),
    x: Float64Array.from(column("x")),
    y: Float64Array.from(column("y")),
  });
  const { ours, arrow } = await race(3, record(COUNT - 1).x, {
    ours: {
      operations,
      run: () => decode(t.slice(NUMBERS.Old), encode(points)),
      digest(copy) {
        using _ = copy;
        return copy.value.at(COUNT - 1).x;
      },
    },
    arrow: {
      operations,
      run: () => tableFromIPC(tableToIPC(table)),
      digest: (copy) => copy.get(COUNT - 1).x,
    },
  }, 1);
  return timeRow("Encode and decode 2M records of numbers", ours, "Arrow's IPC format", arrow);
}

export default async function (): Promise<Row[]> {
  const rows = [];
  for (const measure of [() => besideRows(FLIGHTS), () => besideRows(NUMBERS), besideArrow]) {
    rows.push(await measure());
    // Or the rows of one would be collected on the next one's time.
    Reflect.get(globalThis, "gc")?.();
  }
  return rows.flat();
}

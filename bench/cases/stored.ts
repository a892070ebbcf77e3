import { copyFileSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { Box, Heap, loadRecords, migrate, recordMigration, saveRecords, t } from "../../mod.ts";
import { race, type Row } from "../race.ts";
import { expectedDepth, sumOf } from "../records.ts";
import { COUNT, PLAIN, type Subject } from "../stored_subjects.ts";

const ROUNDS = 5;
/** A row each takes seconds, and varies little. */
const SLOW_ROUNDS = 1;
const SELECT = "SELECT bytes FROM _evolvebox_record_chunks WHERE set_id = 1 ORDER BY start";

/** Each run gets a new file, with SQLite's default settings. */
export class Files {
  readonly #folder = mkdtempSync(join(tmpdir(), "evolvebox-"));
  #count = 0;

  open(setUp = ""): DatabaseSync {
    const db = new DatabaseSync(join(this.#folder, `${this.#count++}.db`));
    db.exec(setUp);
    return db;
  }

  /** The copy is on the disk before anything is timed. */
  copy(db: DatabaseSync): DatabaseSync {
    const path = join(this.#folder, `${this.#count}.db`);
    db.exec("PRAGMA wal_checkpoint(TRUNCATE)");
    copyFileSync(db.location()!, path);
    using file = Deno.openSync(path, { write: true });
    file.syncSync();
    return this.open();
  }

  discard(db: DatabaseSync): void {
    const path = db.location()!;
    db.close();
    rmSync(path);
  }

  [Symbol.dispose](): void {
    rmSync(this.#folder, { recursive: true });
  }
}

export function valueOf(db: DatabaseSync, sql: string): unknown {
  return Object.values(db.prepare(sql).get()!)[0];
}

function insertEach(db: DatabaseSync, sql: string, rows: Iterable<unknown[]>): DatabaseSync {
  const insert = db.prepare(sql);
  db.exec("BEGIN");
  for (const row of rows) insert.run(...row as never[]);
  db.exec("COMMIT");
  return db;
}

/** Copies the blobs into one buffer, and holds one at a time, as a load does. */
function readBlobs(db: DatabaseSync, size: number): number {
  const memory = new Uint8Array(size);
  let end = 0;
  for (const { bytes } of db.prepare(SELECT).iterate()) {
    memory.set(bytes as Uint8Array, end);
    end += (bytes as Uint8Array).length;
  }
  return end;
}

/** The same three jobs on a table with a row for each record. They run in turn on one file. */
async function asRows(files: Files, { columns, rowOf }: Subject) {
  const db = files.open(`CREATE TABLE point (${columns.join()})`);
  const insert = `INSERT INTO point VALUES (${columns.map(() => "?").join()})`;
  const once = async (run: () => unknown, digest: (output: unknown[]) => boolean) =>
    (await race(SLOW_ROUNDS, true, { rows: { operations: COUNT, run, digest } }, 0)).rows;
  const values = Array.from({ length: COUNT }, (_, id) => rowOf(id));
  const save = await once(
    () => insertEach(db, insert, values),
    () => valueOf(db, "SELECT count(*) FROM point") === values.splice(0).length,
  );
  const load = await once(
    () => db.prepare("SELECT * FROM point").all(),
    (all) => all.length === COUNT,
  );
  const change = await once(
    () => db.exec("BEGIN; ALTER TABLE point ADD COLUMN z REAL; UPDATE point SET z = x + y; COMMIT"),
    () => valueOf(db, "SELECT sum(z) FROM point") === expectedDepth(COUNT),
  );
  files.discard(db);
  return { save, load, change };
}

async function asRecords(files: Files, { Old, New, records }: Subject) {
  const operations = COUNT;
  const points = Box.new(t.slice(Old), records(COUNT), new Heap());
  const saved = (db = files.open()) => (saveRecords(db, "points", points), db);
  const source = saved();
  const blobs = source.prepare(SELECT).all().map(({ bytes }) => [bytes as Uint8Array]);
  const size = sumOf(blobs.length, (index) => blobs[index][0].length);
  const holdsAll = (table: string) => (db: DatabaseSync) => {
    const stored = valueOf(db, `SELECT sum(length(bytes)) FROM ${table}`);
    files.discard(db);
    return stored === size;
  };
  const save = await race(ROUNDS, true, {
    ours: {
      operations,
      prepare: () => files.open(),
      run: saved,
      digest: holdsAll("_evolvebox_record_chunks"),
    },
    blobs: {
      operations,
      prepare: () => files.open("CREATE TABLE chunk (bytes BLOB)"),
      run: (db) => insertEach(db, "INSERT INTO chunk VALUES (?)", blobs),
      digest: holdsAll("chunk"),
    },
  }, 1);

  // Each ends with all the data in memory that is new to the process.
  const load = await race(ROUNDS, true, {
    ours: {
      operations,
      run: () => loadRecords(source, "points", Old, new Heap()),
      digest(loaded) {
        using _ = loaded;
        return loaded.length === COUNT && loaded.at(COUNT - 1).id === COUNT - 1;
      },
    },
    blobs: {
      operations,
      run: () => readBlobs(source, size),
      digest: (copied) => copied === size,
    },
  }, 1);
  files.discard(source);

  const entry = recordMigration("points", Old, New, { z: (old) => old.x + old.y });
  const change = await race(ROUNDS, expectedDepth(COUNT), {
    ours: {
      operations,
      prepare: saved,
      run: (db) => migrate(db, [entry]),
      digest(_report, db) {
        using loaded = loadRecords(db, "points", New, new Heap());
        files.discard(db);
        return sumOf(COUNT, (index) => loaded.at(index).z);
      },
    },
  }, 1);
  return { save, load, change };
}

export async function measure(subject: Subject): Promise<Row[]> {
  using files = new Files();
  const { save, load, change } = await asRecords(files, subject);
  // Last, or its garbage would be collected on the others' time.
  const rows = await asRows(files, subject);
  const work = (verb: string, ours: number) =>
    ({ work: `${verb} ${subject.label}`, unit: "ns", ours }) as const;
  const [loading, saving] = [work("Load", load.ours), work("Save", save.ours)];
  return [
    { ...loading, beside: "rows, with all()", theirs: rows.load },
    { ...loading, beside: "reading the blobs alone", theirs: load.blobs },
    { ...saving, beside: "a row each", theirs: rows.save },
    { ...saving, beside: "writing the blobs alone", theirs: save.blobs },
    {
      ...work("Add a computed field to", change.ours),
      beside: "ADD COLUMN and UPDATE",
      theirs: rows.change,
    },
  ];
}

export default function (): Promise<Row[]> {
  return measure(PLAIN);
}

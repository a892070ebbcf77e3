import { copyFileSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { Heap, recordMigration, t, Vec } from "../mod.ts";
import { record } from "./records.ts";

export const COUNT = 2_000_000;
export const WAL = "PRAGMA journal_mode = WAL";
/** The name of the set, and of the table that holds the same data as rows. */
export const NAME = "data";

const POINT = { id: t.u32, flags: t.u32, x: t.f64, y: t.f64 };
const Point = t.struct(POINT), Point3 = t.struct({ ...POINT, z: t.f64 });

export const NUMBERS = {
  label: "stored records of numbers",
  Old: Point,
  New: Point3,
  recordOf: record,
  migration: recordMigration(NAME, Point, Point3, { z: (old) => old.x + old.y }),
  columns: "id INTEGER, flags INTEGER, x REAL, y REAL",
  rowOf: "i, i % 7, i + 0.5, 0.25",
  z: "x + y",
};

const FLIGHT = {
  minute: t.u32,
  delay: t.i32,
  distance: t.u32,
  flight: t.string,
  origin: t.string,
  destination: t.string,
};
const Flight = t.struct(FLIGHT), Paced = t.struct({ ...FLIGHT, z: t.f64 });

export const FLIGHTS = {
  label: "stored records with three strings",
  Old: Flight,
  New: Paced,
  recordOf(i: number) {
    const flight = `UA${i % 4001}`;
    const origin = String.fromCharCode(65 + i % 23, 65 + i % 19, 65 + i % 7);
    const destination = String.fromCharCode(65 + i % 17, 65 + i % 13, 65 + i % 11);
    return { minute: i, delay: i % 97 - 20, distance: 100 + i % 2500, flight, origin, destination };
  },
  migration: recordMigration(NAME, Flight, Paced, { z: (old) => old.delay / old.distance }),
  columns: "minute INTEGER, delay INTEGER, distance INTEGER, flight TEXT, origin TEXT, " +
    "destination TEXT",
  rowOf: `i, i % 97 - 20, 100 + i % 2500, 'UA' || (i % 4001),
    char(65 + i % 23, 65 + i % 19, 65 + i % 7), char(65 + i % 17, 65 + i % 13, 65 + i % 11)`,
  z: "1.0 * delay / distance",
};

export type Subject = typeof NUMBERS | typeof FLIGHTS;

export function recordsOf({ Old, recordOf }: Subject) {
  const records = Vec.withCapacity(Old, COUNT, new Heap());
  for (let i = 0; i < COUNT; i++) records.push(recordOf(i));
  return records;
}

export function valueOf(db: DatabaseSync, sql: string): number {
  return Object.values(db.prepare(sql).get()!)[0] as number;
}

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

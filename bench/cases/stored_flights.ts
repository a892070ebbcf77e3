// What an application does with one large set, in a file in WAL mode: it loads all of it or a page,
// edits a record, and adds a field.
import assert from "node:assert/strict";
import type { DatabaseSync } from "node:sqlite";
import {
  Box,
  Heap,
  loadRecords,
  migrate,
  openRecords,
  recordMigration,
  type RecordSet,
  saveRecords,
  t,
} from "../../mod.ts";
import { median, race, type Row, timeRow } from "../race.ts";
import { sumOf } from "../records.ts";
import { COUNT } from "../stored_subjects.ts";
import { Files, valueOf } from "./stored.ts";

const WAL = "PRAGMA journal_mode = WAL";
const PAGE = 50;
const CALLS = 51;

const FIELDS = {
  minute: t.u32,
  delay: t.i32,
  distance: t.u32,
  flight: t.string,
  origin: t.string,
  destination: t.string,
};
const Flight = t.struct(FIELDS);
const Paced = t.struct({ ...FIELDS, pace: t.f64 });
type Flights = RecordSet<typeof Flight>;

/** The rows are made in SQL, and the records are copied from them. */
const TABLE = `CREATE TABLE flight (
    minute INTEGER, delay INTEGER, distance INTEGER, flight TEXT, origin TEXT, destination TEXT
  );
  WITH RECURSIVE n (i) AS (SELECT 0 UNION ALL SELECT i + 1 FROM n WHERE i + 1 < ${COUNT})
  INSERT INTO flight SELECT i, i % 97 - 20, 100 + i % 2500, 'UA' || (i % 4001),
    char(65 + i % 23, 65 + i % 19, 65 + i % 7), char(65 + i % 17, 65 + i % 13, 65 + i % 11) FROM n`;

const edited = {
  minute: 1,
  delay: 2,
  distance: 3,
  flight: "LH400",
  origin: "FRA",
  destination: "JFK",
};

const CALLS_ON_A_SET: Record<string, (flights: Flights, index: number) => void> = {
  [`Load ${PAGE} records from anywhere in`](flights, index) {
    using page = flights.load(index, index + PAGE);
    assert.equal(page.at(PAGE - 1).minute, (index + PAGE - 1) % COUNT);
  },
  "Set one record of": (flights, index) => flights.set(index, edited),
  "Insert one record into": (flights, index) => flights.splice(index, 0, edited),
  "Delete one record of": (flights, index) => flights.splice(index, 1),
  "Insert a first record into": (flights) => flights.splice(0, 0, edited),
  "Delete the first record of": (flights) => flights.splice(0, 1),
};

/** The median time of one call on each set, each with its own commit. The sets take turns. */
function timesOfCall(sets: Flights[], call: (flights: Flights, index: number) => void): number[] {
  const times = sets.map((): number[] => []);
  for (let turn = 0; turn < CALLS; turn++) {
    for (const [at, flights] of sets.entries()) {
      const index = Math.floor((turn * 0.618 % 1) * (flights.length - PAGE));
      const start = performance.now();
      call(flights, index);
      times[at].push((performance.now() - start) * 1e6);
    }
  }
  return times.map(median);
}

/** Repeats the set's chunks, which gives what nine appends would, in a fraction of the time. */
function tenfold(db: DatabaseSync): DatabaseSync {
  db.exec("PRAGMA journal_mode = DELETE; BEGIN");
  const chunks = db.prepare("SELECT * FROM _evolvebox_record_chunks").all();
  const insert = db.prepare("INSERT INTO _evolvebox_record_chunks VALUES (?, ?, ?, ?)");
  for (let copy = 1; copy < 10; copy++) {
    for (const { set_id, start, length, bytes } of chunks) {
      insert.run(set_id, Number(start) + copy * COUNT, length, bytes);
    }
  }
  db.exec(`UPDATE _evolvebox_record_sets SET length = 10 * length; COMMIT; ${WAL}`);
  return db;
}

export default async function (): Promise<Row[]> {
  using files = new Files();
  const table = files.open(`${WAL}; ${TABLE}`);
  let records!: Box<ReturnType<typeof t.slice<typeof Flight>>>;
  const { rows: loadingRows } = await race(1, COUNT, {
    rows: {
      run: () => table.prepare("SELECT * FROM flight").all(),
      digest: (all) => (records = Box.new(t.slice(Flight), all, new Heap())).value.length,
    },
  }, 0);
  const db = files.open(WAL);
  const { saving } = await race(1, COUNT, {
    saving: {
      run: () => saveRecords(db, "flights", records),
      digest: () => openRecords(db, "flights", Flight).length,
    },
  }, 0);
  const { loading } = await race(3, COUNT, {
    loading: {
      run: () => loadRecords(db, "flights", Flight, new Heap()),
      digest: (all) => all.at(COUNT - 1).minute + 1,
    },
  }, 0);

  const entry = recordMigration("flights", Flight, Paced, {
    pace: (old) => old.delay / old.distance,
  });
  const adding = await race(
    3,
    Math.round(valueOf(table, "SELECT sum(1.0 * delay / distance) FROM flight") as number),
    {
      ours: {
        prepare: () => files.copy(db),
        run: (copy) => migrate(copy, [entry]),
        digest(_report, copy) {
          const all = loadRecords(copy, "flights", Paced, new Heap());
          files.discard(copy);
          return Math.round(sumOf(COUNT, (index) => all.at(index).pace));
        },
      },
      rows: {
        prepare: () => files.copy(table),
        run: (copy) =>
          copy.exec(`BEGIN; ALTER TABLE flight ADD COLUMN pace REAL;
          UPDATE flight SET pace = 1.0 * delay / distance; COMMIT`),
        digest(_nothing, copy) {
          const total = valueOf(copy, "SELECT sum(pace) FROM flight") as number;
          files.discard(copy);
          return Math.round(total);
        },
      },
    },
    0,
  );
  files.discard(table);

  const large = tenfold(files.copy(db));
  const sets = [db, large].map((each) => openRecords(each, "flights", Flight));
  const calls = Object.entries(CALLS_ON_A_SET).flatMap(([work, call]) => {
    const [small, tenTimes] = timesOfCall(sets, call);
    const [beside, theirs] = work.startsWith("Load")
      ? ["loading the set", loading]
      : ["saving the set", saving];
    return [
      timeRow(`${work} 2M stored flights`, small, beside, theirs),
      timeRow(`${work} 20M stored flights`, tenTimes, "2M of them", small),
    ];
  });
  assert.deepEqual(sets.map(({ length }) => length), [COUNT, 10 * COUNT]);
  for (const each of [db, large]) files.discard(each);

  const label = "2M stored flights, with three strings each";
  return [
    timeRow(`Load ${label}`, loading / COUNT, "rows, with all()", loadingRows / COUNT),
    timeRow(
      `Add a computed field to ${label}`,
      adding.ours / COUNT,
      "ADD COLUMN and UPDATE",
      adding.rows / COUNT,
    ),
    ...calls,
  ];
}

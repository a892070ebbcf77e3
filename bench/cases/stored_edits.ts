// A page and an edit in a set of records with three short strings, in a file in WAL mode.
import assert from "node:assert/strict";
import type { DatabaseSync } from "node:sqlite";
import { Heap, loadRecords, openRecords, type RecordSet, saveRecords } from "../../mod.ts";
import { median, race, type Row, timeRow } from "../race.ts";
import { COUNT } from "../stored_subjects.ts";
import { Files } from "./stored.ts";
import { allFlights, Flight, flightOf, WAL } from "./stored_flights.ts";

const PAGE = 50;
const CALLS = 51;

type Flights = RecordSet<typeof Flight>;

const edited = flightOf(7);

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
  const [db, records] = [files.open(WAL), allFlights()];
  const { saving, loading } = await race(1, COUNT, {
    saving: {
      run: () => saveRecords(db, "flights", records),
      digest: () => openRecords(db, "flights", Flight).length,
    },
    loading: {
      run: () => loadRecords(db, "flights", Flight, new Heap()),
      digest: (all) => all.at(COUNT - 1).minute + 1,
    },
  }, 0);

  const large = tenfold(files.copy(db));
  const sets = [db, large].map((each) => openRecords(each, "flights", Flight));
  const calls = Object.entries(CALLS_ON_A_SET).flatMap(([work, call]) => {
    const [small, tenTimes] = timesOfCall(sets, call);
    const [beside, theirs] = work.startsWith("Load")
      ? ["loading the set", loading]
      : ["saving the set", saving];
    return [
      timeRow(`${work} 2M stored records`, small, beside, theirs),
      timeRow(`${work} 20M stored records`, tenTimes, "2M of them", small),
    ];
  });
  assert.deepEqual(sets.map(({ length }) => length), [COUNT, 10 * COUNT]);
  for (const each of [db, large]) files.discard(each);

  return calls;
}

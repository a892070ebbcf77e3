// What must not grow with a set: the time of a page and of an edit, and a migration's memory.
import assert from "node:assert/strict";
import process from "node:process";
import { DatabaseSync } from "node:sqlite";
import { Heap, loadRecords, migrate, openRecords, type RecordSet, saveRecords } from "../../mod.ts";
import { inOwnProcess, median, race, type Row, timeRow } from "../race.ts";
import { COUNT, Files, FLIGHTS, NAME, NUMBERS, recordsOf, WAL } from "../stored_subjects.ts";

const PAGE = 50;
const CALLS = 31;

type Flights = RecordSet<typeof FLIGHTS.Old>;
type Call = (flights: Flights, index: number) => void;

function loadPage(flights: Flights, index: number): void {
  using page = flights.load(index, index + PAGE);
  assert.equal(page.at(PAGE - 1).minute, (index + PAGE - 1) % COUNT);
}

const edited = FLIGHTS.recordOf(7);
const EDITS: Call[] = [
  (flights, index) => flights.set(index, edited),
  (flights, index) => flights.splice(index, 0, edited),
  (flights, index) => flights.splice(index, 1),
  (flights) => flights.splice(0, 0, edited),
  (flights) => flights.splice(0, 1),
];

/** The median time of one call on each set, each with its own commit. The sets take turns. */
function timesOfCall(sets: Flights[], call: Call): number[] {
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
  db.exec("UPDATE _evolvebox_record_sets SET length = 10 * length; COMMIT");
  return db;
}

async function pagesAndEdits(files: Files): Promise<Row[]> {
  const [db, records] = [files.open(WAL), recordsOf(FLIGHTS)];
  const { saving, loading } = await race(1, COUNT, {
    saving: {
      run: () => saveRecords(db, NAME, records),
      digest: () => openRecords(db, NAME, FLIGHTS.Old).length,
    },
    loading: {
      run: () => loadRecords(db, NAME, FLIGHTS.Old, new Heap()),
      digest: (all) => all.at(COUNT - 1).minute + 1,
    },
  }, 0);

  const large = tenfold(files.copy(db));
  large.exec(WAL);
  const sets = [db, large].map((each) => openRecords(each, NAME, FLIGHTS.Old));
  const page = timesOfCall(sets, loadPage);
  const edits = EDITS.map((call) => timesOfCall(sets, call));
  const edit = sets.map((_, at) => Math.max(...edits.map((times) => times[at])));
  assert.deepEqual(sets.map(({ length }) => length), [COUNT, 10 * COUNT]);
  for (const each of [db, large]) files.discard(each);

  const paging = `Load ${PAGE} records from anywhere in`;
  const editing = "The slowest way to set, insert or delete one of";
  return [
    timeRow(`${paging} 2M stored records`, page[0], "loading the set", loading),
    timeRow(`${paging} 20M stored records`, page[1], "2M of them", page[0]),
    timeRow(`${editing} 2M stored records`, edit[0], "saving the set", saving),
    timeRow(`${editing} 20M stored records`, edit[1], "2M of them", edit[0]),
  ];
}

/** The peak resident bytes of a whole process that does nothing but migrate the file. */
function migrateFile(path: string): number {
  using db = new DatabaseSync(path);
  db.exec("PRAGMA synchronous = OFF");
  migrate(db, [NUMBERS.migration]);
  // Not `maxRSS`, which starts at the size of the parent that forked this process.
  const status = process.platform === "linux" && Deno.readTextFileSync("/proc/self/status");
  return 1024 *
    (status ? Number(/VmHWM:\s*(\d+)/.exec(status)![1]) : process.resourceUsage().maxRSS);
}

function peakMemory(files: Files): Row {
  const small = files.open();
  saveRecords(small, NAME, recordsOf(NUMBERS));
  const [ours, theirs] = [tenfold(files.copy(small)), small].map((db) => {
    const peak = inOwnProcess<number>("cases/stored_edits.ts", db.location()!);
    const set = openRecords(db, NAME, NUMBERS.New);
    using last = set.load(set.length - 1);
    assert.equal(last.at(0).z, COUNT - 0.25);
    files.discard(db);
    return peak;
  });
  const work = `Peak memory to migrate 20M ${NUMBERS.label}`;
  return { work, unit: "bytes", ours, beside: "2M of them", theirs };
}

export default async function (): Promise<Row[]> {
  using files = new Files();
  return [...await pagesAndEdits(files), peakMemory(files)];
}

if (import.meta.main) console.log(migrateFile(Deno.args[0]));

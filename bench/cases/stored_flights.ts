// Records with three short strings beside rows, each in a file in WAL mode.
import { Box, Heap, loadRecords, migrate, recordMigration, saveRecords, t } from "../../mod.ts";
import { race, type Row, timeRow } from "../race.ts";
import { sumOf } from "../records.ts";
import { COUNT } from "../stored_subjects.ts";
import { Files, valueOf } from "./stored.ts";

export const WAL = "PRAGMA journal_mode = WAL";

const FIELDS = {
  minute: t.u32,
  delay: t.i32,
  distance: t.u32,
  flight: t.string,
  origin: t.string,
  destination: t.string,
};
export const Flight = t.struct(FIELDS);
const Paced = t.struct({ ...FIELDS, pace: t.f64 });

export function flightOf(i: number) {
  const code = (...steps: number[]) => String.fromCharCode(...steps.map((step) => 65 + i % step));
  const [flight, origin, destination] = [`UA${i % 4001}`, code(23, 19, 7), code(17, 13, 11)];
  return { minute: i, delay: i % 97 - 20, distance: 100 + i % 2500, flight, origin, destination };
}

/** The same flights as rows. */
const TABLE = `CREATE TABLE flight (
    minute INTEGER, delay INTEGER, distance INTEGER, flight TEXT, origin TEXT, destination TEXT
  );
  WITH RECURSIVE n (i) AS (SELECT 0 UNION ALL SELECT i + 1 FROM n WHERE i + 1 < ${COUNT})
  INSERT INTO flight SELECT i, i % 97 - 20, 100 + i % 2500, 'UA' || (i % 4001),
    char(65 + i % 23, 65 + i % 19, 65 + i % 7), char(65 + i % 17, 65 + i % 13, 65 + i % 11) FROM n`;

export function allFlights() {
  function* each() {
    for (let i = 0; i < COUNT; i++) yield flightOf(i);
  }
  return Box.new(t.slice(Flight), each(), new Heap());
}

export default async function (): Promise<Row[]> {
  using files = new Files();
  const [db, table] = [files.open(WAL), files.open(`${TABLE}; ${WAL}`)];
  const operations = COUNT;
  saveRecords(db, "flights", allFlights());

  const entry = recordMigration("flights", Flight, Paced, {
    pace: (old) => old.delay / old.distance,
  });
  const total = valueOf(table, "SELECT sum(1.0 * delay / distance) FROM flight") as number;
  const adding = await race(3, Math.round(total), {
    ours: {
      operations,
      prepare: () => files.copy(db),
      run: (copy) => migrate(copy, [entry]),
      digest(_report, copy) {
        const all = loadRecords(copy, "flights", Paced, new Heap());
        files.discard(copy);
        return Math.round(sumOf(COUNT, (index) => all.at(index).pace));
      },
    },
    rows: {
      operations,
      prepare: () => files.copy(table),
      run: (copy) =>
        copy.exec(`BEGIN; ALTER TABLE flight ADD COLUMN pace REAL;
          UPDATE flight SET pace = 1.0 * delay / distance; COMMIT`),
      digest(_nothing, copy) {
        const sum = valueOf(copy, "SELECT sum(pace) FROM flight") as number;
        files.discard(copy);
        return Math.round(sum);
      },
    },
  }, 0);

  // Last, and once, since the rows take seconds and leave much garbage.
  const loading = await race(1, flightOf(COUNT - 1), {
    ours: {
      operations,
      run: () => loadRecords(db, "flights", Flight, new Heap()),
      digest: (all) => all.subarray(COUNT - 1).read()[0],
    },
    rows: {
      operations,
      run: () => table.prepare("SELECT * FROM flight").all(),
      digest: (all) => ({ ...all[COUNT - 1] }),
    },
  }, 0);
  for (const each of [db, table]) files.discard(each);

  const label = "2M stored records with three strings";
  return [
    timeRow(`Load ${label}`, loading.ours, "rows, with all()", loading.rows),
    timeRow(`Add a computed field to ${label}`, adding.ours, "ADD COLUMN and UPDATE", adding.rows),
  ];
}

import { makeVector, Table, tableFromIPC, tableToIPC, Utf8, vectorFromArray } from "apache-arrow";
import { Box, decode, encode, Heap, t } from "../../mod.ts";
import { race, type Row, timeRow } from "../race.ts";
import { record } from "../records.ts";
import { COUNT, nameOf, PLAIN, type Subject, WITH_TEXT } from "../stored_subjects.ts";

function arrowTable(subject: Subject): Table {
  const each = <V>(valueOf: (id: number) => V) =>
    Array.from({ length: COUNT }, (_, id) => valueOf(id));
  return new Table({
    id: makeVector(Uint32Array.from(each((id) => id))),
    flags: makeVector(Uint32Array.from(each((id) => record(id).flags))),
    x: makeVector(Float64Array.from(each((id) => record(id).x))),
    y: makeVector(Float64Array.from(each((id) => record(id).y))),
    ...subject === WITH_TEXT && { name: vectorFromArray(each(nameOf), new Utf8()) },
  });
}

/** Arrow has no checksum, checks no value, and reads its columns where they lie in the input. */
async function measure(subject: Subject): Promise<Row[]> {
  const operations = COUNT;
  const Points = t.slice(subject.Old);
  const points = Box.new(Points, subject.records(COUNT), new Heap());
  const table = arrowTable(subject);
  const [ours, theirs] = [encode(points), tableToIPC(table)];
  const writing = await race(7, true, {
    ours: { operations, run: () => encode(points), digest: ({ length }) => length === ours.length },
    arrow: {
      operations,
      run: () => tableToIPC(table),
      digest: ({ length }) => length === theirs.length,
    },
  });
  const heap = new Heap();
  const reading = await race(7, record(COUNT - 1).x, {
    ours: {
      operations,
      run: () => decode(Points, ours, heap),
      digest(copy) {
        using _ = copy;
        return copy.value.at(COUNT - 1).x;
      },
    },
    arrow: { operations, run: () => tableFromIPC(theirs), digest: (copy) => copy.get(COUNT - 1).x },
  });
  const label = subject.label.replace("stored ", "");
  return [
    timeRow(`Encode ${label}`, writing.ours, "Arrow's tableToIPC", writing.arrow),
    timeRow(
      `Decode ${label}`,
      reading.ours,
      "Arrow's tableFromIPC, which copies nothing",
      reading.arrow,
    ),
  ];
}

export default async function (): Promise<Row[]> {
  return [...await measure(PLAIN), ...await measure(WITH_TEXT)];
}

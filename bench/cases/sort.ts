import { Heap, Vec } from "../../mod.ts";
import { race, type Row } from "../race.ts";
import { MANY, Point2, type Record2 } from "../records.ts";

/** The same scattered records every time: `flags` takes any 32 bits, and `x` is a fraction. */
function* scattered(): Generator<Record2> {
  for (let id = 0, state = 1; id < MANY; id++) {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    yield { id, flags: state >>> 0, x: state / 997, y: 0.25 };
  }
}

function digestOf(idAt: (index: number) => number): number {
  let digest = 0;
  for (let index = 0; index < MANY; index++) digest = Math.imul(digest, 31) + idAt(index) | 0;
  return digest;
}

async function sortingBy(
  work: string,
  keyOf: (row: Record2) => number,
  compare: (a: Record2, b: Record2) => number,
): Promise<Row> {
  const objects = [...scattered()];
  const expected = objects.toSorted(compare);
  const heap = new Heap();
  const times = await race(3, digestOf((index) => expected[index].id), {
    ours: {
      operations: MANY,
      prepare() {
        const rows = Vec.withCapacity(Point2, MANY, heap);
        rows.extend(scattered());
        return rows;
      },
      run: (rows) => rows.sortByKey(keyOf),
      digest(_, rows: Vec<typeof Point2>) {
        using _rows = rows;
        return digestOf((index) => rows.at(index).id);
      },
    },
    objects: {
      operations: MANY,
      prepare: () => objects.slice(),
      run: (list) => list.sort(compare),
      digest: (list) => digestOf((index) => list[index].id),
    },
  }, 0);
  const beside = "Array.sort on objects";
  return {
    work,
    unit: "ns",
    ours: times.ours,
    beside,
    theirs: times.objects,
  };
}

export default async function (): Promise<Row[]> {
  return [
    await sortingBy(
      "Sort 2M records by an integer",
      (row) => row.flags,
      (a, b) => a.flags - b.flags,
    ),
    await sortingBy("Sort 2M records by a float", (row) => row.x, (a, b) => a.x - b.x),
  ];
}

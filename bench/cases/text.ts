import { Box, EvolveSlice, Heap, type Plain, stages, t } from "../../mod.ts";
import { race, type Row, timeRow } from "../race.ts";
import { sumOf } from "../records.ts";

const COUNT = 100_000;
const NAMES = ["Ada", "Grace", "Edsger", "Barbara"];
const LETTERS = COUNT / 4 * NAMES.join("").length;
const User = t.struct({ id: t.u32, name: t.string });
const Users = stages(User, t.struct({ id: t.u32, name: t.string, letters: t.u8 }));

async function makeReadAndDrop(): Promise<Row> {
  const heap = new Heap();
  const users = new Array(4096);
  const contender = (lengthOf: (id: number) => number) => ({
    operations: COUNT,
    run: () => sumOf(COUNT, lengthOf),
    digest: (sum: number) => sum,
  });
  const { ours, objects } = await race(21, LETTERS, {
    ours: contender((id) => {
      const user = Box.new(User, { id, name: NAMES[id % 4] }, heap);
      const { length } = user.value.name;
      user.drop();
      return length;
    }),
    // Stored, or V8 would make no object at all.
    objects: contender((id) => (users[id % 4096] = { id, name: NAMES[id % 4] }).name.length),
  });
  return timeRow("Make, read and drop a record with a string", ours, "a plain object", objects);
}

async function evolve(): Promise<Row> {
  const heap = new Heap();
  const users = () => Array.from({ length: COUNT }, (_, id) => ({ id, name: NAMES[id % 4] }));
  const measure = ({ id, name }: Plain<typeof User>) => ({ id, name, letters: name.length });
  const { ours, objects } = await race(9, LETTERS, {
    ours: {
      operations: COUNT,
      prepare: () => EvolveSlice.new(Users, users(), heap),
      run: (rows: EvolveSlice<typeof Users.types>) => rows.evolve(measure),
      digest(rows: EvolveSlice<typeof Users.types, 1>) {
        using _ = rows;
        return sumOf(COUNT, (id) => rows.at(id).letters);
      },
    },
    objects: {
      operations: COUNT,
      prepare: users,
      run: (list) => list.map(measure),
      digest: (list) => sumOf(COUNT, (id) => list[id].letters),
    },
  });
  return timeRow("Evolve 100,000 records with a string", ours, "Array.map on objects", objects);
}

export default async function (): Promise<Row[]> {
  return [await makeReadAndDrop(), await evolve()];
}

import { Box, Heap, t } from "../../mod.ts";
import { race, type Row } from "../race.ts";
import { sumOf } from "../records.ts";

const COUNT = 100_000;
const NAMES = ["Ada", "Grace", "Edsger", "Barbara"];
const User = t.struct({ id: t.u32, name: t.string });

export default async function (): Promise<Row[]> {
  const heap = new Heap();
  const users = new Array(4096);
  const contender = (lengthOf: (id: number) => number) => ({
    operations: COUNT,
    run: () => sumOf(COUNT, lengthOf),
    digest: (sum: number) => sum,
  });
  const { ours, objects } = await race(9, COUNT / 4 * NAMES.join("").length, {
    ours: contender((id) => {
      const user = Box.new(User, { id, name: NAMES[id % 4] }, heap);
      const { length } = user.value.name;
      user.drop();
      return length;
    }),
    // Stored, or V8 would make no object at all.
    objects: contender((id) => (users[id % 4096] = { id, name: NAMES[id % 4] }).name.length),
  });
  const work = "Make, read and drop a record with a string";
  return [{ work, unit: "ns", ours, beside: "a plain object", theirs: objects }];
}

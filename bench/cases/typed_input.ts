import { Box, Heap, t, Vec } from "../../mod.ts";
import { race, type Row, timeRow } from "../race.ts";

const TOTAL = 4_000_000;

/** Each way in, for arrays of one length. Every contender copies `TOTAL` floats in a round. */
async function rowsFor(length: number): Promise<Row[]> {
  const heap = new Heap();
  const floats = Float32Array.from({ length }, (_, index) => index);
  const Floats = t.slice(t.f32);
  const Growable = t.struct({ id: t.u32, samples: t.vec(t.f32) });
  const growable = Box.default(Growable, heap).value;
  const inline = Box.default(t.struct({ id: t.u32, samples: t.array(t.f32, length) }), heap).value;
  const contender = (copyAndReadLast: () => number) => ({
    operations: TOTAL / length,
    run() {
      let last = 0;
      for (let done = 0; done < TOTAL; done += length) last = copyAndReadLast();
      return last;
    },
    digest: (last: number) => last,
  });
  const { slice, ...ours } = await race(11, length - 1, {
    "slice": contender(() => floats.slice()[length - 1]),
    "Box.new": contender(() => {
      using box = Box.new(Floats, floats, heap);
      return box.value.at(length - 1);
    }),
    "extend": contender(() => {
      using vec = Vec.new(t.f32, heap);
      vec.extend(floats);
      return vec.at(length - 1);
    }),
    "a t.vec field": contender(() => {
      Object.assign(growable, { samples: floats });
      return growable.samples.at(length - 1);
    }),
    "a t.array field": contender(() => {
      Object.assign(inline, { samples: floats });
      return inline.samples.at(length - 1);
    }),
  });
  return Object.entries(ours).map(([way, time]) => {
    const work = `Give a Float32Array of ${length.toLocaleString("en")} to ${way}`;
    return timeRow(work, time, "its slice()", slice);
  });
}

export default async function (): Promise<Row[]> {
  return [...await rowsFor(1_000_000), ...await rowsFor(1_000)];
}

import { Box, Heap, t, Vec } from "../../mod.ts";
import { race, type Row, timeRow } from "../race.ts";

const Floats = t.slice(t.f32);
const Growable = t.struct({ id: t.u32, samples: t.vec(t.f32) });

interface Samples {
  at(index: number): number | undefined;
}

/** Each way in, `copies` times a round. Each copy replaces the one before, which is freed. */
async function rowsFor(length: number, copies: number): Promise<Row[]> {
  const heap = new Heap();
  const floats = Float32Array.from({ length }, (_, index) => index);
  const Inline = t.struct({ id: t.u32, samples: t.array(t.f32, length) });
  const growable: { samples: Samples } = Box.default(Growable, heap).value;
  const inline: { samples: Samples } = Box.default(Inline, heap).value;
  let sliced = new Float32Array();
  let box = Box.new(Floats, [], heap);
  let vec = Vec.new(t.f32, heap);
  const contender = (copy: () => void, latest: () => Samples) => ({
    operations: copies,
    run() {
      for (let done = 0; done < copies; done++) copy();
    },
    digest: () => latest().at(length - 1),
  });
  const { slice, ...ours } = await race(11, length - 1, {
    "slice": contender(() => sliced = floats.slice(), () => sliced),
    "Box.new": contender(() => {
      box.drop();
      box = Box.new(Floats, floats, heap);
    }, () => box.value),
    "extend": contender(() => {
      vec.drop();
      vec = Vec.new(t.f32, heap);
      vec.extend(floats);
    }, () => vec),
    "a t.vec field": contender(() => growable.samples = floats, () => growable.samples),
    "a t.array field": contender(() => inline.samples = floats, () => inline.samples),
  });
  return Object.entries(ours).map(([way, time]) => {
    const work = `Give a Float32Array of ${length.toLocaleString("en")} to ${way}`;
    return timeRow(work, time, "its slice()", slice);
  });
}

export default async function (): Promise<Row[]> {
  return [...await rowsFor(1_000_000, 4), ...await rowsFor(1_000, 20_000)];
}

import assert from "node:assert/strict";
import process from "node:process";
import { EvolveSlice, layoutOf } from "../../mod.ts";
import { inOwnProcess, median, type Row } from "../race.ts";
import { addDepth, expectedDepth, Points, records, sumOf } from "../records.ts";
import { warmWithOtherTypes } from "../warm.ts";

const COUNT = 10_000_000;

interface Footprint {
  /** The peak resident bytes, less those of the runtime before the first record. */
  readonly peak: number;
  /** The nanoseconds of a full collection while the records are live. */
  readonly collection: number;
}

function measure(subject: string): Footprint {
  const { gc } = globalThis as unknown as { gc(): void };
  warmWithOtherTypes();
  gc();
  const before = process.memoryUsage().rss;
  const rows = subject === "objects"
    ? [...records(COUNT)].map(addDepth)
    : EvolveSlice.new(Points, records(COUNT)).evolve(addDepth);
  const peak = process.resourceUsage().maxRSS * 1024 - before;
  const collections = Array.from({ length: 3 }, () => {
    const start = performance.now();
    gc();
    return (performance.now() - start) * 1e6;
  });
  assert.equal(sumOf(COUNT, (index) => rows.at(index)!.z), expectedDepth(COUNT));
  return { peak, collection: median(collections) };
}

export default function (): Row[] {
  // A peak belongs to a whole process, so each subject gets its own.
  const [ours, objects] = ["slice", "objects"].map((name) =>
    inOwnProcess<Footprint>("cases/memory.ts", name)
  );
  const peak = {
    work: "Peak memory to make and evolve 10M records",
    unit: "bytes",
    ours: ours.peak,
  } as const;
  return [
    {
      ...peak,
      beside: "10M x the largest stage",
      theirs: COUNT * layoutOf(Points).size,
    },
    { ...peak, beside: "plain objects", theirs: objects.peak },
    {
      work: "A full collection with 10M records live",
      beside: "plain objects",
      unit: "ns",
      ours: ours.collection,
      theirs: objects.collection,
    },
  ];
}

if (import.meta.main) console.log(JSON.stringify(measure(Deno.args[0])));

import { Box, Heap, t } from "../../mod.ts";
import { race, type Row, timeRow } from "../race.ts";
import { Point2, record, records } from "../records.ts";
import { churning, stepFor } from "./churn.ts";
import { evolving } from "./evolve_slice.ts";

const LIVE = 50_000;
const TURNS = 5_000_000;
const REPLACED = 500_000;

/** Frees and allocates blocks of 8 bytes to 8 KiB, whose typical size drifts as a program's does. */
function churnMixedSizes(): { capacity: number; peak: number } {
  const heap = new Heap();
  const addresses = new Float64Array(LIVE);
  const sizes = new Uint32Array(LIVE);
  let [live, peak, state] = [0, 0, 1];
  const random = () => (state = Math.imul(state, 1664525) + 1013904223 >>> 0) / 2 ** 32;
  for (let turn = 0; turn < TURNS; turn++) {
    const slot = Math.floor(random() * LIVE);
    if (sizes[slot] > 0) {
      if (heap.memory.view.getUint32(addresses[slot], true) !== slot) {
        throw new Error("Blocks overlap");
      }
      heap.deallocate(addresses[slot], sizes[slot], 8);
    }
    const phase = Math.floor(turn / 250_000) % 5;
    const size = Math.floor(8 * 2 ** (random() * 6 + phase));
    addresses[slot] = heap.allocate(size, 8);
    heap.memory.view.setUint32(addresses[slot], slot, true);
    peak = Math.max(peak, live += size - sizes[slot]);
    sizes[slot] = size;
  }
  return { capacity: heap.capacity, peak };
}

/** The allocator alone, with no handle for the collector to trace. */
function allocating(live: number) {
  const heap = new Heap();
  const slots = Float64Array.from({ length: live }, () => heap.allocate(24, 8));
  const step = stepFor(live);
  return {
    operations: TURNS,
    run() {
      for (let done = 0, slot = 0; done < TURNS; done++) {
        slot += step;
        if (slot >= live) slot -= live;
        heap.deallocate(slots[slot], 24, 8);
        slots[slot] = heap.allocate(24, 8);
      }
    },
    digest: () =>
      slots.toSorted().every((at, index, all) => index === 0 || at >= all[index - 1] + 24),
  };
}

/** Boxes that one slice owns, and that so have no handles. */
function replacingBoxes(live: number) {
  const heap = new Heap();
  const slots = Box.fromIter(t.box(Point2), records(live), heap).value;
  const step = stepFor(live);
  let flags = 0;
  return {
    operations: REPLACED,
    prepare: () => flags++,
    run() {
      for (let done = 0, slot = 0; done < REPLACED; done++) {
        slot += step;
        if (slot >= live) slot -= live;
        slots.set(slot, { id: slot, flags, x: 0.5, y: 0.25 });
      }
    },
    digest: () => slots.at(step).value.id === step && slots.at(step).value.flags === flags,
  };
}

/** The loop of `churning` on plain objects: what the collector charges for any object kept so long. */
function replacing(live: number) {
  const slots = Array.from({ length: live }, (_, slot) => record(slot));
  const step = stepFor(live);
  return {
    operations: 1e6,
    run() {
      for (let done = 0, slot = 0; done < 1e6; done++) {
        slot += step;
        if (slot >= live) slot -= live;
        slots[slot] = record(slot);
      }
    },
    digest: () => slots.every(({ id }, slot) => id === slot),
  };
}

export default async function (): Promise<Row[]> {
  const rows = await race(5, true, { small: evolving(1e6), large: evolving(1e7) });
  const blocks = await race(5, true, { small: allocating(1e3), large: allocating(1e6) });
  const owned = await race(5, true, { small: replacingBoxes(1e3), large: replacingBoxes(1e6) });
  const replaced = await race(9, true, { owned: replacingBoxes(1e3), alone: churning(1e3) });
  const few = await race(5, true, { boxes: churning(1e3), objects: replacing(1e3) });
  const many = await race(5, true, { boxes: churning(1e6) });
  const manyObjects = await race(5, true, { objects: replacing(1e6) });
  const { capacity, peak } = churnMixedSizes();
  return [
    timeRow("Evolve 10M records", rows.large, "1M records", rows.small),
    timeRow("Free and allocate a block, 1M live", blocks.large, "1,000 live", blocks.small),
    timeRow("Replace a box in a slice", replaced.owned, "drop and make alone", replaced.alone),
    timeRow("Replace a box in a slice, 1M live", owned.large, "1,000 live", owned.small),
    timeRow("Drop and make a box, 1M handles live", many.boxes, "1,000 live", few.boxes),
    timeRow(
      "Replace a plain object, 1M live",
      manyObjects.objects,
      "1,000 live",
      few.objects,
    ),
    {
      work: "A Heap's buffer after 5M mixed sizes",
      beside: "its peak live bytes",
      unit: "bytes",
      ours: capacity,
      theirs: peak,
    },
  ];
}

import { MemPool } from "@thi.ng/malloc";
import { Box, Heap } from "../../mod.ts";
import { type Contender, race, type Row } from "../race.ts";
import { Point2 } from "../records.ts";

const LIVE = 4096;
const COUNT = 1_000_000;

/** A prime, so that the slots are all visited, out of order. */
export function stepFor(live: number): number {
  // An integer for V8 too, which would else count the slots in floats.
  return 2_654_435_761 % live | 0;
}

function dropAndMake(slots: Box<typeof Point2>[], count: number, heap: Heap): void {
  const step = stepFor(slots.length);
  for (let done = 0, slot = 0; done < count; done++) {
    slot += step;
    if (slot >= slots.length) slot -= slots.length;
    slots[slot].drop();
    slots[slot] = Box.new(Point2, { id: slot, flags: 1, x: 0.5, y: 0.25 }, heap);
  }
}

export function churning(live: number): Contender<void, void> {
  const heap = new Heap();
  const slots = Array.from({ length: live }, () => Box.default(Point2, heap));
  return {
    operations: COUNT,
    run: () => dropAndMake(slots, COUNT, heap),
    digest: () => slots.every((box, slot) => box.value.id === slot && box.value.flags === 1),
  };
}

function freeAndMalloc(slots: number[], count: number, pool: MemPool, view: DataView): void {
  const step = stepFor(slots.length);
  for (let done = 0, slot = 0; done < count; done++) {
    slot += step;
    if (slot >= slots.length) slot -= slots.length;
    pool.free(slots[slot]);
    const address = slots[slot] = pool.malloc(24);
    view.setUint32(address, slot, true);
    view.setUint32(address + 4, 1, true);
    view.setFloat64(address + 8, 0.5, true);
    view.setFloat64(address + 16, 0.25, true);
  }
}

function pooling(live: number, count: number): Contender<void, void> {
  const pool = new MemPool({ size: 1 << 20 });
  const view = new DataView(pool.buf);
  const slots = Array.from({ length: live }, () => pool.malloc(24));
  return {
    operations: count,
    run: () => freeAndMalloc(slots, count, pool, view),
    digest: () =>
      slots.every((at, slot) =>
        view.getUint32(at, true) === slot && view.getUint32(at + 4, true) === 1
      ),
  };
}

function timeRust(): number | undefined {
  const folder = Deno.makeTempDirSync();
  const run = (program: string, args: string[]) => {
    const { success, stdout } = new Deno.Command(program, { args, stderr: "inherit" }).outputSync();
    if (!success) throw new Error(`${program} failed`);
    return new TextDecoder().decode(stdout);
  };
  try {
    run("rustc", [
      "-O",
      "--edition=2021",
      "-o",
      `${folder}/churn`,
      `${import.meta.dirname}/churn.rs`,
    ]);
    return Number(run(`${folder}/churn`, [LIVE, stepFor(LIVE), COUNT].map(String)));
  } catch (error) {
    if (!(error instanceof Deno.errors.NotFound)) throw error;
    console.error("There is no rustc, so the comparison with Rust's Box is left out.");
  } finally {
    Deno.removeSync(folder, { recursive: true });
  }
}

export default async function (): Promise<Row[]> {
  const rust = timeRust();
  const times = await race(11, true, {
    many: churning(LIVE),
    manyPooled: pooling(LIVE, 2 * LIVE),
    one: churning(1),
    onePooled: pooling(1, COUNT),
  });
  const many = {
    work: "Drop and make a 24-byte box, 4,096 live",
    unit: "ns",
    ours: times.many,
  } as const;
  const one = { work: "Drop and make a 24-byte box, 1 live", unit: "ns", ours: times.one } as const;
  return [
    ...rust === undefined
      ? []
      : [{ ...many, beside: "native Rust's Box", theirs: rust, must: 4, aim: 2 }],
    { ...many, beside: "@thi.ng/malloc", theirs: times.manyPooled, must: 1 / 50 },
    { ...one, beside: "@thi.ng/malloc", theirs: times.onePooled, aim: 1 },
  ];
}

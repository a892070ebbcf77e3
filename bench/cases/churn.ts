import { MemPool } from "@thi.ng/malloc";
import { Box, Heap } from "../../mod.ts";
import { type Contender, race, type Row, timeRow } from "../race.ts";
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

function viewDropAndMake(slots: Box<typeof Point2>[], count: number, heap: Heap): void {
  const step = stepFor(slots.length);
  for (let done = 0, slot = 0; done < count; done++) {
    slot += step;
    if (slot >= slots.length) slot -= slots.length;
    slots[slot].value.x += 1;
    slots[slot].drop();
    slots[slot] = Box.new(Point2, { id: slot, flags: 1, x: 0.5, y: 0.25 }, heap);
  }
}

export function churning(live: number, loop = dropAndMake): Contender<void, void> {
  const heap = new Heap();
  const slots = Array.from({ length: live }, () => Box.default(Point2, heap));
  return {
    operations: COUNT,
    run: () => loop(slots, COUNT, heap),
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

function rusting(cleanUp: DisposableStack): Contender<void, void> | undefined {
  const folder = cleanUp.adopt(Deno.makeTempDirSync(), (path) => {
    Deno.removeSync(path, { recursive: true });
  });
  const path = `${folder}/churn.library`;
  const source = `${import.meta.dirname}/churn.rs`;
  const args = ["-O", "--edition=2021", "--crate-type=cdylib", "-o", path, source];
  try {
    const { success } = new Deno.Command("rustc", { args, stderr: "inherit" }).outputSync();
    if (!success) throw new Error("rustc failed");
  } catch (error) {
    if (!(error instanceof Deno.errors.NotFound)) throw error;
    console.error("There is no rustc, so the comparison with Rust's Box is left out.");
    return undefined;
  }
  const library = Deno.dlopen(path, {
    make_slots: { parameters: ["u32"], result: "pointer" },
    drop_and_make: { parameters: ["pointer", "u32", "u32"], result: "void" },
    is_right: { parameters: ["pointer"], result: "bool" },
  });
  cleanUp.defer(() => library.close());
  const slots = library.symbols.make_slots(LIVE);
  return {
    operations: COUNT,
    run: () => library.symbols.drop_and_make(slots, stepFor(LIVE), COUNT),
    digest: () => library.symbols.is_right(slots),
  };
}

export default async function (): Promise<Row[]> {
  using cleanUp = new DisposableStack();
  const rust = rusting(cleanUp);
  const times = await race(21, true, {
    many: churning(LIVE),
    ...(rust && { rust }) as Record<"rust", Contender<void, void>>,
    viewed: churning(LIVE, viewDropAndMake),
    manyPooled: pooling(LIVE, 2 * LIVE),
    one: churning(1),
    onePooled: pooling(1, COUNT),
  });
  const [many, one] = ["4,096", "1"].map((live) => `Drop and make a 24-byte box, ${live} live`);
  return [
    ...rust ? [timeRow(many, times.many, "native Rust's Box", times.rust)] : [],
    timeRow(many, times.many, "@thi.ng/malloc", times.manyPooled),
    timeRow(
      "Read and write a field, then drop and make",
      times.viewed,
      "drop and make alone",
      times.many,
    ),
    timeRow(one, times.one, "@thi.ng/malloc", times.onePooled),
  ];
}

// A whole frame of examples/foreign: JavaScript adds boats, Rust steps them, and JavaScript loops.
import { DRAG, launch, type Survey, survey } from "../../examples/foreign/frame.ts";
import * as types from "../../examples/foreign/types.ts";
import { Box, t, Vec, WasmAllocator } from "../../mod.ts";
import { buildLibrary, rustcFor } from "../../tests/integration/foreign/toolchain.ts";
import { type Contender, race, type Row, timeRow } from "../race.ts";

const [BOATS, NEW_BOATS, FRAMES] = [100_000, 100, 20];

type Boats = Vec<typeof types.Boat>;
type Exports = Record<string, (...args: number[]) => number> & { memory: WebAssembly.Memory };

/** One way for JavaScript to work on a world. */
interface Game {
  launch(count: number): void;
  step(): void;
  survey(): unknown;
  drop(): void;
}

function withViews(rust: Exports, wasm: WasmAllocator): Game {
  const boats = Vec.new(types.Boat, wasm);
  return {
    launch: (count) => launch(boats, count),
    step: () => rust.step(wasm.addressOf(boats), boats.length),
    survey: () => survey(boats),
    drop: () => boats.drop(),
  };
}

/** Rust may move these boats at any time, so every access also checks the pointer to them. */
function inRustsVec(rust: Exports, wasm: WasmAllocator): Game {
  const world = Box.fromRaw(t.vec(types.Boat), rust.new_world(), wasm);
  const boats = world.value;
  return {
    launch: (count) => launch(boats, count),
    step: () => rust.step(boats.address, boats.length),
    survey: () => draw(boats),
    drop: () => world.drop(),
  };
}

function draw(boats: Boats): number {
  let ink = 0;
  for (const boat of boats) for (const point of boat.trail) ink += point.x + 2 * point.y;
  return ink;
}

function drawWithGetters(rust: Exports, world: number): number {
  let ink = 0;
  for (let index = 0, count = rust.boat_count(world); index < count; index++) {
    const boat = rust.boat_at(world, index);
    for (let point = 0, points = rust.trail_length(boat); point < points; point++) {
      ink += rust.point_x(boat, point) + 2 * rust.point_y(boat, point);
    }
  }
  return ink;
}

function drawWithOffsets(rust: Exports, world: number): number {
  const view = new DataView(rust.memory.buffer);
  const start = rust.boat_at(world, 0), end = start + 48 * rust.boat_count(world);
  let ink = 0;
  for (let boat = start; boat < end; boat += 48) {
    const first = view.getUint32(boat + 24, true),
      last = first + 8 * view.getUint32(boat + 28, true);
    for (let point = first; point < last; point += 8) {
      ink += view.getFloat32(point, true) + 2 * view.getFloat32(point + 4, true);
    }
  }
  return ink;
}

const encoder = new TextEncoder();

function withGlue(rust: Exports, survey: (rust: Exports, world: number) => unknown): Game {
  const world = rust.new_world();
  return {
    launch(count) {
      for (let id = rust.boat_count(world), end = id + count; id < end; id++) {
        const name = `Boat ${id}`;
        const address = rust.alloc(name.length, 1);
        encoder.encodeInto(name, new Uint8Array(rust.memory.buffer, address, name.length));
        rust.add_boat(world, id % 7 - 3, id % 5 - 2, 10 + id % 20, address, name.length);
      }
    },
    step: () => rust.step(rust.boat_at(world, 0), rust.boat_count(world)),
    survey: () => survey(rust, world),
    drop: () => rust.drop_world(world),
  };
}

function surveyWithOffsets(rust: Exports, world: number): Survey {
  const view = new DataView(rust.memory.buffer);
  const start = rust.boat_at(world, 0), end = start + 48 * rust.boat_count(world);
  let moving = 0, points = 0, reach = 0;
  for (let boat = start; boat < end; boat += 48) {
    if (view.getInt32(boat + 16, true) === 0) {
      view.setFloat32(boat + 8, view.getFloat32(boat + 8, true) * DRAG, true);
      view.setFloat32(boat + 12, view.getFloat32(boat + 12, true) * DRAG, true);
      moving++;
    }
    points += view.getUint32(boat + 28, true);
    const x = view.getFloat32(boat, true), y = view.getFloat32(boat + 4, true);
    reach = Math.max(reach, Math.abs(x) + Math.abs(y));
  }
  return { moving, points, reach };
}

function surveyWithGetters(rust: Exports, world: number): Survey {
  let moving = 0, points = 0, reach = 0;
  for (let index = 0, count = rust.boat_count(world); index < count; index++) {
    const boat = rust.boat_at(world, index);
    if (rust.is_moving(boat)) {
      rust.set_vx(boat, rust.get_vx(boat) * DRAG);
      rust.set_vy(boat, rust.get_vy(boat) * DRAG);
      moving++;
    }
    points += rust.trail_length(boat);
    reach = Math.max(reach, Math.abs(rust.get_x(boat)) + Math.abs(rust.get_y(boat)));
  }
  return { moving, points, reach };
}

function frame(game: Game): unknown {
  game.launch(NEW_BOATS);
  game.step();
  return game.survey();
}

function contender(start: () => Game): Required<Contender<Game, unknown[]>> {
  return {
    operations: FRAMES,
    prepare() {
      const game = start();
      game.launch(BOATS);
      // By then most trails have the room that they will need, as in a game under way.
      for (let count = 0; count < 20; count++) game.step();
      return game;
    },
    run: (game) => Array.from({ length: FRAMES }, () => frame(game)),
    digest: (surveys, game) => (game.drop(), surveys),
  };
}

async function rowsFor(
  job: string,
  contenders: Record<"ours" | "getters" | "offsets", ReturnType<typeof contender>>,
): Promise<Row[]> {
  const { prepare, run, digest } = contenders.offsets;
  const game = prepare();
  const times = await race(7, digest(await run(game), game), contenders, 1);
  const work = `A frame of 100,000 boats: Rust steps them, and ${job}`;
  return [
    timeRow(work, times.ours, "hand-written DataView glue", times.offsets),
    timeRow(work, times.ours, "exported getters", times.getters),
  ];
}

export default async function (): Promise<Row[]> {
  try {
    rustcFor("wasm32");
  } catch (error) {
    console.error(`The simulation is left out. ${(error as Error).message}`);
    return [];
  }
  const urls = ["./simulation.rs", "../../examples/foreign/world.rs"].map((path) =>
    import.meta.resolve(path)
  );
  using folder = buildLibrary("wasm32", types, urls, "-O");
  const module = new WebAssembly.Module(Deno.readFileSync(folder.file("library")));
  const [ours, theirs] = [0, 1].map(() => new WebAssembly.Instance(module).exports as Exports);
  const wasm = WasmAllocator.fromExports(ours);
  return [
    ...await rowsFor("JavaScript slows them", {
      ours: contender(() => withViews(ours, wasm)),
      getters: contender(() => withGlue(theirs, surveyWithGetters)),
      offsets: contender(() => withGlue(theirs, surveyWithOffsets)),
    }),
    ...await rowsFor("JavaScript reads all trails, in Rust's Vec", {
      ours: contender(() => inRustsVec(ours, wasm)),
      getters: contender(() => withGlue(theirs, drawWithGetters)),
      offsets: contender(() => withGlue(theirs, drawWithOffsets)),
    }),
  ];
}

import assert from "node:assert/strict";
import fc from "fast-check";
import {
  Box,
  Bump,
  EvolveBox,
  EvolveSlice,
  stages,
  t,
  TracingAllocator,
  Vec,
  WasmAllocator,
} from "@evolvebox/core";
import { NativeAllocator } from "@evolvebox/core/ffi";
import { checkModel } from "../../model/run_model.ts";
import { parameters } from "../../support/runs.ts";
import { DRAWING, Layer, Log, Outline, Point } from "./layers.ts";
import { buildLibrary, instantiate, TARGETS } from "./toolchain.ts";

const SIGNATURES = {
  live_blocks: [[], "u32"],
  wrong_frees: [[], "u32"],
  make_drawing: [[], "usize"],
  is_drawing: [["usize"], "u32"],
  copy_layer: [["usize"], "usize"],
  repeat_name: [["usize", "u32"], "void"],
  write_log: [["usize", "u32"], "void"],
  log_of: [["usize", "usize", "usize"], "usize"],
  differences_of_twins: [[], "u32"],
  sum_points: [["usize", "u32"], "f32"],
};

/** Both targets get one interface, in which an address is a number. */
function openNative(library) {
  const entries = Object.entries(SIGNATURES);
  const { symbols } = Deno.dlopen(
    library,
    Object.fromEntries(
      entries.map(([name, [parameters, result]]) => [name, { parameters, result }]),
    ),
  );
  const rust = Object.fromEntries(entries.map(([name, [parameters]]) => [
    name,
    (...args) =>
      Number(
        symbols[name](...args.map((arg, at) => parameters[at] === "usize" ? BigInt(arg) : arg)),
      ),
  ]));
  const allocator = new NativeAllocator({ library, allocate: "alloc", deallocate: "dealloc" });
  return { rust, allocator };
}

function build(target) {
  const types = { Layer, Log, Outline, Point };
  using folder = buildLibrary(target, types, [import.meta.resolve("./library.rs")]);
  if (target === "native64") return openNative(folder.file("library"));
  const rust = instantiate(folder.file("library"));
  return { rust, allocator: WasmAllocator.fromExports(rust) };
}

const float = fc.float({ noNaN: true });
const record = (fields) => fc.record(fields, { noNullPrototype: true });
const point = record({ x: float, y: float });
const { layer: layerArbitrary } = fc.letrec((tie) => ({
  layer: record({
    visible: fc.boolean(),
    name: fc.string({ unit: "binary", maxLength: 40 }),
    outline: fc.oneof(
      record({ tag: fc.constant("Circle"), centre: point, radius: fc.double() }),
      record({ tag: fc.constant("Polygon"), corners: fc.array(point) }),
      record({ tag: fc.constant("Hidden") }),
    ),
    opacity: fc.option(float),
    below: fc.option(tie("layer"), { freq: 2 }),
  }),
}));

for (const target of TARGETS) {
  let built;
  const test = (name, body) =>
    Deno.test(`${target}: ${name}`, () => {
      const { rust, allocator } = built ??= build(target);
      body(rust, allocator);
      assert.deepEqual([rust.live_blocks(), rust.wrong_frees()], [0, 0]);
    });

  test("Rust takes a nested box, checks it and drops it", (rust, allocator) => {
    const tracer = new TracingAllocator(allocator);
    const box = Box.new(Layer, DRAWING, tracer);
    assert.equal(rust.live_blocks(), 5);
    assert.equal(rust.is_drawing(box.intoRaw()), 1);
    assert.deepEqual(tracer.live, []);

    const changed = Box.new(Layer, DRAWING, tracer);
    changed.value.below.value.opacity = 1;
    assert.equal(rust.is_drawing(changed.intoRaw()), 0);
  });

  test("TypeScript takes a nested box, checks it and drops it", (rust, allocator) => {
    const tracer = new TracingAllocator(allocator);
    const box = Box.fromRaw(Layer, rust.make_drawing(), tracer);
    assert.deepEqual(box.read(), DRAWING);
    assert.deepEqual([rust.live_blocks(), tracer.live.length], [5, 5]);
    box.drop();
    assert.deepEqual(tracer.live, []);
  });

  test("any layer comes back from Rust's clone as it went in", (rust, allocator) => {
    const property = fc.property(layerArbitrary, (layer) => {
      const raw = rust.copy_layer(Box.new(Layer, layer, allocator).intoRaw());
      using copy = Box.fromRaw(Layer, raw, allocator);
      assert.deepEqual(copy.read(), layer);
    });
    fc.assert(property, parameters(500));
  });

  test("a view sees what Rust writes to a borrowed box as the memory grows", (rust, allocator) => {
    using box = Box.new(Layer, DRAWING, allocator);
    const view = box.value;
    rust.repeat_name(box.address, 1_000_000);
    assert.equal(view.name, "triangle".repeat(1_000_000));
    assert.deepEqual(view.below.read(), DRAWING.below);
  });

  test("Rust reads evolved values, and values in an arena", (rust, allocator) => {
    const Placing = stages(t.string, Point);
    const place = (text) => ({ x: Number(text), y: 0.5 });
    using one = EvolveBox.new(Placing, "7", allocator).evolve(place);
    using many = EvolveSlice.new(Placing, ["1", "2", "3"], allocator).evolve(place);
    using arena = new Bump({ parent: allocator });
    const inArena = Box.new(Point, { x: 1, y: 2 }, arena);
    assert.equal(rust.sum_points(one.address, 1), 7.5);
    assert.equal(rust.sum_points(many.address, many.length), 7.5);
    assert.equal(rust.sum_points(inArena.address, 1), 3);
  });

  test(
    "both sides grow a Vec and a string, and a borrowed Vec follows its block",
    (rust, allocator) => {
      using log = Box.new(Log, { title: "é", lines: [], numbers: [7], more: null }, allocator);
      const { lines, numbers } = log.value;
      rust.write_log(log.address, 2);
      lines.push("from JavaScript");
      log.value.more = [log.read()];
      assert.deepEqual(log.read().more[0], {
        title: "é12",
        lines: ["line 1", "line 2", "from JavaScript"],
        numbers: [7, 1, 2],
        more: null,
      });
      const held = numbers.subarray(0, 1);
      rust.write_log(log.address, 20_000);
      assert.throws(() => held.at(0), { name: "OwnershipError" });
      assert.deepEqual([numbers.capacity, numbers.pop(), lines.pop()], [
        32_768,
        20_002,
        "line 20002",
      ]);
    },
  );

  test("a Vec's block goes to Rust as raw parts, and comes back in a field", (rust, allocator) => {
    const numbers = Vec.withCapacity(t.u16, 9, allocator);
    numbers.extend([1, 2]);
    const { address, length, capacity } = numbers.intoRawParts();
    using back =
      Box.fromRaw(Log, rust.log_of(address, length, capacity), allocator).intoInner().numbers;
    assert.deepEqual([back.address, back.capacity, back.read()], [address, 9, [1, 2]]);
  });

  test("the emitted twins do what Vec and String do", (rust) => {
    assert.equal(rust.differences_of_twins(), 0);
  });

  test("programs match the interpreter in Rust's heap", (_rust, allocator) => {
    checkModel(() => allocator, { runs: 100, salt: 300 });
  });

  Deno.test(`${target}: the counting allocator notices a leak and a free with another layout`, () => {
    const { rust, allocator } = built ??= build(target);
    const address = allocator.allocate(8, 4);
    allocator.deallocate(address, 8, 8);
    assert.deepEqual([rust.live_blocks(), rust.wrong_frees()], [1, 1]);
    allocator.deallocate(address, 8, 4);
  });

  if (target === "wasm32") {
    Deno.test("wasm32: a panic, which does not unwind there, leaves a twin's contents", () => {
      const { rust, allocator } = build(target);
      const contents = { title: "é", lines: [], numbers: [7], more: null };
      for (let way = 0; way <= 12; way++) {
        using log = Box.new(Log, contents, allocator);
        assert.throws(() => rust.misuse_log(log.address, way), WebAssembly.RuntimeError);
        assert.deepEqual(log.read(), contents, `way ${way}`);
      }
    });

    test("a box crosses above 2 GiB, and a full memory is an AllocError", (rust, allocator) => {
      const ballast = [0, 1, 2].map(() => Box.newUninitSlice(t.u8, 2 ** 30, allocator));
      const name = "x".repeat(2 ** 22);
      using high = Box.new(Layer, { ...DRAWING, name }, allocator);
      const nameAt = new DataView(rust.memory.buffer).getUint32(high.address + 4, true);
      assert.ok(nameAt > 2 ** 31);
      using copy = Box.fromRaw(Layer, rust.copy_layer(high.clone().intoRaw()), allocator);
      assert.ok(copy.value.name === name);
      assert.throws(() => Box.newUninitSlice(t.u8, 2 ** 30, allocator), { name: "AllocError" });
      for (const block of ballast) block.drop();
    });
  }
}

import assert from "node:assert/strict";
import {
  AllocError,
  Box,
  Bump,
  EvolveBox,
  EvolveSlice,
  stages,
  t,
  TracingAllocator,
  WasmAllocator,
} from "../../mod.ts";
import { eightByteMalloc, fakeModule, PAGE } from "./module.ts";

const Note = t.struct({ id: t.u32, text: t.string, marks: t.box(t.slice(t.u16)) });
const NOTE = { id: 7, text: "naïve, and longer than any short cut 🦀", marks: [1, 2, 3] };

function onBothMemories(name, body) {
  for (const shared of [false, true]) {
    Deno.test(`${name}, on ${shared ? "shared" : "private"} memory`, () => body(shared));
  }
}

onBothMemories("a box has wasm32's layout in the module's own bytes", (shared) => {
  const { allocator, memory, liveBlocks } = fakeModule({ shared });
  const note = Box.new(Note, NOTE, allocator);
  const [id, text, textSize, marks, count] = new Uint32Array(memory.buffer, note.address, 5);
  assert.equal(id, 7);
  assert.equal(new TextDecoder().decode(new Uint8Array(memory.buffer, text, textSize)), NOTE.text);
  assert.deepEqual([...new Uint16Array(memory.buffer, marks, count)], [1, 2, 3]);
  assert.equal(liveBlocks(), 3);
  note.drop();
  assert.equal(liveBlocks(), 0);
});

onBothMemories("views outlive growth, and reach blocks in the new pages", (shared) => {
  const { allocator, memory } = fakeModule({ shared });
  using note = Box.new(Note, NOTE, allocator);
  const marks = note.value.marks.value;
  memory.grow(3);
  marks.set(1, 9);
  assert.deepEqual(marks.read(), [1, 9, 3]);

  // The module makes this block behind the allocator's back, in the memory's very last bytes.
  const address = (memory.grow(1) + 1) * PAGE - 4;
  new DataView(memory.buffer).setUint32(address, 42, true);
  const foreign = Box.fromRaw(t.u32, address, allocator);
  assert.equal(foreign.value, 42);
  foreign.intoRaw();
  assert.throws(() => Box.fromRaw(t.u32, address + 4, allocator), /outside the memory/);
});

onBothMemories("the memory may grow in the middle of a write", (shared) => {
  const { allocator, memory } = fakeModule({ shared });
  const growing = (value) => (memory.grow(1), value);
  const Pair = t.struct({ a: t.u32, b: t.f64 });
  const pair = (a) => ({
    a,
    get b() {
      return growing(a / 2);
    },
  });
  using pairs = Box.new(t.slice(Pair), [pair(1), pair(2)], allocator);
  pairs.value.set(0, pair(3));
  using nested = Box.new(t.struct({ pair: Pair }), { pair: pair(4) }, allocator);
  nested.value.pair = pair(5);
  using rows = EvolveSlice.new(stages(t.u8, Pair), [6, 7], allocator).evolve(pair);
  using one = EvolveBox.new(stages(t.string, Pair), "8", allocator).evolve((s) => pair(Number(s)));
  using note = Box.new(Note, NOTE, allocator);
  note.value.text = "x".repeat(40 * PAGE);

  const all = [...pairs.read(), nested.read().pair, ...rows.read(), one.read()];
  assert.deepEqual(all, [3, 2, 5, 6, 7, 8].map((a) => ({ a, b: a / 2 })));
  assert.deepEqual(note.read(), { ...NOTE, text: "x".repeat(40 * PAGE) });
});

onBothMemories("addresses above 2 GiB are unsigned", (shared) => {
  const { allocator, memory, liveBlocks } = fakeModule({ shared, base: 2 ** 31 });
  const raw = Box.new(Note, NOTE, allocator).intoRaw();
  assert.ok(raw > 2 ** 31);
  assert.ok(new DataView(memory.buffer).getUint32(raw + 4, true) > 2 ** 31);
  // This is how a module's function returns it.
  const note = Box.fromRaw(Note, raw | 0, allocator);
  assert.equal(note.address, raw);
  assert.deepEqual(note.read(), NOTE);
  note.drop();
  assert.equal(liveBlocks(), 0);
});

Deno.test("a block in pages that another thread added can be taken at once", async () => {
  const { allocator, memory } = fakeModule({ shared: true });
  using signal = Box.new(t.u32, 0, allocator);
  const source = `onmessage = ({ data: { memory, signal } }) => {
    Atomics.wait(new Int32Array(memory.buffer), signal / 4, 0);
    const address = memory.grow(1) * ${PAGE};
    const words = new Int32Array(memory.buffer);
    words[address / 4] = 42;
    Atomics.store(words, signal / 4, address);
    Atomics.notify(words, signal / 4);
  }; postMessage("ready");`;
  const worker = new Worker(`data:text/javascript,${encodeURIComponent(source)}`, {
    type: "module",
  });
  try {
    await new Promise((resolve) => worker.onmessage = resolve);
    worker.postMessage({ memory, signal: signal.address });
    // This thread does not return to its event loop between the growth and the read.
    const words = new Int32Array(memory.buffer);
    signal.value = 1;
    Atomics.notify(words, signal.address / 4);
    assert.notEqual(Atomics.wait(words, signal.address / 4, 1, 60_000), "timed-out");
    assert.equal(Box.fromRaw(t.u32, signal.value, allocator).value, 42);
  } finally {
    worker.terminate();
  }
});

Deno.test("text crosses shared memory where the codecs refuse it, as browsers' do", () => {
  const { decode } = TextDecoder.prototype;
  const { encodeInto } = TextEncoder.prototype;
  const calls = { decode: 0, encodeInto: 0 };
  const refuseShared = (name, bytes) => {
    calls[name]++;
    if (bytes.buffer instanceof SharedArrayBuffer) throw new TypeError("The view is shared");
  };
  TextDecoder.prototype.decode = function (bytes) {
    refuseShared("decode", bytes);
    return decode.call(this, bytes);
  };
  TextEncoder.prototype.encodeInto = function (text, bytes) {
    refuseShared("encodeInto", bytes);
    return encodeInto.call(this, text, bytes);
  };
  try {
    const { allocator } = fakeModule({ shared: true });
    for (const type of [t.str, t.cstr, t.string]) {
      using text = Box.new(type, NOTE.text, allocator);
      text.value = NOTE.text.toUpperCase();
      using copy = text.clone();
      assert.equal(copy.value, NOTE.text.toUpperCase());
      assert.ok(copy.equals(text));
    }
    const bytes = Box.new(t.str, NOTE.text, allocator).intoBoxedBytes();
    assert.equal(bytes.intoBoxedStr().value.intoInner(), NOTE.text);
  } finally {
    Object.assign(TextDecoder.prototype, { decode });
    Object.assign(TextEncoder.prototype, { encodeInto });
  }
  assert.ok(calls.decode > 0 && calls.encodeInto > 0);
});

Deno.test("a null is an AllocError, and what was made before it is freed", () => {
  const { allocator, liveBlocks } = fakeModule({ maximum: 1 });
  const large = { ...NOTE, marks: new Uint16Array(PAGE) };
  assert.throws(() => Box.new(Note, large, allocator), { name: "AllocError", message: /null/ });
  assert.ok(Box.tryNew(Note, large, allocator).error instanceof AllocError);
  assert.equal(liveBlocks(), 0);
});

Deno.test("a Bump aligns its own blocks over a malloc that does not", () => {
  const { exports, live } = eightByteMalloc();
  {
    using arena = new Bump({ parent: WasmAllocator.fromExports(exports), capacity: 1 });
    const Line = t.struct({ n: t.u8 }, { align: 64 });
    const lines = [1, 2, 3, 4].map((n) => Box.new(Line, { n }, arena));
    assert.deepEqual(lines.map((line) => line.address % 64 + line.value.n), [1, 2, 3, 4]);
    assert.ok(live.size > 1);
  }
  assert.equal(live.size, 0);
});

Deno.test("a TracingAllocator follows boxes across the border", () => {
  const { allocator, exports, liveBlocks } = fakeModule();
  const tracer = new TracingAllocator(allocator);
  const given = Box.new(t.u32, 1, tracer).intoRaw();
  assert.deepEqual(tracer.live, []);
  exports.dealloc(given, 4, 4);

  const made = exports.alloc(8, 8);
  const taken = Box.fromRaw(t.f64, made, tracer);
  assert.deepEqual(tracer.live, [{ address: made, size: 8, align: 8, type: "f64" }]);
  assert.throws(() => Box.fromRaw(t.f64, made, tracer), /a box already owns it/);
  taken.drop();
  assert.deepEqual([tracer.live, liveBlocks()], [[], 0]);
});

onBothMemories("a window on the module's own memory is boxed, though that grows it", (shared) => {
  const { allocator } = fakeModule({ shared });
  using bytes = Box.new(t.slice(t.u8), [1, 2, 3], allocator);
  using copy = Box.new(t.slice(t.u8), allocator.memory.bytes(bytes.address, 3), allocator);
  assert.deepEqual(copy.read(), [1, 2, 3]);
});

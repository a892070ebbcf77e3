// What becomes of a value that gets no memory, where the programs do not go.
import assert from "node:assert/strict";
import { AllocError, Box, EvolveSlice, Heap, stages, t, TracingAllocator } from "../../mod.ts";
import { errorsOf } from "../model/errors.ts";
import { TARGETS } from "../model/samples.ts";
import { testEach } from "../model/tables.ts";
import { trace } from "../support/trace.ts";
import { assertRefused } from "../support/wording.ts";

const bytes = [3, 1, 2];

const TRY_TWINS = [
  (T, items, into) => Box.tryNew(t.slice(T), items, into),
  (T, items, into) => Box.tryPin(t.slice(T), items, into),
  (T, items, into) => Box.tryFromIter(T, items, into),
  (T, items, into) => EvolveSlice.tryNew(stages(T), items, into),
];

testEach("a try twin uses up an iterator and spares a Vec, memory or none", [
  TRY_TWINS,
  TARGETS,
], (attempt, target) => {
  for (const [T, values] of [[t.u8, bytes], [t.string, bytes.map(String)]]) {
    for (const limit of [0, Infinity]) {
      const home = new TracingAllocator(new Heap());
      const vec = Box.new(t.slice(T), values, home).intoVec();
      const succeeds = (items) => attempt(T, items, new Heap({ target, limit })).ok;
      assert.deepEqual([succeeds(vec), vec.read()], [limit > 0, values]);
      assert.deepEqual([succeeds(vec.intoIter()), home.live], [limit > 0, []]);
    }
  }
});

Deno.test("an iterator of plain data is left whole by any other failure", () => {
  const [Bytes, full] = [t.slice(t.u8), new Heap({ limit: 0 })];
  const items = Box.new(Bytes, bytes).intoIter();
  assertRefused(() => Box.new(Bytes, items, full), AllocError);
  const allocate = () => assert.fail("Out of order");
  const broken = { target: full.target, memory: full.memory, allocate };
  assert.throws(() => Box.tryNew(Bytes, items, broken), /Out of order/);
  assert.deepEqual([...items], bytes);
});

testEach("a destructor sees what an iterator gave, though no block could hold it", [
  [0, 1, 2],
], (successes) => {
  const seen = [];
  const Lists = t.array(t.box(t.slice(t.u8)), 2);
  const Held = t.resource(Lists, { drop: (lists) => seen.push(lists.toJSON()) });
  const allocator = new TracingAllocator(new Heap());
  allocator.failAfter(successes);
  assert.equal(Box.tryNew(Held, [bytes.values(), bytes.values()], allocator).ok, false);
  assert.deepEqual([seen, allocator.live], [[[bytes, bytes]], []]);
});

Deno.test("a getter that runs out of memory is not asked again", () => {
  const size = 9;
  const failure = new AllocError({ size, align: 1 }, "a getter has none");
  const row = {
    get id() {
      throw failure;
    },
  };
  const Row = t.struct({ id: t.u8 });
  const mapping = () => Box.new(t.box(t.u8), size).map(Row, () => row);
  for (const write of [mapping, () => Box.fromJSON(Row, row)]) {
    assert.deepEqual(errorsOf(write), [failure]);
  }
});

const LARGE = 1 << 16;
const EDGES = [-1, 0, 1].flatMap((step) => [[LARGE + step, 0], [2 * LARGE + step, 2 * LARGE]]);

testEach("a large value past the limit is refused without asking for it", [
  EDGES,
  TARGETS,
], ([size, limit], target) => {
  const letter = "a";
  const asked = [];
  const allocate = (size) => (asked.push(size), assert.fail("Asked"));
  const allocator = { target, limit, memory: new Heap().memory, allocate };
  const [error] = errorsOf(() => Box.new(t.string, letter.repeat(size), allocator));
  if (size <= Math.max(limit, LARGE)) return assert.deepEqual(asked, [size]);
  assert.deepEqual([asked, error.layout], [[], { size, align: 1 }]);
  assert.ok(error.message.endsWith(`limited to ${limit} bytes`), error);
});

Deno.test("a slice past the address space is a lack of memory, as in Rust", () => {
  const heap = new Heap({ target: "wasm32" });
  assert.match(Box.tryNewZeroedSlice(t.u64, 2 ** 29, heap).error.message, /address space/);
});

Deno.test("map drops the new box if freeing the old block throws", () => {
  const allocator = new TracingAllocator(new Heap(), {
    onEvent: ({ kind, size }) => assert.ok(kind !== "dealloc" || size !== 1, "refused"),
  });
  assert.throws(() => Box.new(t.u8, 1, allocator).map(t.u64, () => 1n), /refused/);
  assert.deepEqual(allocator.live, []);
});

Deno.test("a request past the limit is refused at once, even an endless one", () => {
  const { allocator, expectNoLeak } = trace(new Heap({ limit: 1 << 17 }));
  const endless = () => ({ [Symbol.iterator]: () => ({ next: () => ({ value: 1n }) }) });
  assert.throws(() => Box.newZeroedSlice(t.u8, 2 ** 50, allocator), /limited to 131072/);
  assert.throws(() => Box.new(t.slice(t.u64), endless(), allocator), AllocError);
  assert.equal(Box.tryDefault(t.array(t.u8, 2 ** 40), allocator).ok, false);
  assert.throws(() => Box.fromIter(t.u64, endless(), allocator), AllocError);
  assert.throws(() => Box.new(t.array(t.u64, 2), endless(), allocator), /got more/);
  expectNoLeak();
});

Deno.test("each try twin returns the lack of memory that its plain form throws", () => {
  const { allocator, expectNoLeak } = trace();
  const source = Box.new(t.u8, 1);
  const calls = {
    new: [t.u8, 1],
    pin: [t.u8, 1],
    default: [t.u8],
    newUninit: [t.u8],
    newZeroed: [t.u8],
    newUninitSlice: [t.u8, 1],
    newZeroedSlice: [t.u8, 1],
    cloneFromRef: [t.u8, source],
    fromIter: [t.u8, new Set([1])],
    clone: [],
  };
  for (const [name, args] of Object.entries(calls)) {
    const owner = name === "clone" ? source : Box;
    const twin = () => owner[`try${name[0].toUpperCase()}${name.slice(1)}`](...args, allocator);
    allocator.failAfter(0);
    assert.throws(() => owner[name](...args, allocator), AllocError);
    allocator.failAfter(0);
    assert.ok(twin().error instanceof AllocError, name);
    twin().value.drop();
  }
  assert.throws(() => Box.tryNew(t.u8, 256), RangeError);
  expectNoLeak();
});

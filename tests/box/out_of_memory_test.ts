// What becomes of a value that gets no memory, where the programs do not go.
import assert from "node:assert/strict";
import fc from "fast-check";
import { AllocError, Box, EvolveSlice, Heap, stages, t, TracingAllocator } from "../../mod.ts";
import { property } from "../support/property.ts";
import { target } from "../model/samples.ts";
import { assertRefused, errorsOf, propertyOfEach } from "./checks.ts";

const bytes = fc.array(fc.nat(255), { minLength: 1, maxLength: 5 });

const TRY_TWINS = [
  (T, items, into) => Box.tryNew(t.slice(T), items, into),
  (T, items, into) => Box.tryPin(t.slice(T), items, into),
  (T, items, into) => Box.tryFromIter(T, items, into),
  (T, items, into) => EvolveSlice.tryNew(stages(T), items, into),
];

propertyOfEach("a try twin uses up an iterator and spares a Vec, memory or none", 3, TRY_TWINS, [
  bytes,
  target,
], (attempt, bytes, target) => {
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

property("an iterator of plain data is left whole by any other failure", 5, [bytes], (bytes) => {
  const [Bytes, full] = [t.slice(t.u8), new Heap({ limit: 0 })];
  const items = Box.new(Bytes, bytes).intoIter();
  assertRefused(() => Box.new(Bytes, items, full), AllocError);
  const allocate = () => assert.fail("Out of order");
  const broken = { target: full.target, memory: full.memory, allocate };
  assert.throws(() => Box.tryNew(Bytes, items, broken), /Out of order/);
  assert.deepEqual([...items], bytes);
});

property("a destructor sees what an iterator gave, though no block could hold it", 10, [
  bytes,
  fc.nat(2),
], (bytes, successes) => {
  const seen = [];
  const Lists = t.array(t.box(t.slice(t.u8)), 2);
  const Held = t.resource(Lists, { drop: (lists) => seen.push(lists.toJSON()) });
  const allocator = new TracingAllocator(new Heap());
  allocator.failAfter(successes);
  assert.equal(Box.tryNew(Held, [bytes.values(), bytes.values()], allocator).ok, false);
  assert.deepEqual([seen, allocator.live], [[[bytes, bytes]], []]);
});

property("a getter that runs out of memory is not asked again", 5, [fc.nat(99)], (size) => {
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

propertyOfEach("a large value past the limit is refused without asking for it", 2, EDGES, [
  fc.stringMatching(/^[a-z]$/),
  target,
], ([size, limit], letter, target) => {
  const asked = [];
  const allocate = (size) => (asked.push(size), assert.fail("Asked"));
  const allocator = { target, limit, memory: new Heap().memory, allocate };
  const [error] = errorsOf(() => Box.new(t.string, letter.repeat(size), allocator));
  if (size <= Math.max(limit, LARGE)) return assert.deepEqual(asked, [size]);
  assert.deepEqual([asked, error.layout], [[], { size, align: 1 }]);
  assert.ok(error.message.endsWith(`limited to ${limit} bytes`), error);
});

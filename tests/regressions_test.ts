// The smallest case of each fault that the random programs have found.
import assert from "node:assert/strict";
import {
  Box,
  Bump,
  err,
  EvolveSlice,
  Heap,
  layoutOf,
  OwnershipError,
  stages,
  t,
  TracingAllocator,
} from "../mod.ts";

function traced() {
  const events = [];
  const onEvent = ({ kind, size }) => events.push(`${kind} ${size}`);
  return { events, allocator: new TracingAllocator(new Heap(), { onEvent }) };
}

Deno.test("Box.default allocates outer blocks first, as rustc does", () => {
  const { events, allocator } = traced();
  Box.default(t.struct({ a: t.box(t.box(t.u8)), b: t.box(t.u16) }), allocator);
  assert.deepEqual(events, ["alloc 16", "alloc 8", "alloc 1", "alloc 2"]);
});

Deno.test("Box.tryDefault without memory runs no destructor, since no value was made", () => {
  const { events, allocator } = traced();
  allocator.failAfter(0);
  const result = Box.tryDefault(t.resource(t.u8, { drop: () => events.push("drop") }), allocator);
  assert.deepEqual([result.ok, events], [false, []]);
});

Deno.test("an EvolveBox field is one word also at a stage that holds a host value", () => {
  assert.deepEqual(layoutOf(t.evolveBox(stages(t.host(), t.u8), 0)), { size: 8, align: 8 });
});

Deno.test("a destructor cannot consume a box while cloneFrom replaces its block", () => {
  const Meddler = t.resource(t.u8, { drop: () => target.drop(), clone: (value) => value });
  const target = Box.new(t.slice(Meddler), [1], new Heap());
  const source = Box.new(t.slice(Meddler), [], target.allocator);
  assert.throws(() => target.cloneFrom(source), OwnershipError);
  assert.deepEqual(target.read(), []);
});

Deno.test("a host value in an err() is disposed if a throw means that nobody receives it", () => {
  const Faulty = t.resource(t.u8, { drop: () => assert.fail("from the destructor") });
  let disposals = 0;
  const file = { [Symbol.dispose]: () => disposals++ };
  const box = Box.new(t.struct({ file: t.host(), other: Faulty }), { file, other: 1 });
  assert.throws(() => box.tryMap(t.u8, ({ file }) => err(file)), /from the destructor/);
  assert.equal(disposals, 1);
});

Deno.test("a destructor cannot consume the owner while cloneFrom replaces a borrowed block", () => {
  const Meddler = t.resource(t.u8, { drop: () => owner.drop(), clone: (value) => value });
  const owner = Box.new(t.box(t.slice(Meddler)), [1], new Heap());
  const source = Box.new(t.slice(Meddler), [], owner.allocator);
  assert.throws(() => owner.value.cloneFrom(source), OwnershipError);
  assert.deepEqual(owner.read(), []);
});

Deno.test("a missing field is refused also where undefined would be a value of it", () => {
  assert.throws(() => Box.new(t.struct({ flag: t.option(t.unit) }), {}), /flag: it is missing/);
});

Deno.test("a resource that has left an arena can still be assigned after its reset", () => {
  const dropped = [];
  const arena = new Bump();
  const File = t.resource(t.u32, { drop: (id) => dropped.push(id) });
  const file = Box.new(File, 1, arena).intoInner();
  arena.reset();
  file.value = 2;
  file.drop();
  assert.deepEqual(dropped, [1, 2]);
});

Deno.test("evolveFields allocates nothing for a None that follows a Some", () => {
  const [Old, New] = [t.struct({ a: t.u64, b: t.u64 }), t.struct({ name: t.option(t.string) })];
  const { events, allocator } = traced();
  const records = EvolveSlice.new(
    stages(Old, New),
    [{ a: 0n, b: 0n }, { a: 0n, b: 0n }],
    allocator,
  );
  records.evolveFields({ name: (_, index) => index === 0 ? "abc" : null }).drop();
  assert.deepEqual(events, ["alloc 32", "alloc 3", "dealloc 3", "dealloc 32"]);
});

import assert from "node:assert/strict";
import { AllocError, Box, EvolveSlice, Heap, ok, replace, stages, t } from "../../mod.ts";
import { assertDead, trace } from "../support/trace.ts";

Deno.test("what was never written can be neither read nor assumed", () => {
  const { allocator, expectNoLeak } = trace();
  {
    using one = Box.newUninit(t.u8, allocator);
    using some = Box.newUninitSlice(t.string, 2, allocator);
    some.set(0, "a");
    const uses = [() => one.value, () => one.read(), () => one.assumeInit(), () => some.read()];
    for (const use of uses) assertDead(use, "never written");
    assertDead(() => some.at(1), "element 1 was never written");
    assertDead(() => some.assumeInit(), "element 1 was never written");
    assert.throws(() => one.write(256), RangeError);
    using moved = some.move();
    moved.set(1, moved.at(0) + "b");
    using whole = moved.assumeInit();
    assert.deepEqual(whole.read(), ["a", "ab"]);
  }
  expectNoLeak();
});

Deno.test("zeroed memory is zeros even when reused, and must be a value", () => {
  const heap = new Heap();
  Box.new(t.u64, 7n, heap).drop();
  assert.equal(Box.newZeroed(t.u64, heap).assumeInit().value, 0n);
  assert.deepEqual(Box.newZeroedSlice(t.option(t.string), 1, heap).assumeInit().read(), [null]);
  const boxes = Box.newZeroedSlice(t.box(t.u8), 1, heap);
  assert.throws(() => boxes.assumeInit(), /pointer is null/);
  assert.throws(() => Box.newZeroed(t.host(), heap).assumeInit(), /id is 0/);
  boxes.set(0, 5);
  assert.deepEqual(boxes.assumeInit().read(), [5]);
});

Deno.test("a bad length or index is refused", () => {
  const { allocator, expect } = trace(new Heap({ target: "wasm32" }));
  for (const length of [-1, 1.5, NaN, "2"]) {
    assert.throws(() => Box.newUninitSlice(t.u8, length, allocator), /not a whole number/);
  }
  assert.throws(() => Box.newZeroedSlice(t.u16, 2 ** 30, allocator), /address space of wasm32/);
  expect("");
  using box = Box.new(t.slice(t.u8), [1, 2]);
  for (const index of [-1, 2, 0.5, NaN, "0", 0n, undefined]) {
    assert.throws(() => box.value.at(index), /index .*: the length is 2/);
    assert.throws(() => box.value.set(index, 0), /index/);
    assert.throws(() => replace(box.value, index, 0), /index/);
  }
  assert.throws(() => box.value = [1], /expected 2 elements/);
  assert.throws(() => box.intoArray(-1), /length -1/);
  assert.deepEqual(box.read(), [1, 2]);
});

Deno.test("a request past the limit is refused at once, even an endless one", () => {
  const { allocator, expectNoLeak } = trace(new Heap({ limit: 1 << 17 }));
  const endless = () => ({ [Symbol.iterator]: () => ({ next: () => ({ value: 1n }) }) });
  assert.throws(() => Box.newZeroedSlice(t.u8, 2 ** 50, allocator), /limited to 131072/);
  assert.throws(() => Box.new(t.slice(t.u64), endless(), allocator), AllocError);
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

Deno.test("fromIter grows as a Vec does, and drops what it has when the iterator throws", () => {
  const { allocator, Tracer, expect } = trace();
  const count = function* (last, fails) {
    for (let id = 1; id <= last; id++) yield id;
    if (fails) throw new Error("dry");
  };
  assert.deepEqual(Box.fromIter(t.u32, count(5), allocator).read(), [1, 2, 3, 4, 5]);
  expect("A16/4 R32/4 R20/4");
  assert.throws(() => Box.fromIter(Tracer, count(2, true), allocator), /dry/);
  expect("A16/4 d1 d2 F16/4");
  assert.equal(Box.fromIter(Tracer, count(0), allocator).address, 4);
  expect("");
});

Deno.test("iteration by value runs from both ends and frees when it runs out", () => {
  const { allocator, expectNoLeak } = trace();
  const first = Box.new(t.array(t.string, 3), ["a", "b", "c"], allocator).intoIter();
  assert.equal(first.nextBack().value, "c");
  const rest = first.move();
  assertDead(() => first.next(), "move()");
  assert.deepEqual([rest.length, ...rest, rest.length, rest.next().done], [2, "a", "b", 0, true]);
  expectNoLeak();
});

Deno.test("text converts to bytes and back in place", () => {
  const text = Box.new(t.str, "\ufeffé", new Heap());
  const { address } = text;
  assert.throws(() => text.value = "longer", /takes 6 bytes, and this box has 5/);
  const bytes = text.intoBoxedBytes();
  bytes.value.set(4, 0);
  assert.equal(bytes.intoBoxedStr().error, bytes);
  bytes.value.set(4, 0xa8);
  const again = bytes.intoBoxedStr().value;
  assert.deepEqual([again.value, again.address], ["\ufeffè", address]);
  assert.deepEqual(Box.new(t.cstr, "a").intoBoxedBytes().intoInner(), [97, 0]);
});

Deno.test("a conversion of the wrong sort of box throws and consumes nothing", () => {
  using number = Box.new(t.u8, 1);
  using slice = Box.new(t.slice(t.i8), [1]);
  const misuses = {
    number: [
      "intoSlice",
      "intoArray",
      "intoIter",
      "intoBoxedBytes",
      "intoBoxedStr",
      "is",
      "downcast",
    ],
    slice: ["take", "intoAny", "intoBoxedSlice", "intoBoxedStr"],
  };
  for (const [name, box] of Object.entries({ number, slice })) {
    for (const method of misuses[name]) {
      assert.throws(() => box[method](t.u8), /on a box of .*: it needs/);
    }
    assert.throws(() => box.map(t.u8, "not a function"), /expected a function/);
    assert.equal(box.alive, true);
  }
  assert.equal(slice.intoArray(2).error, slice);
  assert.throws(() => new Box(t.u8, 1), /static method/);
  assert.throws(() => Box.new(t.u8, 1, {}), /not an allocator/);
  assert.throws(() => Box.new(1), /not a type from t/);
});

Deno.test("an erased box keeps its destructor, as a field and through a raw round trip", () => {
  const { allocator, Tracer, expect } = trace();
  const items = [Box.new(Tracer, 1, allocator).intoAny(), Box.new(t.f32, 2, allocator).intoAny()];
  items[0] = Box.fromRaw(t.any, items[0].intoRaw(), allocator);
  const list = Box.new(t.slice(t.box(t.any)), items, allocator);
  assert.deepEqual([...list.value].map((item) => item.is(Tracer)), [true, false]);
  assert.deepEqual([list.read(), list.value.at(0).compare(list.value.at(1))], [[1, 2], undefined]);
  assert.throws(() => list.value.set(0, 5), /intoAny/);
  list.drop();
  expect("A A A32/8 d1 F F F32/8");
});

Deno.test("fromRaw refuses what cannot be a box's address", () => {
  const { allocator, expectNoLeak } = trace();
  const Named = t.struct({ name: t.string });
  const raw = Box.new(Named, { name: "x" }, allocator).intoRaw();
  const refused = [[0, /null/], [raw + 1, /misaligned/], [-8, /no address/], [
    1 << 30,
    /outside the memory/,
  ], [1n, /expected what/]];
  for (const [address, message] of refused) {
    assert.throws(() => Box.fromRaw(Named, address, allocator), message);
  }
  assert.throws(() => Box.fromRaw(t.u64, raw, allocator), /size 16 and alignment 8, not 8 and 8/);
  const box = Box.fromRaw(Named, raw, allocator);
  assertDead(() => Box.fromRaw(Named, raw, allocator), "already owns it");
  box.drop();
  assertDead(() => Box.fromRaw(Named, raw, allocator), "already freed");
  const { address, length } = Box.new(t.cstr, "héllo", allocator).intoRaw();
  assert.deepEqual([length, Box.fromRaw(t.cstr, address, allocator).intoInner()], [7, "héllo"]);
  const out = Box.newUninit(t.u8, allocator).intoRaw();
  allocator.memory.view.setUint8(out, 9);
  assert.equal(Box.fromRaw(t.u8, out, allocator).intoInner(), 9);
  expectNoLeak();
});

Deno.test("a leaked value stays usable and is never dropped", () => {
  const { allocator, Tracer, expect } = trace();
  const leaked = Box.new(Tracer, 1, allocator).leak();
  leaked.value = 2;
  leaked[Symbol.dispose]();
  assert.throws(() => leaked.drop(), /borrowed/);
  assert.equal(leaked.read(), 2);
  expect("A d1");
});

Deno.test("nothing moves a value out of a pinned box", () => {
  const { allocator, Tracer, expect } = trace();
  const Holder = t.struct({ file: Tracer });
  const pinned = Box.new(Holder, { file: 1 }, allocator).intoPin().move();
  for (const way of ["intoInner", "take", "map", "replace", "intoRaw", "leak"]) {
    assert.ok(!(way in pinned));
  }
  assert.throws(() => replace(pinned.value, "file", 2), /pinned/);
  assert.throws(() => Box.new(t.box(Holder), pinned, allocator), /PinnedBox/);
  pinned.value.file = 2;
  pinned.drop();
  expect("A d1 d2 F");
});

Deno.test("clone reaches another allocator, and refuses what has no clone before it starts", () => {
  const { allocator, Tracer, expect, forget } = trace();
  const Shared = t.resource(t.struct({ id: t.box(Tracer) }), {
    drop() {},
    clone: ({ id }, into) => ({ id: id.clone(into) }),
  });
  const box = Box.new(t.struct({ shared: Shared }), { shared: { id: 1 } }, allocator);
  forget();
  assert.deepEqual(box.clone(new Heap()).read(), { shared: { id: 101 } });
  assert.deepEqual(Box.cloneFromRef(Shared, box.value.shared, new Heap()).read(), { id: 101 });
  expect("c1 c1");
  assert.throws(() => box.clone(new Heap({ target: "wasm32" })), /cannot go to wasm32/);
  assert.throws(() => Box.cloneFromRef(Tracer, 1), /expected a box or a view/);
  const unique = Box.new(t.option(t.box(t.resource(t.u8, { drop() {} }))), null, allocator);
  forget();
  assert.throws(() => unique.clone(), /has no clone/);
  expect("");
});

Deno.test("cloneFrom works on a borrowed box, and from a part of itself", () => {
  const { allocator, expectNoLeak } = trace();
  {
    using holder = Box.new(t.struct({ text: t.box(t.str) }), { text: "a" }, allocator);
    using longer = Box.new(t.str, "longer");
    const { text } = holder.value;
    text.cloneFrom(longer);
    assert.deepEqual([text.value, holder.read().text], ["longer", "longer"]);
    const Tree = t.array(t.option(t.box(t.lazy(() => Tree))), 2);
    using tree = Box.new(Tree, [[null, [null, null]], null], allocator);
    tree.cloneFrom(tree.value.at(0));
    assert.deepEqual(tree.read(), [null, [null, null]]);
  }
  expectNoLeak();
});

Deno.test("tryMap wants a Result, and map frees the old block when the new one fails", () => {
  const { allocator, Tracer, expect } = trace();
  assert.equal(Box.new(t.u32, 1, allocator).tryMap(t.i32, (n) => ok(-n)).value.intoInner(), -1);
  assert.throws(
    () => Box.new(t.u32, 1, allocator).tryMap(t.i32, (n) => n),
    /expected ok\(\) or err\(\)/,
  );
  expect("A F A F");
  const box = Box.new(t.u8, 7, allocator);
  allocator.failAfter(0);
  assert.throws(() => box.map(Tracer, (id) => id), AllocError);
  expect("A1/1 d7 F1/1");
});

Deno.test("the library's own iterables go back in", () => {
  const { allocator, expectNoLeak } = trace();
  const Item = t.box(t.u8);
  const items = () => Box.new(t.slice(Item), [1, 2], allocator).intoIter();
  {
    using collected = Box.fromIter(Item, items(), allocator);
    using rows = EvolveSlice.new(stages(Item, t.u8), items(), allocator).evolve((box) => box.value);
    using copy = Box.new(t.slice(t.u8), rows, allocator);
    assert.deepEqual([collected.read(), copy.read(), rows.alive], [[1, 2], [1, 2], true]);
  }
  expectNoLeak();
});

Deno.test("a type that unfolds without end clones, and a huge default is refused at once", () => {
  const listOf = (item) => t.struct({ item, next: t.option(t.box(t.lazy(() => listOf(item)))) });
  const value = { item: 1, next: { item: 2, next: null } };
  assert.deepEqual(Box.new(listOf(t.u8), value, new Heap()).clone().read(), value);
  assert.equal(Box.tryDefault(t.array(t.u8, 2 ** 40), new Heap({ limit: 1024 })).ok, false);
});

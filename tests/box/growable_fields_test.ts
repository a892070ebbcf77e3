import assert from "node:assert/strict";
import {
  AllocError,
  Box,
  EvolveSlice,
  Heap,
  layoutOf,
  OwnershipError,
  replace,
  stages,
  t,
  TracingAllocator,
  Vec,
} from "../../mod.ts";
import { assertRefused } from "../support/wording.ts";

const Boat = t.struct({ name: t.growableString, wake: t.vec(t.f32) });
const Point = t.struct({ x: t.u32 });
const Path = t.struct({ points: t.vec(Point) });

/** An allocator, and a function that gives its calls since the last time, as "+size" and "-size". */
function traced(options) {
  const calls = [];
  const onEvent = ({ kind, size }) =>
    calls.push(`${{ alloc: "+", dealloc: "-" }[kind] ?? "~"}${size}`);
  const allocator = new TracingAllocator(new Heap(options), { onEvent });
  return { allocator, calls: () => calls.splice(0).join(" ") };
}

/** The three words at an address, as other code would read and write them. */
function wordsAt({ allocator }, address) {
  return {
    get: () => [0, 4, 8].map((at) => allocator.memory.view.getUint32(address + at, true)),
    set: (...words) =>
      words.forEach((word, at) => allocator.memory.view.setUint32(address + 4 * at, word, true)),
  };
}

Deno.test("both types are three words, also in an option", () => {
  for (const type of [t.vec(t.u8), t.growableString, t.option(t.vec(t.u64))]) {
    assert.deepEqual(layoutOf(type), { size: 24, align: 8 });
    assert.deepEqual(layoutOf(type, "wasm32"), { size: 12, align: 4 });
  }
});

Deno.test("a field gets an exact block, grows as a Vec does, and frees its capacity", () => {
  const { allocator, calls } = traced({ target: "wasm32" });
  const boat = Box.new(Boat, { name: "Tern", wake: new Set([1, 2, 3]) }, allocator);
  assert.equal(calls(), "+4 +12 +24");
  boat.value.wake.push(4);
  assert.deepEqual(wordsAt(boat, boat.address + 12).get().slice(1), [4, 6]);
  assert.equal(JSON.stringify(boat), '{"name":"Tern","wake":[1,2,3,4]}');
  calls();
  const copy = boat.clone();
  assert.deepEqual([calls(), copy.equals(boat), copy.hash()], ["+24 +4 +16", true, boat.hash()]);
  boat.drop();
  assert.equal(calls(), "-4 -24 -24");
  assertRefused(() => copy.toBytes(), TypeError, "not plain data");
});

Deno.test("an empty field allocates nothing, and elements of size 0 have Rust's capacity", () => {
  const { allocator, calls } = traced({ target: "wasm32" });
  using boat = Box.default(Boat, allocator);
  assert.deepEqual([calls(), wordsAt(boat, boat.address + 12).get()], ["+24", [4, 0, 0]]);
  using units = Box.default(t.vec(t.unit), allocator);
  units.value.push(undefined);
  assert.deepEqual(wordsAt(units, units.address).get(), [1, 1, 2 ** 32 - 1]);
});

Deno.test("a Vec moves in and out with its block", () => {
  const { allocator, calls } = traced();
  const wake = Vec.withCapacity(t.f32, 10, allocator);
  const { address } = wake;
  const input = {
    wake,
    get name() {
      return wake.push(7), "";
    },
  };
  using boat = Box.new(t.struct({ wake: t.vec(t.f32), name: t.string }), input, allocator);
  assert.equal(wake.alive, false);
  using taken = replace(boat.value, "wake", []);
  assert.deepEqual([taken.address, taken.capacity, taken.read()], [address, 10, [7]]);
  assert.equal(calls(), "+40 +40");
  assertRefused(() => boat.value.wake = Vec.new(t.f32), OwnershipError, "another allocator");
});

Deno.test("a Vec whose block an EvolveSlice laid out moves in with the layout that Rust expects", () => {
  const { allocator } = traced();
  const bytes = EvolveSlice.new(stages(t.u8, t.u64), [1, 2], allocator).intoVec();
  const field = Box.new(t.vec(t.u8), bytes, allocator);
  assert.deepEqual([field.read(), field.value.layout], [[1, 2], { size: 16, align: 1 }]);
  field.drop();
  assert.deepEqual(allocator.live, []);
});

Deno.test("what a callback pushes to a Vec that it then leaves is dropped too", () => {
  const { allocator } = traced();
  Box.new(t.vec(t.string), ["a"], allocator).map(t.u8, (words) => (words.push("b"), 0)).drop();
  assert.deepEqual(allocator.live, []);
});

Deno.test("each change to a borrowed Vec reaches the field", () => {
  const { allocator } = traced();
  const changes = [
    [(it) => it.insert(0, "d"), "dabc"],
    [(it) => it.extend(["d", "e"]), "abcde"],
    [(it) => it.extend(new Set("de")), "abcde"],
    [(it) => it.extend(it), "abcabc"],
    [(it) => it.tryPush("d"), "abcd"],
    [(it) => it.pop(), "ab"],
    [(it) => it.remove(0), "bc"],
    [(it) => it.swapRemove(0), "cb"],
    [(it) => it.retain((word) => word !== "b"), "ac"],
    [(it) => it.truncate(1), "a"],
    [(it) => (it.clear(), it.shrinkToFit()), ""],
    [(it) => it.reserve(100), "abc"],
    [(it) => it.reverse(), "cba"],
    [(it) => it.set(1, "x"), "axc"],
    [(it) => it.fill("x"), "xxx"],
  ];
  for (const [change, expected] of changes) {
    using box = Box.new(t.struct({ words: t.vec(t.string) }), { words: [..."abc"] }, allocator);
    const { words } = box.value;
    change(words);
    assert.deepEqual([box.read().words, [...words]], [[...expected], [...expected]], `${change}`);
  }
  assert.deepEqual(allocator.live, []);
});

Deno.test("a borrowed Vec cannot be consumed, and ends with its owner", () => {
  const boat = Box.new(Boat, { name: "", wake: [1] });
  const { wake } = boat.value;
  wake.reserve(9);
  for (const name of ["drop", "move", "intoIter", "intoBoxedSlice", "intoRawParts"]) {
    assertRefused(() => wake[name](), OwnershipError, "borrowed");
  }
  assertRefused(() => Box.new(Boat, { name: "", wake }), OwnershipError, "borrowed");
  wake[Symbol.dispose]();
  assert.deepEqual([wake instanceof Vec, wake.capacity, wake.clone().read()], [true, 10, [1]]);
  boat.drop();
  assert.equal(wake.alive, false);
  for (const use of [() => wake.length, () => wake.at(0), () => wake.push(1)]) {
    assertRefused(use, OwnershipError, "drop()");
  }
});

Deno.test("a borrowed Vec ends when the element that holds it moves", () => {
  using boats = Box.new(t.slice(Boat), [{ name: "a", wake: [1] }, { name: "b", wake: [2] }]);
  const { wake } = boats.value.at(0);
  boats.value.reverse();
  assertRefused(() => wake.push(3), OwnershipError, "moved");
});

Deno.test("a borrowed Vec ends with the variant that holds it", () => {
  const Cargo = t.enum({ Full: { items: t.vec(t.u8) }, Empty: { a: t.u64, b: t.u64, c: t.u64 } });
  const Ship = t.struct({ cargo: Cargo, spare: t.option(t.vec(t.u8)) });
  using ship = Box.new(Ship, { cargo: { tag: "Full", items: [1] }, spare: [2] });
  const held = [ship.value.cargo.items, ship.value.spare];
  ship.value = { cargo: { tag: "Empty", a: 8n, b: 1n, c: 1n }, spare: null };
  for (const vec of held) assertRefused(() => vec.at(0), OwnershipError, "variant");
});

Deno.test("a push that gets no memory leaves the field as it was", () => {
  using box = Box.new(t.vec(t.u8), new Uint8Array(3000), new Heap({ limit: 4096 }));
  assert.throws(() => box.value.push(1), AllocError);
  assert.deepEqual([box.value.length, box.value.capacity], [3000, 3000]);
});

Deno.test("a borrowed Vec follows a block that other code moves, and its old views throw", () => {
  const { allocator } = traced({ target: "wasm32" });
  const path = Box.new(Path, { points: [{ x: 1 }] }, allocator);
  const { points } = path.value;
  const [first, all, words] = [points.at(0), points.value, wordsAt(path, path.address)];
  const moved = Box.new(t.slice(t.u32), [1, 2, 0, 0], allocator).intoRaw().address;
  allocator.deallocate(words.get()[0], 4, 4);
  words.set(moved, 2, 4);
  assert.throws(() => first.x, OwnershipError);
  assert.throws(() => all.at(0), OwnershipError);
  assert.deepEqual([points.length, points.capacity, points.at(1).x], [2, 4, 2]);
  path.drop();
  assert.deepEqual(allocator.live, []);
});

Deno.test("when other code shortens a Vec in place, only the views past its end throw", () => {
  using path = Box.new(Path, { points: [{ x: 1 }, { x: 2 }] }, new Heap({ target: "wasm32" }));
  const [first, second] = [0, 1].map((index) => path.value.points.at(index));
  const words = wordsAt(path, path.address);
  words.set(words.get()[0], 1);
  assert.throws(() => second.x, OwnershipError);
  path.value.points.push({ x: 3 });
  assert.equal(first.x, 1);
  assert.throws(() => second.x, OwnershipError);
});

Deno.test("a loop follows a block that other code moves, and sees what is pushed", () => {
  const { allocator } = traced({ target: "wasm32" });
  using path = Box.new(Path, { points: [{ x: 1 }, { x: 2 }] }, allocator);
  const [{ points }, words, seen] = [path.value, wordsAt(path, path.address), []];
  for (const point of points) {
    seen.push(point.x);
    if (seen.length === 1) {
      const [old] = words.get();
      words.set(Box.new(t.slice(t.u32), [1, 20, 30, 0], allocator).intoRaw().address, 3, 4);
      allocator.deallocate(old, 8, 4);
    } else if (seen.length < 4) points.push({ x: seen.length });
  }
  assert.deepEqual(seen, [1, 20, 30, 2, 3]);
});

Deno.test("a borrowed Vec cannot grow while its owner is being sorted", () => {
  using boats = Box.new(t.slice(Boat), [{ name: "a", wake: [] }, { name: "b", wake: [] }]);
  for (const { wake } of boats.value) wake.reserve(1);
  const sort = () => boats.value.sortByKey(({ wake }) => (wake.push(1), 0));
  assertRefused(sort, OwnershipError, "sortByKey()");
  assertRefused(() => boats.value.at(0).wake.push(1, 2), TypeError, "extend()");
});

Deno.test("three words that describe no block are an error that names the field", () => {
  const faults = [
    [[8, 5, 4], "length, 5, is above its capacity, 4"],
    [[2 ** 30, 1, 1], "outside the memory"],
    [[8, 0, 2 ** 28], "outside the memory"],
  ];
  const uses = [
    (box) => [...box.value.cargo],
    (box) => box.value.cargo.length,
    (box) => box.read(),
    (box) => box.clone(),
    (box) => box.hash(),
    (box) => box.intoInner(),
    (box) => box.drop(),
  ];
  for (const cargo of [t.vec(t.u32), t.growableString, t.option(t.vec(t.u32))]) {
    for (const [words, reason] of faults) {
      for (const use of uses) {
        const box = Box.default(t.struct({ cargo }), new Heap({ target: "wasm32" }));
        wordsAt(box, box.address).set(...words);
        assertRefused(() => use(box), RangeError, '"cargo"', reason);
      }
    }
  }
});

Deno.test("a growable string is read by its length and freed by its capacity", () => {
  const { allocator, calls } = traced({ target: "wasm32" });
  const boat = Box.new(Boat, { name: "Tern!", wake: [] }, allocator);
  const words = wordsAt(boat, boat.address);
  words.set(words.get()[0], 4);
  calls();
  boat.value.name += "é";
  assert.deepEqual([boat.value.name, calls()], ["Terné", "+6 -5"]);
  assert.deepEqual(words.get().slice(1), [6, 6]);
});

Deno.test("cloneFrom keeps the block, as Vec::clone_from does", () => {
  const { allocator, calls } = traced();
  const Words = t.vec(t.growableString);
  using words = Box.new(Words, ["long word", "b", "c"], allocator);
  const [shorter, longer] = [["x", "yy"], [..."abcd"]].map((it) => Box.new(Words, it));
  calls();
  words.cloneFrom(shorter);
  assert.deepEqual([words.read(), words.value.capacity], [["x", "yy"], 3]);
  assert.match(calls(), /^-1 ~\d+$/);
  words.cloneFrom(longer);
  assert.deepEqual([words.read(), words.value.capacity], [[..."abcd"], 6]);
});

Deno.test("evolveFields carries, makes and drops growable fields", () => {
  const { allocator } = traced();
  const Next = t.struct({ wake: t.vec(t.f32), letters: t.vec(t.char), count: t.u32 });
  const boats = EvolveSlice.new(stages(Boat, Next), [{ name: "ab", wake: [1] }], allocator)
    .evolveFields({ letters: (old) => [...old.name], count: (old) => old.wake.length });
  assert.deepEqual(boats.read(), [{ wake: [1], letters: ["a", "b"], count: 1 }]);
  boats.drop();
  assert.deepEqual(allocator.live, []);
});

Deno.test("a type may hold a Vec of itself", () => {
  const Tree = t.struct({ children: t.vec(t.lazy(() => Tree)) });
  using tree = Box.fromJSON(Tree, { children: [{ children: [] }] });
  tree.value.children.at(0).children.push({ children: [] });
  assert.deepEqual(tree.read(), { children: [{ children: [{ children: [] }] }] });
});

Deno.test("raw parts go out and come back, with all that the elements own", () => {
  const { allocator } = traced();
  const words = Vec.withCapacity(t.string, 3, allocator);
  words.push("a");
  const { address } = words;
  const parts = words.intoRawParts();
  assert.deepEqual([parts, words.alive], [{ address, length: 1, capacity: 3 }, false]);
  const back = (changes) => Vec.fromRawParts(t.string, { ...parts, ...changes }, allocator);
  assertRefused(() => back({ length: 4 }), RangeError, "above the capacity");
  assertRefused(() => back({ capacity: 2 ** 30 }), RangeError, "outside the memory");
  assertRefused(() => back({ capacity: undefined }), TypeError, "{ address, length, capacity }");
  assert.deepEqual([...back({}).intoIter()], ["a"]);
  assert.deepEqual(allocator.live, []);
});

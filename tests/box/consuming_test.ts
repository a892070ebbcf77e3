// The calls that consume a handle: what they take, and what they leave.
import assert from "node:assert/strict";
import { Box, EvolveSlice, Heap, ok, OwnershipError, read, stages, t } from "../../mod.ts";
import { testEach } from "../model/tables.ts";
import { pinnedNames } from "../release/surface.ts";
import { trace } from "../support/trace.ts";
import { assertRefused } from "../support/wording.ts";
import { BOXES, FORMS, handleOf, newKit, typeOf } from "./forms.ts";

const keepId = ({ id }) => ({ id });

/** Good arguments for each method that needs any. */
const argumentsOf = (name, { Row, row }) =>
  ({
    map: [t.u8, () => 1],
    tryMap: [t.u8, () => ok(1)],
    intoArray: [2],
    is: [Row],
    downcast: [Row],
    write: [row],
    evolve: [keepId],
    tryEvolve: [(value) => ok(keepId(value))],
    evolveFields: [{}],
    sort: [keepId],
    sortByKey: [keepId],
    binarySearchBy: [keepId],
    binarySearchByKey: [0, keepId],
    retain: [keepId],
  })[name];

const call = (handle, name, kit) =>
  handle[name](...argumentsOf(name, kit) ?? Array(handle[name].length).fill(0));

/** Each conversion, what its refusal asks for, and the forms that it takes. */
const CONVERSIONS = [
  ...["take", "intoAny", "intoBoxedSlice"].map((it) => [it, "a sized type", "struct", "array"]),
  ["intoSlice", "an array", "array"],
  ...["intoVec", "intoArray"].map((name) => [name, "a slice", "bytes", "noText", "slice"]),
  ["intoIter", "a slice or an array", "bytes", "noText", "slice", "array"],
  ["intoBoxedBytes", "a str or a CStr", "str", "cstr"],
  ["intoBoxedStr", "a slice of u8", "bytes", "noText"],
  ...["is", "downcast"].map((name) => [name, "t.any", "any"]),
];

testEach("a conversion takes only its own forms", [CONVERSIONS], ([name, wanted, ...forms]) => {
  const kit = newKit();
  for (const form of BOXES) {
    const box = handleOf(form, kit);
    const convert = () => call(box, name, kit);
    if (forms.includes(form)) convert();
    else {
      const subject = `${name}() on a box of ${typeOf(form, kit).name}`;
      assertRefused(convert, TypeError, subject, `needs ${wanted}`);
      assert.ok(box.alive);
    }
  }
});

const ways = (form, ...names) => names.map((name) => [form, name]);
const ENDINGS = [
  ...FORMS.flatMap((form) => ways(form, "drop", "move")),
  ...ways("struct", "intoInner", "take", "intoRaw", "leak", "intoPin", "intoAny"),
  ...ways("struct", "intoBoxedSlice", "map", "tryMap"),
  ...ways("slice", "intoVec", "intoIter", "intoArray"),
  ...ways("bytes", "intoBoxedStr"),
  ...ways("array", "intoSlice"),
  ...ways("str", "intoBoxedBytes"),
  ...ways("any", "downcast"),
  ...ways("uninit", "write", "intoRaw"),
  ...ways("zeroed", "assumeInit"),
  ...ways("vec", "intoBoxedSlice", "intoIter"),
  ...ways("step", "intoInner", "evolve", "tryEvolve", "evolveFields"),
  ...ways("steps", "intoVec", "intoInner", "evolve", "tryEvolve", "evolveFields"),
];

/** These have an answer for a handle that is gone. */
const HARMLESS = ["constructor", "alive", "toString", "toJSON", "iter", "return"];
const PUBLIC = new Set(pinnedNames().map((line) => line.match(/^\. [A-Z]\w+\.(\w+)/)?.[1]));
const membersOf = (handle) =>
  [...PUBLIC].filter((name) => name in handle && !HARMLESS.includes(name));

testEach("a consumed handle and its view name the call that ended them", [
  ENDINGS,
], ([form, ending]) => {
  const kit = newKit();
  const handle = handleOf(form, kit);
  const view = form === "uninit" ? undefined : handle.value;
  call(handle, ending, kit);
  const why = `consumed by ${ending}()`;
  const refusal = [OwnershipError, `Cannot use this ${typeOf(form, kit).name}: `, why];
  for (const name of membersOf(handle)) assertRefused(() => call(handle, name, kit), ...refusal);
  if (typeof view === "object") assertRefused(() => read(view), ...refusal);
  handle[Symbol.dispose]();
  assert.ok(String(handle).endsWith(`>(${why})`), String(handle));
});

/** Also those that would give the box back, for being of another length, no text or another type. */
const GIVING_UP = [
  ...ENDINGS.filter(([form]) => BOXES.includes(form)),
  ["bytes", "intoArray"],
  ["noText", "intoBoxedStr"],
];

testEach("a borrowed or leaked box is given up to no call", [GIVING_UP], ([form, name]) => {
  const kit = newKit();
  const type = typeOf(form, kit);
  using holder = Box.new(t.box(type), handleOf(form, kit), kit.allocator);
  for (const box of [holder.value, handleOf(form, kit).leak()]) {
    const before = box.read();
    const refusal = [OwnershipError, `give up this ${type.name} to ${name}()`, "borrowed"];
    assertRefused(() => call(box, name, kit), ...refusal, "Clone it", "replace()");
    if (name === "downcast") assertRefused(() => box.downcast(t.u8), ...refusal);
    box[Symbol.dispose]();
    assert.deepEqual(box.read(), before);
  }
});

testEach("a moved handle is the old one in all but identity", [FORMS], (form) => {
  const kit = newKit();
  const { live } = kit.allocator;
  const first = handleOf(form, kit);
  if (form === "iterator") Box.new(kit.Row, first.nextBack().value, kit.allocator).drop();
  const facts = (
    it,
  ) => [
    it.constructor,
    String(it),
    it.address,
    it.layout,
    "length" in it && it.length,
    it.allocator,
  ];
  const before = facts(first);
  const second = first.move();
  assert.deepEqual(facts(second), before);
  second[Symbol.dispose]();
  assertRefused(() => second.drop(), OwnershipError, "the end of its using scope");
  assert.deepEqual(kit.allocator.live, live);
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

Deno.test("a leaked value stays usable and is never dropped", () => {
  const { allocator, Tracer, expect } = trace();
  const leaked = Box.new(Tracer, 1, allocator).leak();
  leaked.value = 2;
  leaked[Symbol.dispose]();
  assert.throws(() => leaked.drop(), /borrowed/);
  assert.equal(leaked.read(), 2);
  expect("A d1");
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

// Every way in which a handle can be written into a value, and every reason to refuse that.
import assert from "node:assert/strict";
import fc from "fast-check";
import { Box, Heap, ok, OwnershipError, replace, t, TracingAllocator, Vec } from "../../mod.ts";
import { typeName } from "../model/samples.ts";
import { testEach } from "../model/tables.ts";
import { property } from "../support/property.ts";
import { assertRefused } from "../support/wording.ts";
import { handleOf, newKit } from "./forms.ts";

function afterAction(make, act) {
  return (T, value, allocator) => {
    using holder = make(T, allocator);
    act(holder, value);
    return holder.move();
  };
}

const inVec = (act) => afterAction(Vec.new, act);
const once = (value) => [value].values();

/** Each call, and how to have it make a handle that holds `value`. */
const ROUTES = [
  ["Box.new()", Box.new],
  ["Box.pin()", Box.pin],
  ["Box.tryNew()", (...args) => Box.tryNew(...args).value],
  ["Box.tryPin()", (...args) => Box.tryPin(...args).value],
  ...[Array.of, once].flatMap((listOf) => [
    ["Box.fromIter()", (T, value, into) => Box.fromIter(T, listOf(value), into)],
    ["Box.tryFromIter()", (T, value, into) => Box.tryFromIter(T, listOf(value), into).value],
    ["extend()", inVec((vec, value) => vec.extend(listOf(value)))],
  ]),
  ["push()", inVec((vec, value) => vec.push(value))],
  ["tryPush()", inVec((vec, value) => vec.tryPush(value))],
  ["insert()", inVec((vec, value) => vec.insert(0, value))],
  ["an assignment", afterAction(Box.default, (box, value) => box.value = value)],
  ["replace()", afterAction(Box.default, (box, value) => box.replace(value))],
  ["map()", (T, value, into) => Box.new(t.u8, 0, into).map(T, () => value)],
  ["tryMap()", (T, value, into) => Box.new(t.u8, 0, into).tryMap(T, () => ok(value)).value],
  ["write()", (T, value, into) => {
    using empty = Box.newUninit(T, into);
    return empty.write(value);
  }],
  ["set()", (T, value, into) => {
    using slots = Box.newUninitSlice(T, 1, into);
    slots.set(0, value);
    return slots.assumeInit();
  }],
];

const onlyValueOf = (holder) => [holder.read()].flat()[0];

/** Four optional fields, and a value of them with only those that are given. */
function holderOf(field) {
  const all = (each) => ({ a: each, b: each, c: each, d: each });
  return [t.struct(all(t.option(field))), (given) => ({ ...all(null), ...given })];
}

testEach("a box moves once, and only if it is an owner in that allocator", [ROUTES, [["a", "b"], [
  "d",
  "a",
]]], ([call, route], [first, second]) => {
  const kit = newKit();
  const { Row, row, name, allocator } = kit;
  const [Holder, holding] = holderOf(t.box(Row));
  const write = (given) => route(Holder, holding(given), allocator);
  const [box, other] = [handleOf("struct", kit), handleOf("struct", kit)];
  const contents = box.read();
  const refused = (given, ...why) => assertRefused(() => write(given), OwnershipError, ...why);

  refused({ [first]: box, [second]: box }, `.${first > second ? first : second}: `, "moved twice");
  const foreign = Box.new(Row, row, new Heap({ target: allocator.target }));
  refused({ [first]: box, [second]: foreign }, `.${second}: `, "another allocator");
  const lender = Box.new(t.box(Row), row, allocator);
  refused({ [first]: box, [second]: lender.value }, `this ${name} to ${call}: it is borrowed`);
  lender.drop();

  const holder = write({ [first]: box, [second]: other });
  assert.deepEqual(onlyValueOf(holder), holding({ [first]: contents, [second]: contents }));
  for (const moved of [box, other]) refused({ [first]: moved }, `consumed by ${call}`);
  holder.drop();
  assert.deepEqual(allocator.live, []);
});

testEach("a resource leaves its allocator only if it points nowhere", [ROUTES], ([call, route]) => {
  const [name, id, slot] = ["File", 7, "c"];
  for (const [inner, value] of [[t.u8, id], [t.string, name]]) {
    const dropped = [];
    const File = t.resource(inner, { name, drop: (it) => dropped.push(it) });
    const [Holder, holding] = holderOf(File);
    const file = Box.new(File, value).intoInner();
    const write = (target) => route(Holder, holding({ [slot]: file }), new Heap({ target }));
    const why = inner === t.string ? "another allocator" : "laid out for native64";
    assertRefused(() => write("wasm32"), OwnershipError, `.${slot}: `, why);
    if (inner === t.u8) {
      write("native64").drop();
      assertRefused(() => file.value, OwnershipError, `consumed by ${call}`);
    } else file.drop();
    assert.deepEqual(dropped, [value]);
  }
});

testEach("a view is copied in, unless that would make a second owner", [ROUTES], ([, route]) => {
  const [name, id] = ["Row", 7];
  const Owning = t.struct({ id: t.u8, held: t.option(t.box(t.u8)) }, { name });
  using owner = Box.new(t.slice(Owning), [{ id, held: id }]);
  const views = [[Owning, owner.value.at(0), name], [t.slice(Owning), owner.value, `[${name}]`]];
  for (const [type, view, shown] of views) {
    const [Holder, holding] = holderOf(t.box(type));
    const write = () => route(Holder, holding({ b: view }), owner.allocator);
    assertRefused(write, OwnershipError, `.b: a view of ${shown} is borrowed, so clone it`);
  }
  const Named = t.struct({ id: t.u8, name: t.string });
  using named = Box.new(t.slice(Named), [{ id, name }]);
  const [Holder, holding] = holderOf(t.box(t.slice(Named)));
  using copy = route(Holder, holding({ c: named.value }), new Heap());
  assert.deepEqual(onlyValueOf(copy).c, named.read());
});

function listOf(name) {
  const Node = t.struct({ id: t.u8, next: t.option(t.box(t.lazy(() => Node))) }, { name });
  return Node;
}

const chain = (length, next = null) =>
  length === 0 ? next : chain(length - 1, { id: length, next });

property("no box is moved into itself, at any depth", 30, [typeName, fc.nat(4), fc.nat(3)], (
  name,
  depth,
  wrapping,
) => {
  using root = Box.new(listOf(name), chain(depth + 1));
  let view = root.value;
  for (let level = 0; level < depth; level++) view = view.next.value;
  const value = chain(wrapping, root);
  for (const write of [() => view.next = value, () => replace(view, "next", value)]) {
    assertRefused(write, OwnershipError, `move this ${name} into itself`);
  }
  assert.deepEqual(root.read(), chain(depth + 1));

  using hosts = Box.newUninitSlice(t.host(), depth + 1);
  assertRefused(() => hosts.set(depth, hosts), OwnershipError, "into itself");
});

property("a value that contains itself is refused, and one that only repeats is not", 40, [
  typeName,
  fc.nat(20),
  fc.integer({ min: 1, max: 20 }),
], (name, lead, period) => {
  const Node = listOf(name);
  let visits = 0;
  const knot = {
    id: 0,
    get next() {
      assert.ok(++visits < 100, "The cycle goes unnoticed");
      return loop;
    },
  };
  const loop = chain(period - 1, knot);
  assertRefused(
    () => Box.new(Node, chain(lead, loop)),
    TypeError,
    name,
    ".next: ",
    "contains itself",
  );

  using list = Box.new(t.array(t.box(Node), 2), Array(2).fill(chain(lead + period)));
  assert.deepEqual(list.read(), Array(2).fill(chain(lead + period)));
  // Each level of this has the same value, and another type.
  using deep = Box.new(Array(period).fill().reduce(t.box, t.u8), lead);
  assert.equal(deep.read(), lead);
});

Deno.test("a resource that is out of its box is assigned where it waits", () => {
  const [first, second] = ["old", "new"];
  const [dropped, allocator] = [[], new TracingAllocator(new Heap())];
  const File = t.resource(t.struct({ path: t.string }), { drop: ({ path }) => dropped.push(path) });
  const file = Box.new(File, { path: "" }, allocator).intoInner();
  file.value.path = first;
  file.value = { path: second };
  file.drop();
  assert.deepEqual([dropped, allocator.live], [[first, second], []]);
});

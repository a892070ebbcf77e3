// A `t.ref` is an address in one memory, and no copy may take it to another.
import assert from "node:assert/strict";
import fc from "fast-check";
import { Box, Bump, Heap, OwnershipError, Ref, t, TracingAllocator } from "../../mod.ts";
import { propertyOfEach, testEach } from "../model/tables.ts";
import { property } from "../support/property.ts";
import { assertRefused } from "../support/wording.ts";

const drop = () => {};

/** Each wraps a type and a value, after a part with no address, and adds a step to the path. */
const LAYERS = {
  struct: (T, x) => [t.struct({ pad: t.u16, x: T }), { pad: 8, x }, ".x"],
  array: (T, x, blank) => [t.array(T, 2), [blank, x], "[1]"],
  option: (T, x) => [t.option(t.struct({ x: T })), { x }, ".x"],
  enum: (T, x) => [t.enum({ A: {}, B: { pad: t.u8, x: T } }), { tag: "B", pad: 8, x }, ".x"],
  lazy: (T, x) => [t.struct({ x: t.lazy(() => T) }), { x }, ".x"],
  box: (T, x) => [t.struct({ text: t.string, x: t.box(T) }), { text: "a", x }, ".x"],
  slice: (T, x, blank) => [t.box(t.slice(T)), [blank, blank, x], "[2]"],
  // Its other field is no valid enum, and so is not in use.
  union: (
    T,
    x,
  ) => [t.union({ tag: t.enum({ A: { to: T } }, { values: { A: 5 } }), x: T }), { x }, ".x"],
};

const layers = fc.tuple(
  fc.subarray(["union"]),
  fc.array(fc.constantFrom(...Object.keys(LAYERS).slice(0, -1)), { maxLength: 3 }),
).map((lists) => lists.flat());

/** A type with a `t.ref` deep inside, a value with that address, one with null, and the path. */
function nest(names, address) {
  let [type, value, blank, path] = [t.ref(t.u32), address, null, ""];
  for (const name of [...names, "struct"]) {
    const [outer, holding, step] = LAYERS[name](type, value, blank);
    [type, value, blank, path] = [outer, holding, LAYERS[name](type, blank, blank)[1], step + path];
  }
  return { type, value, blank, path };
}

const Held = (T) => t.resource(T, { drop });

/** Each copies or moves a value from one allocator to another. */
const TRANSFERS = [
  (T, value, from, to) => Box.new(T, value, from).clone(to),
  (T, value, from, to) => Box.cloneFromRef(T, Box.new(T, value, from).value, to),
  (T, value, from, to, blank) => Box.new(T, blank, to).cloneFrom(Box.new(T, value, from)),
  (T, value, from, to) => Box.new(T, value, from).intoAny().clone(to),
  (T, value, from, to) => Box.new(t.box(t.any), Box.new(T, value, from).intoAny(), from).clone(to),
];

function assertStray(action, path) {
  assertRefused(action, OwnershipError, `${path}: `, "another memory", "copy in this", "read()");
}

propertyOfEach("an address goes anywhere in its memory, and a null anywhere", 12, TRANSFERS, [
  layers,
], (transfer, layers) => {
  const [heap, other] = [new Heap(), new Heap()];
  const { type, value, blank, path } = nest(layers, Box.new(t.u32, 7, heap).address);
  for (const near of [heap, new Bump({ parent: heap }), new TracingAllocator(heap)]) {
    transfer(type, value, heap, near, blank);
  }
  transfer(type, blank, heap, other, blank);
  assertStray(() => transfer(type, value, heap, other, blank), path);
});

property("nor does an address leave its memory in a resource or from lent bytes", 20, [
  layers.map((names) => names.filter((name) => name !== "box" && name !== "slice")),
], (layers) => {
  const [heap, other] = [new Heap(), new Heap()];
  const { type, value, blank, path } = nest(layers, Box.new(t.u32, 7, heap).address);
  const Resource = Held(type);
  const owned = Box.new(Resource, value, heap).intoInner();
  const Holder = t.struct({ held: Resource });
  assertStray(() => Box.new(Holder, { held: owned }, other), `.held${path}`);
  assert.ok(Box.new(Holder, { held: owned }, new Bump({ parent: heap })).alive);

  // A clone hook makes its own copy, which may do without the address.
  const Hooked = t.resource(type, { drop, clone: () => blank });
  assert.deepEqual(Box.new(Hooked, value, heap).clone(other).read(), Box.new(type, blank).read());

  const box = Box.new(type, value, heap);
  const [lent, spare] = [box, Box.new(type, blank)].map((it) => Ref.over(type, it.toBytes()));
  assertStray(() => lent.clone(heap), path);
  assertStray(() => spare.value = box.value, "");
  spare.value = lent.value;
  assert.deepEqual(spare.read(), box.read());
});

const endless = () => t.struct({ next: t.option(t.box(t.lazy(endless))) });
const Endless = endless();
/** More types than any search looks at, all of them three steps from the top. */
const Vast = t.struct(
  Object.fromEntries(Array.from({ length: 2100 }, (_, at) => [`f${at}`, t.array(t.u8, at)])),
);

testEach("a type with too many parts to search is searched as far as its value goes", [
  [4, 7],
], (depth) => {
  const chain = { next: { next: { next: null } } };
  assert.deepEqual(Box.new(Endless, chain).clone(new Heap()).read(), chain);

  const copyOf = (last) => {
    const [far, x] = Array(depth).fill().reduce(([T, x]) => [t.struct({ x: T }), { x }], [
      last,
      8,
    ]);
    const type = t.struct({ vast: t.option(t.box(Vast)), x: far });
    return Box.new(type, { vast: null, x }, new Heap()).clone(new Heap());
  };
  assertStray(() => copyOf(t.ref(t.u8)), ".x".repeat(depth + 1));
  assertRefused(() => copyOf(t.host()), TypeError, "Cannot clone Host: ");
  assertRefused(() => copyOf(t.resource(t.u8, { drop })), TypeError, "has no clone");
});

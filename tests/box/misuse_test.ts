// Writes that JavaScript would silently lose, hooks that look back, and calls that must say no.
import assert from "node:assert/strict";
import { inspect } from "node:util";
import fc from "fast-check";
import { Box, Heap, Ref, replace, t, TracingAllocator, Vec } from "../../mod.ts";
import { NativeAllocator } from "@evolvebox/core/ffi";
import { FIELD_NAMES, isSequence, partType } from "../reference/types.ts";
import { show } from "../reference/values.ts";
import { property } from "../support/property.ts";
import { assertMentions, thrownBy } from "../support/wording.ts";
import { text } from "../model/leaf_arbitraries.ts";
import { subjects, target } from "../model/samples.ts";

const says = (action, ...mentions) => assertMentions(thrownBy(action).message, ...mentions);

function keysOf(type) {
  if (type.kind === "option") return keysOf(partType(type));
  if (type.bare || isSequence(type)) return [];
  const count = Math.max(0, ...(type.variants ?? [type.fields ?? []]).map(({ length }) => length));
  return [...FIELD_NAMES.slice(0, count), ...type.variants ? ["tag"] : []];
}

property("a write meant for a box's value is refused on the box, and any other is kept", 150, [
  subjects(),
  fc.nat(20),
], (subject, index) => {
  const { type, descriptor, next } = subject();
  const { input, shown } = next();
  using box = Box.new(descriptor, input);
  for (const key of keysOf(type)) {
    says(() => box[key] = 1, JSON.stringify(key), "Box itself: use .value");
  }
  says(() => box[index] = 1, `use .value.set(${index}, `);
  box[`note${index}`] = index;
  assert.deepEqual([box[`note${index}`], show(box.read())], [index, shown]);

  const view = Box.new(t.struct({ x: descriptor }), { x: input }).value;
  assert.equal(`${view}`, inspect(view, { breakLength: Infinity }));
  const elsewhere = new Heap({ target: "wasm32" });
  says(() => box.clone(elsewhere), "clone()", "native64 cannot go to wasm32", "read()");
  const twin = t.struct({ x: descriptor });
  says(() => Box.new(twin, { x: input }).equals(Box.cloneFromRef(twin, view)), "two types");
});

property("an old value's destructor finds the new one, unless its box is pinned", 60, [
  fc.boolean(),
  fc.boolean(),
  fc.nat(200),
], (isPinned, throughField, id) => {
  const seen = [];
  const look = () => {
    try {
      return box.value.held;
    } catch (error) {
      return error.name;
    }
  };
  const Held = t.resource(t.u8, { drop: (old) => seen.push([old, look()]) });
  const box = Box[isPinned ? "pin" : "new"](t.struct({ held: Held }), { held: id });
  if (throughField) box.value.held = id + 1;
  else box.value = { held: id + 1 };
  assert.deepEqual([seen, look()], [[[id, isPinned ? "OwnershipError" : id + 1]], id + 1]);
  if (isPinned) says(() => replace(box.value, "held", 0), "replace()", "pinned");
});

/** Makes the text codecs refuse shared bytes, as those of browsers do. */
function asInBrowser(action) {
  const [{ decode }, { encodeInto }] = [TextDecoder.prototype, TextEncoder.prototype];
  const unshared = (bytes) => assert.ok(bytes.buffer instanceof ArrayBuffer) ?? bytes;
  TextDecoder.prototype.decode = function (bytes) {
    return decode.call(this, unshared(bytes));
  };
  TextEncoder.prototype.encodeInto = function (text, bytes) {
    return encodeInto.call(this, text, unshared(bytes));
  };
  try {
    action();
  } finally {
    Object.assign(TextDecoder.prototype, { decode });
    Object.assign(TextEncoder.prototype, { encodeInto });
  }
}

property("text crosses shared memory, and bytes give it back only if they are whole", 80, [
  text,
  target,
], (text, target) => {
  const heap = new Heap({ target, shared: true, limit: 1 << 16 });
  asInBrowser(() => assert.equal(Box.new(t.string, text, heap).value, text));
  const bytes = Box.new(t.cstr, text).toBytes();
  assert.equal(Ref.over(t.cstr, Uint8Array.of(...bytes, 7)).value, text);
  assert.equal(Ref.over(t.str, bytes).value, `${text}\0`);
  says(() => Ref.over(t.cstr, bytes.slice(0, -1)), "no NUL follows");
  for (const bad of [bytes.slice(0, -1), Uint8Array.of(0, ...bytes)]) {
    says(() => Box.fromBytes(t.cstr, bad), "its last byte, and no other, must be a NUL");
  }
});

property("a pointer field takes a Deno pointer, a bigint or null", 40, [
  fc.bigInt({ min: 1n, max: 2n ** 53n - 1n }),
  fc.constantFrom(t.ptr, t.ref(t.u8)),
], (address, type) => {
  using native = new NativeAllocator();
  for (const given of [Deno.UnsafePointer.create(address), address]) {
    using box = Box.new(type, given, native);
    assert.equal(box.read(), Number(address));
  }
  assert.equal(Box.new(type, null).read(), type === t.ptr ? 0 : null);
  assert.throws(() => Box.new(type, address + 2n ** 53n), RangeError);
});

const limit = fc.integer({ min: 70_000, max: 90_000 });

property("what could never fit is refused before it is built", 10, [limit], (limit) => {
  const allocator = new TracingAllocator(new Heap({ limit, target: "wasm32" }));
  const endless = function* () {
    for (;;) yield "";
  };
  says(() => Box.new(t.slice(t.string), endless(), allocator), `limited to ${limit} bytes`);
  says(() => Vec.new(t.u64, allocator).reserve(2 ** 28), "past the address space of wasm32");
  says(() => Box.newUninitSlice(t.u64, 2 ** 28, allocator), "past the address space of wasm32");
  assert.deepEqual(allocator.live, []);
});

const Aligned = t.struct({}, { align: 2 });
const Self = t.struct({ self: t.lazy(() => Self) }, { name: "Self" });
/** Each puts a type where it cannot stand, and has what is said of that. */
const IMPOSSIBLE = [
  [(T) => t.option(t.option(t.array(T, 1))), "an option in an option", "t.enum"],
  [(T) => t.option(t.ref(T)), "a t.ref in an option"],
  [(T) => t.struct({ a: t.slice(T) }), "has no size", "t.box"],
  [(T) => t.array(t.aligned(T, 8), 1), "aligned to 8", "only as a field"],
  [(T) => t.struct({ a: T, b: Aligned }, { packed: 1 }), "pack a struct that holds one with align"],
  [(T) => t.union({ a: t.box(T) }), 'field "a" of t.union', "only plain data"],
  [(T) => t.struct({ 0: T }), '"0"', "move it to the front"],
  [(T) => t.struct({ ["__proto__"]: T }), "__proto__", "plain object"],
  [(T) => t.struct({ [Symbol()]: T }), "a symbol as a name"],
  [(T) => t.struct(T), "an object of fields"],
  [(T) => t.enum({ A: { tag: T } }), 'field "tag" in the variant "A"'],
  [(T) => t.ref(t.slice(T)), "one word has no length", "asSlice()"],
  [(T) => t.bigEndian(t.array(T, 1)), "t.bigEndian", "give it each number"],
  [(T) => t.bits(t.array(T, 1), 1), "t.bits", "an integer, a bool"],
  [() => t.bits(t.enum({ A: 0, B: 4 }), 2), "in 2 bits", '"B" is 4', "0 to 3"],
  [(T) => Box.default(t.struct({ a: T, b: Self })), "Self", "no box between"],
  [(T) => Box.new(t.box(t.any), T), "intoAny()"],
  [() => Box.new(t.union({ a: t.u8, b: t.u8 }), { a: 1, b: 1 }), "fields a, b, got 2"],
];

property(
  "a type that cannot exist is refused, whatever is in it",
  120,
  [
    fc.noBias(fc.constantFrom(...IMPOSSIBLE)),
    subjects(),
  ],
  ([make, ...mentions], subject) => says(() => make(subject().descriptor), "Cannot ", ...mentions),
);

// Boxes made from bytes and from other values' views.
import assert from "node:assert/strict";
import fc from "fast-check";
import { Box, Heap, layoutOf, Ref, t } from "../../mod.ts";
import { isPlain } from "../reference/types.ts";
import { show } from "../reference/values.ts";
import { property } from "../support/property.ts";
import { storableType } from "../records/stored_values.ts";
import { subjects, target } from "../model/samples.ts";
import { assertRefused, propertyOfEach, typeName } from "./checks.ts";
import { kits } from "./forms.ts";

function within(Buffer, bytes, margin) {
  const window = new Uint8Array(new Buffer(bytes.length + 2 * margin), margin, bytes.length);
  window.set(bytes);
  return window;
}

const CONTAINERS = [ArrayBuffer, SharedArrayBuffer].flatMap((Buffer) => [
  (bytes) => within(Buffer, bytes, 0).buffer,
  (bytes, margin) => within(Buffer, bytes, margin),
  (bytes, margin) => new DataView(within(Buffer, bytes, margin).buffer, margin, bytes.length),
]);

property("bytes come in from any buffer or window, as one value or as several", 25, [
  subjects(storableType.filter(isPlain)),
  fc.nat(3),
  fc.nat(9),
  target,
], (subject, count, margin, target) => {
  const { descriptor: T, next } = subject();
  const [heap, values] = [new Heap({ target }), Array.from({ length: count }, next)];
  const Row = t.struct({ x: T, end: t.u16 });
  const bytes = Box.new(t.slice(Row), values.map(({ input }) => ({ x: input, end: 1 })), heap)
    .toBytes();
  for (const contain of CONTAINERS) {
    for (const type of [t.slice(Row), t.array(Row, count)]) {
      const rows = Box.fromBytes(type, contain(bytes, margin), heap).read();
      assert.deepEqual(rows.map(({ x }) => show(x)), values.map(({ shown }) => shown));
    }
  }
  const { size } = layoutOf(Row, target);
  const ragged = new Uint8Array(bytes.length + 1);
  const why = `got ${ragged.length} bytes, and [${Row.name}] takes a multiple of ${size}`;
  assertRefused(() => Box.fromBytes(t.slice(Row), ragged, heap), RangeError, why);
  assert.deepEqual(Box.fromBytes(t.slice(t.unit), new Uint8Array(0), heap).read(), []);
});

property("bytes hold no pointer and no type, and a buffer is not known by its name", 10, [
  typeName,
  fc.nat(32),
], (name, size) => {
  const refused = (type, given, ...why) =>
    assertRefused(() => Box.fromBytes(type, given), TypeError, "Box.fromBytes()", ...why);
  const [bytes, Row] = [new Uint8Array(size), t.struct({ text: t.string }, { name })];
  for (const type of [Row, t.slice(Row)]) refused(type, bytes, `${name} is not plain data`);
  refused(t.any, bytes, "do not say their type");
  for (const tag of [`${name}ArrayBuffer`, `ArrayBuffer]${name}`, `[object ArrayBuffer`]) {
    refused(t.slice(t.u8), { [Symbol.toStringTag]: tag }, "expected a Uint8Array, got an object");
  }
  assertRefused(() => Box.new(t.u8, size).intoAny().toBytes(), TypeError, "toBytes()", "dyn Any");
  assertRefused(() => Box.fromBytes(t.cstr, new Uint8Array(0)), RangeError, "read CStr", "NUL");
});

/** Each copies a window on the heap's own memory into a new box. */
const COPIES = [Box.fromBytes, Box.new, (_, ...rest) => Box.fromIter(t.u8, ...rest)];

propertyOfEach("a window on the allocator's memory outlasts its growth", 5, COPIES, [
  fc.uint8Array({ minLength: 1 }),
], (copy, bytes) => {
  const heap = new Heap();
  const large = Box.newZeroedSlice(t.u8, 0.75 * heap.capacity, heap).assumeInit();
  const window = large.value.typedArray();
  window.set(bytes);
  assert.deepEqual(copy(t.slice(t.u8), window, heap).toBytes(), large.toBytes());
  assert.equal(window.length, 0, "The heap did not grow");
});

property("shared bytes that change once they are checked go in as they were", 5, [
  fc.array(fc.boolean(), { minLength: 1 }),
], (flags) => {
  const bytes = within(SharedArrayBuffer, flags.map(Number), 0);
  class Racing extends Heap {
    allocate(...request) {
      bytes.fill(2);
      return super.allocate(...request);
    }
  }
  assert.deepEqual(Box.fromBytes(t.slice(t.bool), bytes, new Racing()).read(), flags);
});

property("a bad byte among lent ones is named by its place, however it is read", 10, [
  fc.array(fc.boolean(), { minLength: 1, maxLength: 9 }),
  fc.nat(),
  typeName,
], (flags, choice, name) => {
  const index = choice % flags.length;
  const bytes = Uint8Array.from(flags, Number).with(index, 2);
  const Row = t.struct({ flags: t.array(t.bool, flags.length) }, { name });
  const place = `, in ${name}.flags[${index}] at byte ${index}`;
  for (const read of [(ref) => ref.read(), JSON.stringify]) {
    assertRefused(() => read(Ref.over(Row, bytes)), RangeError, "neither 0 nor 1", place);
  }
  assert.throws(() => Box.fromBytes(t.bool, bytes.subarray(index, index + 1)), /nor 1$/);
});

property("cloneFromRef takes a handle, a view or plain data of just that type", 20, [
  kits,
  fc.nat(3),
], (kit, layers) => {
  const { Row, row, name, allocator } = kit();
  const clone = (type, source) => Box.cloneFromRef(type, source, allocator).read();
  const refused = (type, source, ...why) =>
    assertRefused(() => clone(type, source), TypeError, "Box.cloneFromRef()", ...why);
  const holder = Box.new(t.struct({ boxed: t.box(Row) }), { boxed: row }, allocator);
  const { boxed } = holder.value;
  const contents = boxed.read();
  for (const [type, source] of [[Row, boxed], [Row, boxed.value], [t.box(Row), boxed]]) {
    assert.deepEqual(clone(type, source), contents);
  }
  refused(t.u8, boxed, `expected u8, got Box<${name}>`);
  refused(t.u8, boxed.clone(), `expected u8, got ${name}`);
  refused(t.u8, boxed.value, `expected u8, got ${name}`);
  refused(t.slice(Row), boxed.value, `expected [${name}], got ${name}`);
  refused(t.box(Row), row, "expected a box or a view, got an object");
  assert.deepEqual([clone(t.string, name), clone(t.str, name), clone(t.u8, layers)], [
    name,
    name,
    layers,
  ]);

  // A resource is seen through a view of its inner value, and is still cloned by its hook.
  const hooks = { drop() {}, clone: ({ id }) => ({ id: id + 1 }) };
  const Wrapped = Array(layers).fill(hooks).reduce(
    (type, it) => t.resource(type, it),
    t.struct({ id: t.u8 }),
  );
  assert.deepEqual(clone(Wrapped, Box.new(Wrapped, { id: 1 }, allocator).value), {
    id: layers ? 2 : 1,
  });
});

/** Each puts a type where an empty value has none of it. */
const EMPTIES = [
  (T) => [t.option(T), null],
  (T) => [t.slice(T), []],
  (T) => [t.enum({ A: {}, B: { x: t.lazy(() => t.box(T)) } }), { tag: "A" }],
];

propertyOfEach("a type is refused a clone for what it could hold", 5, EMPTIES, [typeName], (
  empty,
  name,
) => {
  const File = t.resource(t.u8, { name, drop() {} });
  const [type, value] = empty(File);
  const why = [TypeError, `Cannot clone ${type.name}: `, "has no clone"];
  assertRefused(() => Box.new(type, value).clone(), ...why);
  const sized = t.box(type);
  assertRefused(() => Box.new(sized, value).intoAny().clone(), TypeError, sized.name, "no clone");
  // What an erased field holds shows only when its turn comes. A `t.ref` holds nothing.
  const erased = Box.new(t.box(t.any), Box.new(File, 1).intoAny());
  assertRefused(() => erased.clone(), TypeError, `Cannot clone ${name}: `);
  assert.equal(Box.new(t.ref(File), null).clone().read(), null);
});

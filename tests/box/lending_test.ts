// Addresses, pointers and shared bytes of the parts of a value, against the interpreter's layout.
import assert from "node:assert/strict";
import fc from "fast-check";
import { addressOf, Box, bytesOf, Heap, layoutOf, read, Ref, replace, t } from "../../mod.ts";
import {
  fromPointer,
  intoPointer,
  NativeAllocator,
  pointerOf,
  refAt,
  structDescriptor,
} from "@evolvebox/core/ffi";
import { Descriptors } from "../model/descriptors.ts";
import { subjects, target } from "../model/samples.ts";
import { typeArbitrary } from "../model/type_arbitraries.ts";
import { storableType } from "../records/stored_values.ts";
import { layout } from "../reference/layout.ts";
import { FIELD_NAMES, isPlain, leaf, reaches, struct } from "../reference/types.ts";
import { plain, show } from "../reference/values.ts";
import { property } from "../support/property.ts";
import { assertMentions, assertWellWorded, thrownBy } from "../support/wording.ts";

const structs = storableType.filter(({ kind }) => kind === "struct");
const messageOf = (action) => thrownBy(action).message;

property("a field's address is where a Ref and a t.ref find it", 25, [subjects(structs), target], (
  subject,
  target,
) => {
  const { type, descriptor, descriptors, next } = subject();
  const [{ value, input, shown }, heap] = [next(), new Heap({ target })];
  using rows = Box.new(t.slice(descriptor), [next().input, input], heap);
  const { size, offsets: [offsets] } = layout(type, target);
  const row = rows.value.at(1);
  assert.deepEqual([addressOf(rows, 1), addressOf(row)], Array(2).fill(rows.address + size));
  assert.equal(show(Ref.at(descriptor, rows.address, heap).asSlice(2).read()[1]), shown);

  for (const [index, part] of value.parts.entries()) {
    const name = FIELD_NAMES[index];
    if (part.type.width) {
      assertMentions(messageOf(() => addressOf(row, name)), "addressOf()", "is a bitfield");
      continue;
    }
    const address = addressOf(row, name);
    assert.equal(address, rows.address + size + offsets[index]);
    using pointer = Box.new(t.ref(descriptors.of(part.type)), address, heap);
    assert.equal(show(pointer.value.read()), show(plain(part)));
  }

  const Holder = t.struct({ to: t.ref(descriptor), other: t.ref(t.struct({})) });
  using holder = Box.new(Holder, { to: rows, other: null }, heap);
  assert.equal(holder.read().to, rows.address);
  replace(holder, "to", row);
  using copy = holder.value.to.clone();
  assert.deepEqual([show(copy.read()), copy.allocator], [shown, heap]);
  assertMentions(
    messageOf(() => holder.value.other = row),
    ".other: it points to",
    descriptor.name,
  );
  const elsewhere = () => Box.new(Holder, { to: row, other: null }, new Heap({ target }));
  assertMentions(messageOf(elsewhere), ".to: ", "lies in another memory");

  const ref = holder.value.to;
  const view = ref.value;
  assertMentions(messageOf(() => ref.drop()), "a Ref owns nothing");
  ref[Symbol.dispose]();
  assertMentions(messageOf(() => read(view)), "the disposal of its Ref");
  assert.deepEqual([ref.alive, show(read(row))], [false, shown]);
});

property("bytes that are lent are the value's own, both ways", 50, [
  subjects(storableType.filter(isPlain)),
  fc.nat(9),
  target,
], (subject, shift, target) => {
  const { descriptor: T, next } = subject();
  const [first, second] = [next(), next()];
  using box = Box.new(T, first.input, new Heap({ target }));
  Ref.over(T, bytesOf(box), { target }).value = second.input;
  assert.equal(show(box.read()), second.shown);

  const bytes = box.toBytes();
  const file = Uint8Array.of(...Array(shift).fill(9), ...bytes, ...bytes).subarray(shift);
  if (bytes.length === 0) return;
  assert.equal(
    show(Ref.over(t.slice(T), file, { target }).read()),
    `[${Array(2).fill(second.shown)}]`,
  );
  const over = (type, size) => messageOf(() => Ref.over(type, file.subarray(0, size), { target }));
  assertMentions(
    over(T, bytes.length - 1),
    `got ${bytes.length - 1} bytes`,
    `takes ${bytes.length}`,
  );
  if (bytes.length > 1) assertMentions(over(t.slice(T), bytes.length + 1), "a multiple of");
  assertMentions(messageOf(() => Ref.over(T, file, { target }).asSlice(3)), "outside the memory");
});

const TYPED_ARRAYS = {
  u8: Uint8Array,
  u16: Uint16Array,
  u32: Uint32Array,
  u64: BigUint64Array,
  i8: Int8Array,
  i16: Int16Array,
  i32: Int32Array,
  i64: BigInt64Array,
  f32: Float32Array,
  f64: Float64Array,
};
const elements = fc.constantFrom(...Object.keys(TYPED_ARRAYS), "u128", "bool").map(leaf);

property("a typed array shows the elements until the heap grows", 40, [subjects(elements)], (
  subject,
) => {
  const { type, descriptor, next } = subject();
  const [values, heap] = [[next().input, next().input, next().input], new Heap()];
  using box = Box.new(t.slice(descriptor), values, heap);
  const Typed = TYPED_ARRAYS[type.kind];
  if (!Typed) {
    return assertMentions(messageOf(() => box.value.typedArray()), type.kind, "bytesOf()");
  }
  const array = box.value.subarray(1).typedArray();
  assert.ok(array instanceof Typed);
  array.reverse();
  assert.equal(show(box.read()), show([values[0], values[2], values[1]]));
  heap.allocate(heap.capacity, 1);
  assert.equal(array.length, 0);
  if (Typed.BYTES_PER_ELEMENT === 1) return;
  const askew = Ref.over(t.array(descriptor, 1), new Uint8Array(9).subarray(1));
  assertMentions(messageOf(() => askew.value.typedArray()), "at byte 1", Typed.name, ".from()");
});

property("a value goes out as a Deno pointer, and comes back whole", 25, [subjects(), fc.nat(3)], (
  subject,
  length,
) => {
  const { descriptor: T, next } = subject();
  const { input, shown } = next();
  fc.pre(layoutOf(T).size > 0);
  using native = new NativeAllocator();
  const box = Box.new(T, input, native);
  assert.equal(Deno.UnsafePointer.value(pointerOf(box)), BigInt(box.address));
  const pointer = intoPointer(box);
  assert.equal(show(refAt(T, pointer).read()), shown);
  assertMentions(messageOf(() => refAt(t.slice(T), pointer)), "refAt()", "{ pointer, length }");
  assertMentions(
    messageOf(() => fromPointer(T, pointer, new Heap())),
    "fromPointer()",
    "not native",
  );
  using back = fromPointer(T, pointer, native);
  assert.equal(show(back.read()), shown);

  const wide = intoPointer(Box.new(t.slice(T), Array(length).fill(input), native));
  assertMentions(messageOf(() => fromPointer(T, wide, native)), "needs a pointer alone");
  using all = fromPointer(t.slice(T), { ...wide, length: BigInt(wide.length) }, native);
  assert.equal(show(all.read()), `[${Array(length).fill(shown)}]`);
  using onHeap = Box.new(T, input);
  for (const call of [pointerOf, intoPointer]) {
    assertMentions(messageOf(() => call(onHeap)), `${call.name}()`, "Use a NativeAllocator");
  }
});

function fromDeno(native) {
  if (native.struct) return struct(native.struct.map(fromDeno));
  return leaf(native === "pointer" ? "ptr" : native);
}

const isFloat = ({ kind, bigEndian }) => /^f\d/.test(kind) && !bigEndian;
const isOdd = (type) =>
  type.packed || type.align || /128/.test(type.kind) || layout(type, "native64").size === 0;

// Whether C then reads the same values is for the integration tests, which have a compiler.
property("a struct passed by value keeps its size and alignment, or is refused", 200, [
  fc.noBias(typeArbitrary({ plain: true })),
], (inner) => {
  const type = struct([inner]);
  const { size, align } = layout(type, "native64");
  let described;
  try {
    described = fromDeno(structDescriptor(new Descriptors().of(type)));
  } catch (error) {
    assertMentions(error.message, "Cannot pass ", " by value: ", ". Pass a pointer");
    assertWellWorded(error);
    return assert.ok(reaches(type, isOdd) || /f32 and f64/.test(error.message), error);
  }
  const { offsets: _, ...found } = layout(described, "native64");
  assert.deepEqual(found, { size, align });
  if (inner.kind === "struct" && inner.fields.every(isFloat)) {
    assert.deepEqual(described.fields[0].fields, inner.fields);
  }
  if (!reaches(type, isFloat)) assert.ok(!reaches(described, isFloat) || reaches(type, isOdd));
});

// The type checker is what tests this file, as it does `inference_test.ts`.
import assert from "node:assert/strict";
import {
  addressOf,
  Box,
  type BoxConstructors,
  bytesOf,
  read,
  Ref,
  replace,
  type ScalarType,
  type SizedType,
  t,
} from "../../mod.ts";
import { NativeAllocator, pointerOf, refAt } from "@evolvebox/core/ffi";

type Equal<A, B> = (<X>() => X extends A ? 1 : 2) extends <X>() => X extends B ? 1 : 2 ? true
  : false;

function typeOf<Actual>(_value: Actual) {
  return { is: <Expected>(..._proof: Equal<Actual, Expected> extends true ? [] : [never]) => {} };
}

const Shape = t.enum({ Circle: { radius: t.f32 }, Empty: {} });
const Node = t.struct({
  next: t.ref(t.lazy(() => Node)),
  name: t.ref(t.cstr),
  m: t.array(t.f32, 2),
  shape: Shape,
  count: t.box(t.u64),
});

Deno.test("a borrowed value keeps its types", () => {
  using name = Box.new(t.cstr, "a");
  using node = Box.new(Node, { next: null, name, m: [1, 2], shape: { tag: "Empty" }, count: 1n });
  const { value } = Ref.at(Node, node.address, node.allocator);
  replace(value, "next", node);
  typeOf(value.next?.value.name?.value).is<string | undefined>();
  typeOf(node.read().next).is<number | null>();
  typeOf(read(value).count).is<bigint>();
  typeOf(read(value.count)).is<bigint>();
  typeOf(read(value.m)).is<number[]>();
  typeOf(read(value.shape)).is<{ tag: "Circle"; radius: number } | { tag: "Empty" }>();
  typeOf(value.m.typedArray()).is<Float32Array<ArrayBuffer>>();
  typeOf(bytesOf(value.m)).is<Uint8Array<ArrayBuffer>>();
  assert.equal(value.next?.address, node.address);
  // @ts-expect-error: no such field
  assert.throws(() => addressOf(value, "nxet"));
  assert.equal(addressOf(node, "name"), addressOf(value, "name"));
  // @ts-expect-error: no such field
  assert.throws(() => addressOf(node, "nxet"));
  // @ts-expect-error: an address needs its allocator
  assert.throws(() => Ref.at(Node, node.address));
  // @ts-expect-error: one word has no length
  assert.throws(() => t.ref(t.str));
});

Deno.test("a t.ref field takes a box, a view or an address", () => {
  using input = Box.new(t.slice(t.u8), [1, 2]);
  using stream = Box.new(t.struct({ next: t.ref(t.u8) }), { next: null });
  replace(stream.value, "next", input);
  replace(stream.value, "next", input.value);
  replace(stream.value, "next", addressOf(input, 1));
  assert.equal(stream.value.next?.value, 2);
});

Deno.test("pointerOf knows a value's fields, and which pointers may be null", () => {
  using allocator = new NativeAllocator();
  const type = t.struct({ data: t.ptr, name: t.ref(t.cstr), value: t.u8 });
  using box = Box.new(type, { data: null, name: null, value: 7 }, allocator);
  typeOf(pointerOf(box)).is<Deno.PointerObject>();
  typeOf([box].map(pointerOf)).is<Deno.PointerObject[]>();
  typeOf(pointerOf(box, "name")).is<Deno.PointerObject>();
  typeOf(pointerOf(box.value, "value")).is<Deno.PointerObject>();
  typeOf(pointerOf(box.value.name)).is<Deno.PointerValue>();
  typeOf(pointerOf(box.value.data)).is<Deno.PointerValue>();
  assert.equal(refAt(t.u8, addressOf(box, "value")).value, 7);
  assert.equal(refAt(t.slice(t.u8), { pointer: box.address, length: 2 }).value.length, 2);
  // @ts-expect-error: no such field
  assert.throws(() => pointerOf(box.value, "nmae"));
  // @ts-expect-error: no such field
  assert.throws(() => pointerOf(box, "nmae"));
});

Deno.test("generic code needs no cast for an address", () => {
  const look = <T extends SizedType>(type: T, address: number) =>
    Ref.at(type, address, box.allocator).read();
  const own = <T extends SizedType>(type: T, address: number) => Box.fromRaw(type, address);
  using box = own(t.u8, Box.new(t.u8, 7).intoRaw());
  assert.equal(look(t.u8, box.address), 7);
});

Deno.test("BoxConstructors still names the static side of Box", () => {
  const make: typeof BoxConstructors.new = Box.new;
  using box: BoxConstructors<typeof t.u8> = make(t.u8, 1);
  assert.equal(box.value, 1);
});

Deno.test("t.ptr takes any address, and is still a ScalarType of number", () => {
  const type: ScalarType<number> = t.ptr;
  using box = Box.new(t.struct({ a: t.ptr, b: t.ptr, c: type }), { a: null, b: 8n, c: 16 });
  assert.deepEqual(box.read(), { a: 0, b: 8, c: 16 });
});

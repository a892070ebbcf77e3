import assert from "node:assert/strict";
import {
  Box,
  Bump,
  EvolveBox,
  Heap,
  OwnershipError,
  stages,
  t,
  TracingAllocator,
} from "../../mod.ts";
import { fromPointer, intoPointer, NativeAllocator, pointerOf } from "@evolvebox/core/ffi";
import { C_LIBRARY } from "./c_library.ts";
import { fakeModule } from "./module.ts";

const addressOf = (pointer) => Number(Deno.UnsafePointer.value(pointer));

function openC() {
  const library = Deno.dlopen(C_LIBRARY, {
    malloc: { parameters: ["usize"], result: "pointer" },
    free: { parameters: ["pointer"], result: "void" },
    strdup: { parameters: ["pointer"], result: "pointer" },
    memset: { parameters: ["pointer", "i32", "usize"], result: "pointer" },
  });
  return { ...library.symbols, [Symbol.dispose]: () => library.close() };
}

Deno.test("C reads, writes, makes and frees boxes, however the allocator is named", () => {
  using c = openC();
  for (
    const options of [
      undefined,
      { library: C_LIBRARY, allocate: "malloc", deallocate: "free" },
      { allocate: c.malloc, deallocate: c.free },
    ]
  ) {
    using allocator = new NativeAllocator(options);
    const tracer = new TracingAllocator(allocator);
    const text = Box.new(t.cstr, "größer", tracer);
    const copy = fromPointer(t.cstr, c.strdup(pointerOf(text)), tracer);
    assert.equal(copy.value, "größer");
    assert.equal(tracer.live.length, 2);
    c.free(intoPointer(text).pointer);
    copy.drop();

    const raw = intoPointer(Box.newUninitSlice(t.u16, 3, tracer));
    c.memset(raw.pointer, 1, 6n);
    assert.deepEqual(fromPointer(t.slice(t.u16), raw, tracer).intoInner(), [257, 257, 257]);
    assert.deepEqual(tracer.live, []);
  }
});

Deno.test("the C library serves any alignment", () => {
  using allocator = new NativeAllocator();
  for (let align = 1; align <= 1 << 16; align *= 2) {
    using box = Box.new(t.struct({ n: t.u8 }, { align }), { n: 9 }, allocator);
    assert.equal(addressOf(pointerOf(box)) % align, 0);
    assert.equal(new Deno.UnsafePointerView(pointerOf(box)).getUint8(), 9);
  }
});

Deno.test("numbers are right on both sides of, and across, every mebibyte of a large block", () => {
  using allocator = new NativeAllocator();
  const size = 20 << 20;
  using block = Box.newUninitSlice(t.u8, size, allocator);
  const start = addressOf(pointerOf(block));
  const truth = new DataView(Deno.UnsafePointerView.getArrayBuffer(pointerOf(block), size));
  const { view } = allocator.memory;
  const edges = Array.from(
    { length: 18 },
    (_, n) => (Math.ceil(start / 2 ** 20) + n + 1) * 2 ** 20,
  );
  for (let shift = -9; shift <= 1; shift++) {
    for (const edge of edges) view.setBigUint64(edge + shift, BigInt(edge) * 65537n, true);
    for (const edge of edges.toReversed()) {
      assert.equal(truth.getBigUint64(edge + shift - start, true), BigInt(edge) * 65537n);
      assert.equal(view.getInt32(edge + shift + 3), truth.getInt32(edge + shift + 3 - start));
    }
  }
});

Deno.test("bytes() gives a buffer with nothing around it, so that copying it is safe", () => {
  using allocator = new NativeAllocator();
  using box = Box.new(t.array(t.u8, 3), [1, 2, 3], allocator);
  const bytes = allocator.memory.bytes(box.address, 3);
  assert.deepEqual([...new Uint8Array(bytes.buffer)], [1, 2, 3]);
  bytes[0] = 7;
  assert.equal(box.value.at(0), 7);
});

Deno.test("pointerOf lends every kind of box, a view, and a box in an arena", () => {
  using allocator = new NativeAllocator();
  using arena = new Bump({ parent: allocator });
  const Outer = t.struct({ n: t.u64, inner: t.struct({ n: t.u8 }), boxed: t.box(t.u8) });
  using outer = Box.new(Outer, { n: 1n, inner: { n: 2 }, boxed: 3 }, allocator);
  using pinned = Box.pin(t.u8, 4, allocator);
  using evolving = EvolveBox.new(stages(t.u8, t.u64), 5, allocator);
  const lent = [outer, outer.value.inner, outer.value.boxed, pinned, evolving];
  lent.push(Box.new(t.u8, 6, arena));
  const firstBytes = lent.map((value) => new Deno.UnsafePointerView(pointerOf(value)).getUint8());
  assert.deepEqual(firstBytes, [1, 2, 3, 4, 5, 6]);
  outer.drop();
  assert.throws(() => pointerOf(outer), OwnershipError);
  assert.throws(() => pointerOf(lent[1]), OwnershipError);
});

Deno.test("an address that is no pointer never becomes one, and its box is kept", () => {
  for (const allocator of [new Heap(), new Bump(), fakeModule().allocator]) {
    using box = Box.new(t.u8, 1, allocator);
    const pointer = Deno.UnsafePointer.create(16n);
    assert.throws(() => pointerOf(box), /not native memory/);
    assert.throws(() => intoPointer(box), /not native memory/);
    assert.throws(() => fromPointer(t.u8, pointer, allocator), /not native memory/);
    assert.equal(box.value, 1);
  }
});

Deno.test("wrong arguments get a clear error, and consume nothing", () => {
  using allocator = new NativeAllocator();
  using box = Box.new(t.box(t.u32), 1, allocator);
  using erased = Box.new(t.u8, 1, allocator).intoAny();
  using pinned = Box.pin(t.u8, 1, allocator);
  const pointer = pointerOf(box);
  const odd = Deno.UnsafePointer.offset(pointer, 1);
  for (
    const [action, message] of [
      [() => pointerOf("box"), /a box or a view/],
      [() => pointerOf({}), /a box or a view/],
      [() => intoPointer(box.value), /borrowed/],
      [() => intoPointer(erased), /dyn Any/],
      [() => intoPointer(pinned), /expected a Box/],
      [() => fromPointer(t.u32, null, allocator), /null/],
      [() => fromPointer(t.u32, odd, allocator), /misaligned/],
      [() => fromPointer(t.u32, box.address, allocator), /Deno.PointerValue/],
      [() => fromPointer(t.u32, {}, allocator), /Deno.PointerValue/],
      [() => fromPointer(t.u32, { pointer, length: 1 }, allocator), /a pointer alone/],
      [() => fromPointer(t.str, pointer, allocator), /pointer, length/],
      [() => fromPointer(t.str, { pointer, length: -1 }, allocator), /length -1/],
      [() => fromPointer(t.u32, pointer), /allocator/],
      [() => allocator.memory.view.getUint8(8), /no memory can lie there/],
      [() => allocator.memory.bytes(0, 4), /no memory can lie there/],
      [() => new NativeAllocator("libc.so.6"), /expected \{ library/],
      [() => new NativeAllocator({ allocate: "malloc", deallocate: "free" }), /a function/],
      [() => new NativeAllocator({ library: C_LIBRARY, allocate() {} }), /symbol names/],
      [
        () => new NativeAllocator({ library: C_LIBRARY, allocate: "absent", deallocate: "free" }),
        /absent/,
      ],
    ]
  ) assert.throws(action, message);
  assert.deepEqual([box.read(), erased.alive, pinned.alive], [1, true, true]);
});

Deno.test("a null, a misaligned block and an address past 2^53 are refused and given back", () => {
  for (const [address, message] of [[0n, /null/], [4100n, /misaligned/], [2n ** 56n, /2\^53/]]) {
    const freed = [];
    using allocator = new NativeAllocator({
      allocate: () => Deno.UnsafePointer.create(address),
      deallocate: (pointer, ...layout) =>
        freed.push([Deno.UnsafePointer.value(pointer), ...layout]),
    });
    assert.throws(() => Box.new(t.u64, 1n, allocator), { name: "AllocError", message });
    assert.deepEqual(freed, address === 0n ? [] : [[address, 8n, 8n]]);
  }
  using allocator = new NativeAllocator();
  assert.throws(() => allocator.allocate(2 ** 52, 8), { name: "AllocError", message: /null/ });
});

Deno.test("disposal ends the boxes and arenas, so that nothing calls an unloaded library", () => {
  const allocator = new NativeAllocator();
  const arena = new Bump({ parent: allocator });
  const boxes = [Box.new(t.u8, 1, allocator), Box.new(t.u8, 2, arena)];
  allocator[Symbol.dispose]();
  allocator[Symbol.dispose]();
  const message = /the disposal of its NativeAllocator/;
  for (const box of boxes) assert.throws(() => box.drop(), message);
  assert.throws(() => Box.new(t.u8, 1, allocator), message);
  assert.throws(() => Box.new(t.u8, 1, arena), message);
  arena[Symbol.dispose]();
});

Deno.test("a missing permission names the flag, and the flag is enough", async () => {
  const run = async (...flags) => {
    const script = import.meta.resolve("./needs_ffi.ts");
    const args = ["run", "--no-prompt", "--no-check", ...flags, script];
    const { stdout } = await new Deno.Command(Deno.execPath(), { args }).output();
    return new TextDecoder().decode(stdout).trim();
  };
  const [none, some, all] = await Promise.all([run(), run("--allow-ffi=."), run("--allow-ffi")]);
  assert.match(none, /^NotCapable: Cannot make a NativeAllocator: run Deno with --allow-ffi/);
  assert.equal(some, none);
  assert.equal(all, "hello");
});

Deno.test("a pinned value's destructor always gets its pointer, and a moved one's is told why not", () => {
  using allocator = new NativeAllocator();
  const seen = [];
  const Mutex = t.resource(t.struct({ word: t.u64 }), {
    drop: (mutex) => seen.push(addressOf(pointerOf(mutex))),
  });
  const pinned = Box.pin(Mutex, { word: 1n }, allocator);
  const { address } = pinned;
  pinned.value = { word: 2n };
  pinned.drop();
  assert.deepEqual(seen, [address, address]);
  const moved = Box.new(Mutex, { word: 1n }, allocator).intoInner();
  assert.throws(() => moved.drop(), /moved out of its box. Box.pin\(\)/);
});

import assert from "node:assert/strict";
import {
  Box,
  Bump,
  Heap,
  OwnershipError,
  Ref,
  t,
  TracingAllocator,
  Vec,
  WasmAllocator,
} from "../../mod.ts";
import { assertRefused } from "../support/wording.ts";

const World = t.struct({ frame: t.u32, wake: t.vec(t.f32) });

function newModule(memory = new WebAssembly.Memory({ initial: 1 })) {
  const allocate = (size) => memory.grow(Math.ceil(size / 65536)) * 65536;
  return new WasmAllocator({ memory, allocate, deallocate() {} });
}

Deno.test("addressOf gives the address of whatever lies in the module's memory", () => {
  const wasm = newModule();
  for (const allocator of [wasm, new TracingAllocator(wasm), new Bump({ parent: wasm })]) {
    using world = Box.new(World, { frame: 0, wake: [1, 2] }, allocator);
    const { address, value: { wake } } = world;
    assert.deepEqual(
      [wasm.addressOf(world), wasm.addressOf(world.value, "wake"), wasm.addressOf(wake, 1)],
      [address, address + 4, wake.address + 4],
    );
  }
});

Deno.test("addressOf refuses a value in any other memory, and a dead one", () => {
  const wasm = newModule();
  const elsewhere = [
    Box.default(World),
    Box.default(World, new Heap({ target: "wasm32" })).value,
    Box.default(World, newModule()),
    Vec.new(t.u8),
    Ref.over(t.u8, wasm.memory.bytes(8, 1)),
  ];
  for (const value of elsewhere) {
    assertRefused(() => wasm.addressOf(value), OwnershipError, "not in this module's memory");
  }
  const world = Box.default(World, wasm);
  world.drop();
  assertRefused(() => wasm.addressOf(world), OwnershipError, "drop()");
  assertRefused(() => wasm.addressOf({ frame: 0 }), TypeError, "expected a box or a view");
});

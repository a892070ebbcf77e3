// Allocators and memories that a program supplies itself.
import assert from "node:assert/strict";
import { Box, Heap, Ref, t } from "../../mod.ts";
import { assertRefused } from "../support/wording.ts";
import { plainAllocator } from "./support.ts";

Deno.test("a program's own allocator needs only memory, allocate and deallocate", () => {
  const buffer = new ArrayBuffer(256);
  let next = 0;
  const allocator = {
    target: "wasm32",
    memory: {
      view: new DataView(buffer),
      bytes: (at, length) => new Uint8Array(buffer, at, length),
    },
    allocate: () => next += 64,
    deallocate() {},
  };
  const box = Box.fromIter(t.u16, [1, 2, 3].values(), allocator);
  assert.deepEqual([...new Uint16Array(buffer, box.address, 3)], [1, 2, 3]);
});

Deno.test("boxes in a program's own memory follow its growth, and move within it", () => {
  const allocator = plainAllocator();
  const short = Box.new(t.str, "größe", allocator);
  const { address } = short;
  const long = "größe".repeat(9000);
  const Holder = t.struct({ short: t.box(t.str), long: t.string });
  const holder = Box.new(Holder, { short, long }, allocator);
  assert.deepEqual(holder.read(), { short: "größe", long });
  assert.equal(allocator.memory.view.getUint32(holder.address, true), address);
});

Deno.test("borrowed bytes lead nowhere, give no blocks, and end with their buffer", () => {
  const buffer = new ArrayBuffer(16, { maxByteLength: 16 });
  new Uint32Array(buffer)[0] = 4096;
  const ref = Ref.over(t.array(t.ref(t.u8), 2), buffer);
  const advice = ["Cannot follow an address", "Ref.over()", "Ref.at()"];
  assertRefused(() => ref.value.at(0).value, TypeError, ...advice);
  buffer.resize(15);
  assertRefused(() => ref.read(), TypeError, "transferred or resized", "call Ref.over() again");
});

Deno.test("an address is a whole number in its target's range, and on wasm32 may be signed", () => {
  const stored = (given, target) => Box.new(t.ptr, given, new Heap({ target })).intoInner();
  for (
    const [number, native64, wasm32] of [
      [-0, 0, 0],
      [-1, undefined, 2 ** 32 - 1],
      [-(2 ** 31), undefined, 2 ** 31],
      [-(2 ** 31) - 1, undefined, undefined],
      [2 ** 32 - 1, 2 ** 32 - 1, 2 ** 32 - 1],
      [2 ** 32, 2 ** 32, undefined],
      [2 ** 53 - 1, 2 ** 53 - 1, undefined],
      [2 ** 53, undefined, undefined],
    ]
  ) {
    for (const [target, address] of Object.entries({ native64, wasm32 })) {
      for (const given of [number, BigInt(number)]) {
        if (address === undefined) assert.throws(() => stored(given, target), /Cannot write/);
        else assert.equal(stored(given, target), address);
      }
    }
  }
});

// Each way in which a module exports its memory and its allocator, and each way to fall short.
import assert from "node:assert/strict";
import fc from "fast-check";
import { AllocError, Box, t, WasmAllocator } from "../../mod.ts";
import { checkArguments, isFunction, never } from "../support/junk.ts";
import { property } from "../support/property.ts";
import { assertMentions, assertWellWorded, thrownBy } from "../support/wording.ts";

const MEMORIES = {
  exported: (memory) => ({ memory }),
  minified: (memory) => ({ a: memory, b: memory, c: 1 }),
  wasmExports: (memory) => ({ wasmExports: { a: memory } }),
  asm: (memory) => ({ asm: { memory } }),
  HEAPU8: (memory) => ({ HEAPU8: new Uint8Array(memory.buffer) }),
  HEAP8: (memory) => ({ HEAP8: new Int8Array(memory.buffer) }),
};

/** `calls` gets each call as [size, align]. Every block is at the same address, 4096. */
function functionsOf(calls) {
  const allocate = (size, align) => calls.push([size, align]) && 4096;
  const free = (address, _size, _align) => void calls.push(address);
  const malloc = (size) => allocate(size, 8);
  const aligned = (align, size) => allocate(size, align);
  return [
    { __wbindgen_malloc: allocate, __wbindgen_free: free },
    { alloc: allocate, dealloc: free },
    { malloc, free, aligned_alloc: aligned },
    { malloc, free, memalign: aligned },
    { _malloc: malloc, _free: free, _aligned_alloc: aligned },
    { _malloc: malloc, _free: free, _memalign: aligned },
  ];
}

const page = () => new WebAssembly.Memory({ initial: 1 });

function refusal(exports, ...mentions) {
  const error = thrownBy(() => WasmAllocator.fromExports(exports));
  assert.equal(error.name, "TypeError");
  assertMentions(error.message, ...mentions);
  assertWellWorded(error);
}

property("fromExports finds each toolchain's memory and functions, or says what to do", 150, [
  fc.constantFrom(...Object.values(MEMORIES)),
  fc.nat(5),
  fc.integer({ min: 1, max: 100 }),
  fc.constantFrom(1, 4, 8, 16, 64),
], (holding, style, size, align) => {
  const [memory, calls] = [page(), []];
  const functions = functionsOf(calls)[style];
  const allocator = WasmAllocator.fromExports({ ...holding(memory), ...functions });
  allocator.deallocate(allocator.allocate(size, align), size, align);
  const asC = align > 8 ? [Math.ceil(size / align) * align, align] : [Math.max(size, align), 8];
  assert.deepEqual(calls, [style < 2 ? [size, align] : asC, 4096]);
  Box.new(t.u8, size, allocator);
  assert.equal(new Uint8Array(memory.buffer)[4096], size);

  refusal(functions, "find a memory", style < 4 ? "pass instance.exports" : "instantiateWasm");
  refusal({ a: memory, b: page(), ...functions }, "find a memory");
  refusal(Promise.resolve(functions), "has not started");
  const [[name, allocate]] = Object.entries(functions);
  const advice = style === 0 ? "left out __wbindgen_free" : "looked for";
  refusal({ memory, [name]: allocate }, "find allocation functions", advice, "new WasmAllocator(");
  refusal({ memory, [`__wbindgen_export_${size}`]: allocate }, `_${size} takes ${allocate.length}`);
  refusal({ memory, calledRun: true }, "-sEXPORTED_FUNCTIONS");
  refusal({ memory, alloc: (_size) => 8, dealloc() {} }, "must take (size, align)");
});

const answering = (allocate, deallocate = () => {}) =>
  new WasmAllocator({ memory: page(), allocate, deallocate });

property("a module's answer is an address only if a block can lie there", 200, [
  fc.oneof(fc.nat(16), fc.integer({ min: 65_500, max: 65_540 }), fc.integer()),
  fc.integer({ min: 1, max: 16 }),
  fc.constantFrom(1, 2, 8),
], (address, size, align) => {
  const freed = [];
  const allocator = answering(() => address, (...block) => freed.push(block));
  const allocate = () => allocator.allocate(size, align);
  const refused = (name, ...mentions) => {
    assert.equal(thrownBy(allocate).name, name);
    assertMentions(thrownBy(allocate).message, ...mentions);
  };
  if (address === 0) refused("AllocError", "returned null");
  else if ((address >>> 0) + size > 65_536) {
    refused("RangeError", "ends at 0x10000", "one instance");
  } else if (address % align === 0) assert.equal(allocate(), address);
  else {
    refused("AllocError", `0x${address.toString(16)}`, "misaligned", "aligned_alloc");
    assert.deepEqual(freed[0], [address, size, align]);
  }
  assert.throws(() => allocator.allocate(2 ** 31 - align + 1, align), /no block on wasm32/);
  const trapping = answering(() => {
    throw new WebAssembly.RuntimeError("unreachable");
  });
  assert.throws(() => trapping.allocate(size, align), AllocError);
});

const isAddress = (it) => Number.isInteger(it) && it > 0 && it < 2 ** 32 && it % 4 === 0;

checkArguments("a WasmAllocator refuses what is no memory, function or address", [
  [(it) => new WasmAllocator({ memory: it }), never, "WebAssembly.Memory"],
  [(it) => answering(it), isFunction, "WasmAllocator: allocate must be a function"],
  [(it) => answering(() => it).allocate(1, 1), (it) => Number.isInteger(it) && undefined, "32-bit"],
  [(it) => answering(() => 8).deallocate(it, 4, 4), isAddress, "no block can lie there"],
]);

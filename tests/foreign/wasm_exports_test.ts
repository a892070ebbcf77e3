// Each way in which a module exports its memory and its allocator, and each way to fall short.
import assert from "node:assert/strict";
import fc from "fast-check";
import { AllocError, Box, t, WasmAllocator } from "../../mod.ts";
import { checkArguments, isFunction, never } from "../support/junk.ts";
import { property } from "../support/property.ts";
import { assertMentions, assertRefused, thrownBy } from "../support/wording.ts";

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

const refusal = (exports, ...mentions) =>
  assertRefused(() => WasmAllocator.fromExports(exports), TypeError, ...mentions);

property("fromExports finds each toolchain's memory and functions, or says what to do", 60, [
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

const BY_HAND = "new WasmAllocator({ memory, allocate, deallocate })";
const taking = (length) => Object.defineProperty(() => 4096, "length", { value: length });

Deno.test("half of a pair is not used, and each kind of build gets its whole advice", () => {
  const [first, second, number] = [1, 4, 7];
  const memory = page();
  const names = ["__wbindgen_malloc and __wbindgen_free", "alloc and dealloc", "malloc and free"];
  const lookedFor = ["these exports: looked for ", ...names, `Name others with ${BY_HAND}`];
  for (const name of ["__wbindgen_free", "alloc", "dealloc", "malloc", "free", "_free"]) {
    refusal({ memory, [name]: taking(first) }, ...lookedFor);
  }
  refusal({ memory, malloc: number, free: taking(1) }, ...lookedFor);
  for (const name of ["x__wbindgen_export_1", "__wbindgen_export_x", "__wbindgen_exports"]) {
    refusal({ memory, [name]: taking(first), __wbindgen_export_2: number }, ...lookedFor);
  }
  for (const [alloc, dealloc] of [[2, first], [second, 3], [2, 3]]) {
    const exports = { memory, alloc: taking(alloc), dealloc: taking(dealloc) };
    if (alloc === 2 && dealloc === 3) WasmAllocator.fromExports(exports);
    else refusal(exports, "must take (size, align) and (address, size, align)", BY_HAND);
  }
  refusal(
    { memory, __wbindgen_export: taking(first), [`__wbindgen_export${number}`]: taking(second) },
    ...["gave them numbers", "JavaScript file", "passStringToWasm0", BY_HAND],
    `__wbindgen_export takes ${first}, __wbindgen_export${number} takes ${second}`,
  );
  const lone = { memory, __wbindgen_malloc: taking(2) };
  refusal(lone, "left out __wbindgen_free", BY_HAND, "does nothing", "let the module free");
  refusal({ HEAPU8: new Uint8Array(memory.buffer) }, "=_malloc,_free", BY_HAND);

  refusal(taking(first), "has not started. Await it");
  refusal({ _malloc: taking(1) }, "private", "that instance's exports", "METHODS=HEAPU8");
  for (const none of [{ HEAPU8: number }, number, undefined]) {
    refusal(none, "{ ...instance.exports, memory }", "has several");
  }
});

property("a malloc that is alone serves every alignment, and its free gets only the address", 30, [
  fc.integer({ min: 1, max: 100 }),
  fc.constantFrom(8, 16, 64),
], (size, align) => {
  const calls = [];
  const note = (...values) => calls.push(values) && 4096;
  const allocator = WasmAllocator.fromExports({ memory: page(), malloc: note, free: note });
  allocator.deallocate(allocator.allocate(size, align), size, align);
  assert.deepEqual(calls, [[Math.max(size, align)], [4096]]);
});

property("a Module is read through its own getters, and never through those that abort", 20, [
  fc.constantFrom("HEAPU8", "HEAP8"),
  fc.integer({ min: 1, max: 255 }),
  fc.boolean(),
], (name, byte, isRenewed) => {
  const memory = page();
  const module = Object.defineProperty({ _malloc: () => 4096 }, "_free", { value() {} });
  for (const hidden of ["wasmExports", "asm", "malloc", "_aligned_alloc"]) {
    Object.defineProperty(module, hidden, { get: () => assert.fail("the module aborted") });
  }
  const first = new Uint8Array(memory.buffer);
  const get = () => isRenewed ? new Uint8Array(memory.buffer) : first;
  Object.defineProperty(module, name, { get, enumerable: true });
  const box = Box.new(t.u8, byte, WasmAllocator.fromExports(module));
  memory.grow(1);
  if (isRenewed) assert.equal(box.value, byte);
  else assertMentions(thrownBy(() => box.value).message, `${name} was not renewed`, "not a copy");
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
  [(it) => new WasmAllocator(it), never, "WebAssembly.Memory"],
  [(it) => answering(it), isFunction, "WasmAllocator: allocate must be a function"],
  [(it) => answering(() => it).allocate(1, 1), (it) => Number.isInteger(it) && undefined, "32-bit"],
  [(it) => answering(() => 8).deallocate(it, 4, 4), isAddress, "no block can lie there"],
]);

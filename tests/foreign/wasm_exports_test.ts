import assert from "node:assert/strict";
import { Box, t, WasmAllocator } from "../../mod.ts";
import { eightByteMalloc } from "./module.ts";

function emscripten() {
  const { exports: { memory, malloc, free } } = eightByteMalloc();
  return { memory, functions: { _malloc: malloc, _free: free } };
}

const stored = ({ buffer }, { address }) => new DataView(buffer).getUint32(address, true);

Deno.test("the only memory is found under any name, and inside a Module", () => {
  for (const place of [(a) => ({ a }), (a) => ({ asm: { a } }), (a) => ({ wasmExports: { a } })]) {
    const { memory, functions } = emscripten();
    using box = Box.new(t.u32, 7, WasmAllocator.fromExports({ ...functions, ...place(memory) }));
    assert.equal(stored(memory, box), 7);
  }
  const { memory, malloc, free } = eightByteMalloc().exports;
  const two = { malloc, free, a: memory, b: emscripten().memory };
  assert.throws(() => WasmAllocator.fromExports(two), /has several/);
});

Deno.test("a box follows HEAPU8 to a new buffer, though the old one stays alive", () => {
  const module = { ...emscripten().functions, HEAPU8: new Uint8Array(64) };
  using box = Box.new(t.u32, 7, WasmAllocator.fromExports(module));
  module.HEAPU8 = Uint8Array.from({ ...module.HEAPU8, length: 128 });
  box.value += 1;
  assert.equal(stored(module.HEAPU8, box), 8);
});

Deno.test("a HEAPU8 that was not renewed is named", () => {
  const { memory, functions } = emscripten();
  const copy = { ...functions, HEAPU8: new Uint8Array(memory.buffer) };
  const box = Box.new(t.u32, 7, WasmAllocator.fromExports(copy));
  memory.grow(1);
  assert.throws(() => box.value, /HEAPU8 was not renewed.*not a copy/);
});

Deno.test("the getters that abort a debug build are left alone", () => {
  const { functions } = emscripten();
  for (const name of ["HEAPU8", "HEAP8", "wasmMemory", "wasmExports", "asm"]) {
    Object.defineProperty(functions, name, { get: () => assert.fail(name) });
  }
  assert.throws(() => WasmAllocator.fromExports(functions), /keeps it private/);
});

Deno.test("no function is called on a guess, and each kind of build gets its own advice", () => {
  const { memory } = emscripten();
  const two = (_a, _b) => assert.fail();
  const three = (_a, _b, _c) => assert.fail();
  for (
    const [exports, advice] of [
      [
        { memory, __wbindgen_export_0: two, __wbindgen_export_1: three },
        /_0 takes 2, .*_1 takes 3/,
      ],
      [{ memory, __wbindgen_export: two, __wbindgen_export2: three }, /export2 takes 3/],
      [{ memory, __wbindgen_malloc: two }, /left out __wbindgen_free/],
      [{ HEAPU8: new Uint8Array(8) }, /-sEXPORTED_FUNCTIONS=_malloc,_free/],
      [Promise.resolve(), /Await it/],
      [undefined, /pass instance.exports/],
    ]
  ) assert.throws(() => WasmAllocator.fromExports(exports), advice);
});

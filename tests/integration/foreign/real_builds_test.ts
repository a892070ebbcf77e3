// `fromExports` on packages as they are published. Where it gives advice, the test follows it.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { Box, t, WasmAllocator } from "@evolvebox/core";
import "sql.js";
import "sql.js-1.12";
import { init as initTiktoken, Tiktoken } from "tiktoken/init";
import startWaSqlite from "wa-sqlite/dist/wa-sqlite.mjs";

const fileOf = (specifier) => new URL(import.meta.resolve(specifier));
const load = (specifier) => createRequire(import.meta.url)(fileOf(specifier).pathname);

/** SQLite reads a query from a box, and writes its handles to others, after the memory has grown. */
function assertSqliteWorks(module, allocator) {
  using path = Box.new(t.cstr, ":memory:", allocator);
  using out = Box.new(t.ptr, 0, allocator);
  using sql = Box.new(t.cstr, "SELECT 1 + 1", allocator);
  const before = allocator.memory.view.byteLength;
  module._free(module._malloc(before));
  assert.ok(allocator.memory.view.byteLength > before);

  allocator.memory.bytes(sql.address, 8)[7] = "6".charCodeAt(0);
  const open = module._sqlite3_open_v2 ?? module._sqlite3_open;
  assert.equal(open(path.address, out.address, ...open === module._sqlite3_open ? [] : [6, 0]), 0);
  assert.equal(module._sqlite3_prepare_v2(out.value, sql.address, -1, out.address, 0), 0);
  assert.equal(module._sqlite3_step(out.value), 100);
  assert.equal(module._sqlite3_column_double(out.value, 0), 7);
}

Deno.test("wa-sqlite's Module works as it is", async () => {
  const wasmBinary = readFileSync(fileOf("wa-sqlite/dist/wa-sqlite.wasm"));
  const module = await startWaSqlite({ wasmBinary });
  assertSqliteWorks(module, WasmAllocator.fromExports(module));
});

// The asm.js build grows by copying, and leaves its old buffer alive.
for (const build of ["sql-wasm.js", "sql-wasm-debug.js", "sql-asm-memory-growth.js"]) {
  Deno.test(`sql.js 1.12's Module works as it is: ${build}`, async () => {
    const module = await load(`sql.js-1.12/dist/${build}`)();
    assertSqliteWorks(module, WasmAllocator.fromExports(module));
  });
}

for (const build of ["sql-wasm", "sql-wasm-debug"]) {
  Deno.test(`sql.js 1.17 hides its memory, and the advice reaches it: ${build}`, async () => {
    let memory;
    const aborts = [];
    const starting = load(`sql.js/dist/${build}.js`)({
      onAbort: (reason) => aborts.push(reason),
      instantiateWasm(imports, done) {
        const bytes = readFileSync(fileOf(`sql.js/dist/${build}.wasm`));
        const instance = new WebAssembly.Instance(new WebAssembly.Module(bytes), imports);
        memory = Object.values(instance.exports).find((it) => it instanceof WebAssembly.Memory);
        done(instance);
      },
    });
    assert.throws(() => WasmAllocator.fromExports(starting), /has not started. Await it/);
    const module = await starting;
    assert.throws(() => WasmAllocator.fromExports(module), /instantiateWasm.*\.\.\.Module, memory/);
    assertSqliteWorks(module, WasmAllocator.fromExports({ ...module, memory }));
    assert.deepEqual(aborts, []);
  });
}

Deno.test("tiktoken's allocator is numbered, and the advice finds it", async () => {
  const path = fileOf("tiktoken/tiktoken_bg.wasm");
  let exports;
  await initTiktoken(async (imports) => {
    const { instance } = await WebAssembly.instantiate(readFileSync(path), imports);
    exports = instance.exports;
    return instance;
  });
  assert.throws(
    () => WasmAllocator.fromExports(exports),
    /second argument of passStringToWasm0.*\(address, size, align\).*__wbindgen_export_1 takes 2/,
  );

  const glue = readFileSync(new URL("tiktoken_bg.js", path), "utf8");
  const allocator = new WasmAllocator({
    memory: exports.memory,
    allocate: exports[glue.match(/passStringToWasm0\(\w+, wasm\.(\w+)/)[1]],
    deallocate: exports[glue.match(/\.slice\(\);\s+wasm\.(\w+)\(/)[1]],
  });
  const encoder = new Tiktoken(`${btoa("a")} 7\n${btoa("b")} 9\n`, {}, ".");
  const text = Box.new(t.str, "abba", allocator).intoRaw();
  const Tokens = t.box(t.slice(t.u32));
  const result = Box.newUninit(Tokens, allocator).intoRaw();
  exports.tiktoken_encode_ordinary(result, encoder.__wbg_ptr, text.address, text.length);
  using tokens = Box.fromRaw(Tokens, result, allocator).intoInner();
  assert.deepEqual(tokens.read(), [7, 9, 9, 7]);
});

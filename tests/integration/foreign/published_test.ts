import assert from "node:assert/strict";
import { Box, Bump, t, TracingAllocator, WasmAllocator } from "@evolvebox/core";
import initPng from "@jsquash/png/codec/pkg/squoosh_png.js";
import initSqlite from "@sqlite.org/sqlite-wasm";
import { Buffer } from "node:buffer";
import { inflateSync } from "node:zlib";

const { wasm } = await initSqlite();
const c = wasm.exports;

Deno.test("SQLite takes a string from its own malloc, and gives one back", () => {
  const { memory } = wasm;
  const allocator = new WasmAllocator({
    memory,
    allocate: c.sqlite3_malloc,
    deallocate: c.sqlite3_free,
  });
  const tracer = new TracingAllocator(allocator);
  const output = (call) => {
    using slot = Box.new(t.ptr, 0, tracer);
    assert.equal(call(slot.address), 0);
    return slot.value;
  };
  using path = Box.new(t.cstr, ":memory:", tracer);
  using sql = Box.new(t.cstr, "SELECT ?", tracer);
  const db = output((slot) => c.sqlite3_open_v2(path.address, slot, 6, 0));
  const statement = output((slot) => c.sqlite3_prepare_v2(db, sql.address, -1, slot, 0));

  // Larger than the memory that the module starts with. SQLite frees it through the callback.
  const text = "é".repeat(memory.buffer.byteLength / 2);
  const { address, length } = Box.new(t.str, text, tracer).intoRaw();
  const freed = [];
  const free = wasm.installFunction("v(p)", (block) => c.sqlite3_free(freed[freed.length] = block));
  assert.equal(c.sqlite3_bind_text(statement, 1, address, length, free), 0);

  const expanded = Box.fromRaw(t.cstr, c.sqlite3_expanded_sql(statement), tracer);
  assert.ok(expanded.intoInner() === `SELECT '${text}'`);
  assert.equal(c.sqlite3_finalize(statement) + c.sqlite3_close_v2(db), 0);
  assert.deepEqual(freed, [address]);
  assert.deepEqual(tracer.live.map((block) => block.address), [path.address, sql.address]);
});

Deno.test("Emscripten's malloc and free are found, reuse freed blocks, and carry a Bump", () => {
  const allocator = WasmAllocator.fromExports({ ...c, memory: wasm.memory });
  const addresses = new Set();
  for (let round = 0; round < 100; round++) {
    using arena = new Bump({ parent: allocator });
    const statement = Box.new(t.cstr, round % 2 ? "SELECT 1;" : "SELECT '1;", arena);
    assert.equal(c.sqlite3_complete(statement.address), round % 2);
    assert.equal(Box.new(t.u128, 1n, arena).address % 16, 0);
    addresses.add(statement.address);
  }
  assert.equal(addresses.size, 2);
});

Deno.test("a wasm-bindgen module takes a boxed slice, and gives one back", async () => {
  const path = import.meta.resolve("@jsquash/png/codec/pkg/squoosh_png_bg.wasm");
  const png = await initPng(Deno.readFileSync(new URL(path)));
  const allocator = WasmAllocator.fromExports(png);
  const Bytes = t.slice(t.u8);

  const pixel = Box.new(Bytes, [10, 20, 30, 255], allocator).intoRaw();
  // The result is a `Box<[u8]>`, which the module writes to a slot of the caller's.
  const slot = Box.newUninit(t.box(Bytes), allocator).intoRaw();
  png.encode(slot, pixel.address, pixel.length, 1, 1, 8);
  using file = Box.fromRaw(t.box(Bytes), slot, allocator).intoInner();

  const bytes = Buffer.from(file.toBytes());
  const start = bytes.indexOf("IDAT");
  const row = inflateSync(bytes.subarray(start + 4, start + 4 + bytes.readUInt32BE(start - 4)));
  assert.deepEqual([...row.subarray(1)], [10, 20, 30, 255]);
});

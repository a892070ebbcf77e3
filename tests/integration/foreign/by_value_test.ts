// A wrong struct descriptor puts a value in the wrong registers, so C copies it to and from memory.
import assert from "node:assert/strict";
import fc from "fast-check";
import { layoutOf, t } from "@evolvebox/core";
import { structDescriptor } from "@evolvebox/core/ffi";
import { membersOf, shapeOf } from "../../../src/codec/shape.ts";
import { folderOf } from "../../support/files.ts";
import { parameters } from "../../support/runs.ts";
import { emit, run } from "./toolchain.ts";

const named = (items) => Object.fromEntries(items.map((item, index) => [`f${index}`, item]));
const few = (item) => fc.array(item, { minLength: 1, maxLength: 3 });
const scalar = fc.constantFrom(
  ...[t.f32, t.f32, t.f32, t.f32, t.f64, t.f64, t.f64, t.u8, t.i16, t.u32, t.i64, t.ptr],
  ...[t.chars(3), t.bigEndian(t.f32), t.bigEndian(t.u16), t.enum({ A: -1, B: 7 })],
);
// Whole bytes, since the bits between fields need not survive a call.
const bitfield = fc.constantFrom(t.bits(t.u8, 8), t.bits(t.i32, 24), t.bits(t.u64, 16));

function aggregateOf(part) {
  const field = fc.oneof(part, part, part, part, bitfield);
  return fc.oneof(
    few(field).map((fields) => t.struct(named(fields))),
    few(field).map((fields) => t.union(named(fields))),
    fc.tuple(part, fc.integer({ min: 1, max: 3 })).map(([item, n]) =>
      t.struct({ a: t.array(item, n) })
    ),
    part.map((inner) => t.struct({ maybe: t.option(inner) })),
    fc.tuple(few(few(field)), fc.constantFrom("C", "u8", "C, u16"))
      .map(([variants, repr]) => t.enum(named(variants.map(named)), { repr })),
  );
}

/** Where a value's data may lie. Padding need not survive a call. */
function dataOffsets(shape, at = 0) {
  const bytes = (size) => Array.from({ length: size }, (_, index) => at + index);
  if (membersOf(shape).length === 0) return bytes(shape.size);
  const count = shape.length ?? 1;
  const inside = membersOf(shape).flatMap((member) =>
    Array.from(
      { length: count },
      (_, index) => dataOffsets(member.shape, at + member.offset + index * member.shape.size),
    ).flat()
  );
  return [...bytes(shape.form === "option" ? 1 : shape.tag?.size ?? 0), ...inside];
}

function isDescribable(type) {
  try {
    return Boolean(structDescriptor(type));
  } catch (error) {
    assert.match(error.message, /a union of f32 and f64/);
    return false;
  }
}

Deno.test("structs, unions and enums cross by value, both ways", () => {
  const arbitrary = aggregateOf(fc.oneof(scalar, scalar, aggregateOf(scalar)));
  const sample = fc.sample(arbitrary, parameters(600));
  const types = [t.struct({ id: t.f32, name: t.ref(t.cstr) })];
  types.push(...sample.filter(isDescribable));
  assert.ok(types.length > sample.length * 0.8);

  using folder = folderOf();
  folder.write("types.h", emit("c", named(types), "native64"));
  const functions = types.map((_, n) =>
    `void store${n}(f${n} value, void *out) { __builtin_memcpy(out, &value, sizeof value); }
    f${n} load${n}(const void *in) { f${n} value; __builtin_memcpy(&value, in, sizeof value); return value; }`
  );
  folder.write("calls.c", ['#include "types.h"', ...functions].join("\n"));
  run("gcc", ["-O1", "-shared", "-fPIC", "-o", "calls.so", "calls.c"], folder.path);

  for (const [n, type] of types.entries()) {
    const struct = structDescriptor(type);
    const library = Deno.dlopen(folder.file("calls.so"), {
      store: { name: `store${n}`, parameters: [struct, "buffer"], result: "void" },
      load: { name: `load${n}`, parameters: ["buffer"], result: struct },
    });
    const { size } = layoutOf(type);
    const pattern = (salt) => new Uint8Array(size).map((_, at) => 1 + (salt + n + at) % 100);
    const stored = new Uint8Array(size);
    library.symbols.store(pattern(0), stored);
    const loaded = library.symbols.load(pattern(50));
    library.close();

    const offsets = dataOffsets(shapeOf(type.codec("native64")));
    const data = (bytes) => offsets.map((at) => bytes[at]);
    assert.equal(loaded.length, size);
    assert.deepEqual([data(stored), data(loaded)], [data(pattern(0)), data(pattern(50))], `f${n}`);
  }
});

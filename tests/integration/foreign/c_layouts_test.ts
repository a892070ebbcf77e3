// Random types and values, laid out by a C compiler as static data, and compared byte for byte.
import assert from "node:assert/strict";
import fc from "fast-check";
import { Box, Heap, layoutOf, Ref, WasmAllocator } from "@evolvebox/core";
import { NativeAllocator } from "@evolvebox/core/ffi";
import { assertCopy } from "../../model/bytes.ts";
import { Library } from "../../model/library.ts";
import { literalOf } from "../../model/literals.ts";
import { Random } from "../../model/random.ts";
import { typeArbitrary } from "../../model/type_arbitraries.ts";
import { layout } from "../../reference/layout.ts";
import { resolve } from "../../reference/ownership.ts";
import { describe, isPlain, reaches } from "../../reference/types.ts";
import { plain, show } from "../../reference/values.ts";
import { World } from "../../reference/world.ts";
import { folderOf } from "../../support/files.ts";
import { parameters } from "../../support/runs.ts";
import { C_PRELUDE, CSource } from "./c_source.ts";
import { clangFlags, instantiate, run } from "./toolchain.ts";

const { numRuns, seed } = parameters(3000);

const TRAITS = {
  bitfield: (type) => type.width,
  "packed bitfield": (type) => type.packed && type.fields.some(({ width }) => width),
  "enum in a bitfield": (type) => type.width && type.values,
  "big-endian number": (type) => type.bigEndian,
  "negative variant": (type) => type.values?.some((value) => value < 0),
  "aligned field": (type) => type.kind === "aligned",
  "char array": (type) => type.kind === "chars",
  pointer: (type) => type.kind === "ref",
  "C string": (type) => type.kind === "string",
};

const types = fc.sample(fc.noBias(typeArbitrary({ cOnly: true })), { numRuns, seed });

function samples(target) {
  const world = new World(target);
  const planner = { world, random: new Random(seed || 1), movable() {} };
  return types.map((type) => {
    const literal = literalOf(planner, type);
    return { type, literal, value: resolve(world, type, literal) };
  });
}

function sourceOf(cases) {
  const c = new CSource();
  const values = cases.map(({ type, value }, n) =>
    `static ${c.spell(type)} value${n} = ${c.initializer(value)};`
  );
  const facts = cases.map(({ type }, n) =>
    `{ (size_t)&value${n}, sizeof value${n}, _Alignof(${c.spell(type)}) },`
  );
  return [
    C_PRELUDE,
    ...c.declarations,
    ...values,
    `static const size_t facts[][3] = {\n${facts.join("\n")}\n};`,
    "double fact(int n, int which) { return facts[n][which]; }",
  ].join("\n");
}

/** Gives `fact`, and an allocator whose memory holds the values. */
function build(compiler, target, source) {
  using folder = folderOf();
  folder.write("values.c", source);
  const link = target === "wasm32" ? ["-Wl,--no-entry,--export=fact"] : ["-shared", "-fPIC"];
  run(compiler, [...clangFlags(target), ...link, "-w", "-o", "values", "values.c"], folder.path);
  if (target === "wasm32") {
    const { memory, fact } = instantiate(folder.file("values"));
    const allocator = new WasmAllocator({ memory, allocate: assert.fail, deallocate: assert.fail });
    return { fact, allocator, [Symbol.dispose]() {} };
  }
  const library = Deno.dlopen(folder.file("values"), {
    fact: { parameters: ["i32", "i32"], result: "f64" },
  });
  const allocator = new NativeAllocator();
  const dispose = () => (allocator[Symbol.dispose](), library.close());
  return { fact: library.symbols.fact, allocator, [Symbol.dispose]: dispose };
}

/** The compiler's value is read by the library, and its bytes held to the library's own. */
function assertAgreement({ type, literal, value }, lib, allocator, [address, size, align]) {
  const { target } = allocator;
  const descriptor = lib.types.of(type);
  const expected = layout(type, target);
  assert.deepEqual([expected.size, expected.align], [size, align]);
  assert.deepEqual(layoutOf(descriptor, target), { size, align });
  assert.equal(show(Ref.at(descriptor, address, allocator).read()), show(plain(value)));
  if (!isPlain(type)) return;
  const bytes = allocator.memory.bytes(address, size).slice();
  assertCopy(bytes, target, value);
  assert.deepEqual(Box.new(descriptor, lib.input(type, literal), lib.inner).toBytes(), bytes);
}

for (
  const [compiler, target] of [["gcc", "native64"], ["clang", "native64"], ["clang", "wasm32"]]
) {
  Deno.test(`${compiler} on ${target} lays out ${numRuns} values the same (seed ${seed})`, () => {
    const [cases, lib] = [samples(target), new Library(new Heap({ target }))];
    using built = build(compiler, target, sourceOf(cases));
    for (const [n, each] of cases.entries()) {
      try {
        assertAgreement(each, lib, built.allocator, [0, 1, 2].map((which) => built.fact(n, which)));
      } catch (cause) {
        throw new Error(`${describe(each.type)} = ${JSON.stringify(each.literal)}`, { cause });
      }
    }
    for (const [trait, matches] of Object.entries(TRAITS)) {
      assert.ok(cases.some(({ type }) => reaches(type, matches)), `No ${trait} came up`);
    }
  });
}

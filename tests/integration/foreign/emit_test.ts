import assert from "node:assert/strict";
import fc from "fast-check";
import { Box, t } from "@evolvebox/core";
import { NativeAllocator, pointerOf } from "@evolvebox/core/ffi";
import { Descriptors } from "../../model/descriptors.ts";
import { typeArbitrary } from "../../model/type_arbitraries.ts";
import { reaches, reachesKind } from "../../reference/types.ts";
import { folderOf } from "../../support/files.ts";
import { parameters } from "../../support/runs.ts";
import * as awkward from "./awkward_types.ts";
import { DRAWING, Layer, Log, Outline } from "./layers.ts";
import { clangFlags, emit, run, rustc, TARGETS } from "./toolchain.ts";

const STRICT_C = ["-std=gnu11", "-trigraphs", "-Wall", "-Wextra", "-Werror"];

function compile(compiler, target, source) {
  using folder = folderOf();
  if (compiler === "rustc") {
    folder.write("types.rs", source);
    folder.write("lib.rs", "mod types;");
    rustc(folder, target, "--crate-type", "lib", "--emit", "metadata", "-D", "warnings", "lib.rs");
  } else {
    folder.write("types.h", source);
    folder.write("main.c", '#include "types.h"\n#include "types.h"\n');
    run(compiler, [...STRICT_C, ...clangFlags(target), "-fsyntax-only", "main.c"], folder.path);
  }
}

function compiles(compiler, target, source, refusal) {
  if (compiler !== "rustc") return true;
  try {
    compile(compiler, target, source);
    return true;
  } catch (error) {
    assert.match(error.message, refusal);
    return false;
  }
}

const alignsU128To16 = (compiler, target) =>
  compiles(
    compiler,
    target,
    "const _: [(); 16] = [(); core::mem::align_of::<u128>()];",
    /mismatched types/,
  );

/** Rust before 1.66 gives values only to an enum without fields. */
const givesFieldsValues = (compiler, target) =>
  compiles(
    compiler,
    target,
    "#[allow(dead_code)] #[repr(u8)] enum E { A(u8) = 1 }",
    /experimental/,
  );

function randomTypes(compiler, target) {
  const [withU128, withValues] = [alignsU128To16, givesFieldsValues].map((has) =>
    has(compiler, target)
  );
  const descriptors = new Descriptors(() => {});
  const types = [{ growable: true }, { cOnly: true }]
    .flatMap((flavour) => fc.sample(typeArbitrary(flavour), parameters(300)))
    .filter((type) => withU128 || !reachesKind(type, "u128", "i128"))
    .filter((type) => withValues || !reaches(type, ({ values, bare }) => values && !bare));
  assert.ok(types.length > 0);
  return Object.fromEntries(types.map((type, index) => [`T${index}`, descriptors.of(type)]));
}

const PAIRS = [["gcc", "native64"], ...TARGETS.flatMap((on) => [["rustc", on], ["clang", on]])];
const REFUSED =
  /evaluation of constant value failed|evaluation panicked|static.assert(ion)? failed/;

for (const [compiler, target] of PAIRS) {
  const language = compiler === "rustc" ? "rust" : "c";
  const check = (exports) => compile(compiler, target, emit(language, exports, target));
  const test = (name, body) => Deno.test(`${compiler}, ${target}: ${name}`, body);

  test("random types compile", () => check(randomTypes(compiler, target)));

  test("awkward names and forms compile", () => check(awkward));

  test("a lone scalar compiles, with nothing unused", () => check({ Id: t.u32 }));

  test("u128 compiles just where the compiler aligns it to 16", () => {
    const attempt = () => check({ Wide: t.struct({ a: t.u8, b: t.u128 }) });
    if (alignsU128To16(compiler, target)) attempt();
    else assert.throws(attempt, REFUSED);
  });

  test("the other target's declarations are refused", () => {
    const source = emit(language, { Id: t.u32 }, TARGETS.find((other) => other !== target));
    assert.throws(() => compile(compiler, target, source), REFUSED);
  });

  test("fields that change places are refused, though the size is the same", () => {
    const fields = { first: t.u32, second: t.u32 };
    for (const Pair of [t.struct(fields), t.enum({ None: {}, Both: fields }, { repr: "u8" })]) {
      const source = emit(language, { Pair }, target);
      const swapped = source.replace(/^(.*first(?:: u32,|;)\n)(.*second.*\n)/m, "$2$1");
      assert.notEqual(swapped, source);
      assert.throws(() => compile(compiler, target, swapped), REFUSED);
    }
  });
}

Deno.test("C reads a box through the emitted header", () => {
  using folder = folderOf();
  folder.write("types.h", emit("c", { Layer, Log, Outline }, "native64"));
  folder.write(
    "show.c",
    `#include <stdio.h>
    #include "types.h"
    size_t room_after(const Log *log, uint16_t last) {
      size_t length = log->numbers.length;
      return log->numbers.address[length - 1] == last ? log->numbers.capacity - length : 0;
    }
    void show(const Layer *layer, char *out) {
      for (; layer; layer = layer->below) {
        const Outline *outline = &layer->outline;
        out += sprintf(out, "%.*s %d %g %g;", (int)layer->name.length, layer->name.address,
          layer->visible, layer->opacity.is_some ? layer->opacity.value : -1,
          outline->tag == Outline_Circle
            ? outline->Circle.radius
            : outline->Polygon.corners.address[outline->Polygon.corners.length - 1].y);
      }
    }`,
  );
  run("gcc", [...STRICT_C, "-shared", "-fPIC", "-o", "show.so", "show.c"], folder.path);
  const library = Deno.dlopen(folder.file("show.so"), {
    room_after: { parameters: ["pointer", "u16"], result: "usize" },
    show: { parameters: ["pointer", "buffer"], result: "void" },
  });
  using allocator = new NativeAllocator();
  using drawing = Box.new(Layer, DRAWING, allocator);
  const out = new Uint8Array(100);
  library.symbols.show(pointerOf(drawing), out);
  using log = Box.default(Log, allocator);
  log.value.numbers.push(7);
  assert.equal(library.symbols.room_after(pointerOf(log), 7), 3n);
  library.close();
  const text = new TextDecoder().decode(out.subarray(0, out.indexOf(0)));
  assert.equal(text, "triangle 1 0.25 3;Rückseite 0 -1 2.5;");
});

Deno.test("Rust reads and writes bitfields and big-endian numbers through what is emitted", () => {
  const Packet = t.struct({
    name: t.chars(3),
    up: t.bits(t.bool, 1),
    level: t.bits(t.i16, 11),
    count: t.bits(t.u64, 40),
    port: t.bigEndian(t.u16),
    gain: t.aligned(t.bigEndian(t.f32), 16),
  });
  using folder = folderOf();
  folder.write("types.rs", emit("rust", { Packet }, "native64"));
  folder.write(
    "lib.rs",
    `mod types;
    use types::*;
    #[no_mangle]
    pub extern "C" fn change(packet: &mut Packet) {
        packet.set_up(!packet.up());
        packet.set_level(packet.level() * 2);
        packet.set_count(packet.count() + 1);
        packet.port = BigEndian::<u16>::new(packet.port.get() + 1);
        packet.gain = BigEndian::<f32>::new(packet.gain.get() / 2.0);
        packet.name[0] += 1;
    }`,
  );
  rustc(folder, "native64", "--crate-type", "cdylib", "-D", "warnings", "-o", "lib.so", "lib.rs");
  const library = Deno.dlopen(folder.file("lib.so"), {
    change: { parameters: ["pointer"], result: "void" },
  });
  using allocator = new NativeAllocator();
  const before = { name: "ab", up: false, level: -512, count: 2n ** 39n, port: 255, gain: 3 };
  using packet = Box.new(Packet, before, allocator);
  library.symbols.change(pointerOf(packet));
  library.close();
  assert.deepEqual(packet.read(), {
    name: "bb",
    up: true,
    level: -1024,
    count: 2n ** 39n + 1n,
    port: 256,
    gain: 1.5,
  });
});

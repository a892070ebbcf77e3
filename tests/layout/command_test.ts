import assert from "node:assert/strict";
import { cli } from "../support/cli.ts";

const LIBRARY = JSON.stringify(import.meta.resolve("../../mod.ts"));

/** Runs the command on a module with this source. */
async function layout(source, ...args) {
  const path = await Deno.makeTempFile({ prefix: "types #1 ", suffix: ".js" });
  try {
    await Deno.writeTextFile(path, `import { stages, t } from ${LIBRARY};\n${source}`);
    return await cli("layout", path, ...args);
  } finally {
    await Deno.remove(path);
  }
}

const USER = `export const helper = () => {};
  export const User = t.struct({ flag: t.u8, name: t.string, size: t.struct({ w: t.u16 }) });`;

Deno.test("layout prints offsets, sizes, padding and a byte map, for either target", async () => {
  assert.deepEqual(await layout(USER), {
    code: 0,
    err: "",
    out: `Target: native64

struct User: 32 bytes, aligned to 8, 13 of padding
       offset  size  field      type
    a       0     1  flag       u8
    .       1     7  (padding)
    b       8    16  name       Box<str>
    c      24     2  size       UserSize
    .      26     6  (padding)
    map     0  a....... bbbbbbbb bbbbbbbb cc......

struct UserSize: 2 bytes, aligned to 2
       offset  size  field  type
    a       0     2  w      u16
    map     0  aa`,
  });
  const { out } = await layout(USER, "--target", "wasm32");
  assert.match(out, /User: 16 bytes, aligned to 4, 5 of padding[^]* a\.\.\.bbbb bbbbcc\.\.\n/);
});

Deno.test("layout shows how each stage fills the block", async () => {
  const { out } = await layout(`
    export const Steps = stages(t.array(t.u8, 9), t.struct({ a: t.u8, b: t.u16 }), t.u64);`);
  assert.equal(
    out.slice(out.indexOf("stages Steps")),
    `stages Steps: 9 bytes, aligned to 8
       offset  size  field      type
  stage 0: [u8; 9], 9 of 9 bytes
    a       0     9  value      [u8; 9]
    map     0  aaaaaaaa a
  stage 1: StepsStage1, 4 of 9 bytes
    a       0     1  a          u8
    .       1     1  (padding)
    b       2     2  b          u16
    -       4     5  (unused)
    map     0  a.bb---- -
  stage 2: u64, 8 of 9 bytes
    a       0     8  value      u64
    -       8     1  (unused)
    map     0  aaaaaaaa -`,
  );
});

Deno.test("the map of a huge type is short, and ends at the right offset", async () => {
  const { out } = await layout(
    "export const Huge = t.struct({ a: t.u8, b: t.array(t.u8, 2 ** 40), c: t.u16 });",
  );
  assert.deepEqual(out.split("\n").slice(-4).map((line) => line.replace(/^ *(map)? */, "")), [
    "0  abbbbbbb bbbbbbbb bbbbbbbb bbbbbbbb",
    "32  bbbbbbbb bbbbbbbb bbbbbbbb bbbbbbbb",
    `(${2 ** 35 - 2} more such rows)`,
    `${2 ** 40}  b.cc`,
  ]);
});

Deno.test("a name stays text: in the table, in Rust and in C", async () => {
  const source = String.raw`export const T = t.struct({
    "a b": t.u8, a_b: t.u8, type: t.u8, int: t.u8, "*/\n\x1b[2J": t.u8,
  });`;
  assert.match((await layout(source)).out, /1 {2}\*\/\\u\{a\}\\u\{1b\}\[2J {2}u8/);
  const note = String.raw`// "\u002a/\n\u001b[2J"`;
  const fields = async (language) =>
    /struct T \{\n([^}]*)\n\}/.exec((await layout(source, "--emit", language)).out)[1]
      .split("\n").map((line) => line.trim());
  assert.deepEqual(await fields("rust"), [
    'pub a_b_2: u8, // "a b"',
    "pub a_b: u8,",
    'pub type_: u8, // "type"',
    "pub int: u8,",
    `pub _2J: u8, ${note}`,
  ]);
  assert.deepEqual(await fields("c"), [
    'uint8_t a_b_2; // "a b"',
    "uint8_t a_b;",
    "uint8_t type;",
    'uint8_t int_; // "int"',
    `uint8_t _2J; ${note}`,
  ]);
});

Deno.test("layout says what is wrong with its input", async () => {
  for (
    const [result, code, message] of [
      [await cli("layout"), 2, /Missing argument <module>/],
      [await layout(USER, "--target", "arm"), 2, /native64 or wasm32/],
      [await layout(USER, "--emit", "go"), 2, /rust or c/],
      [await layout("export const T = t.struct({ a: 1 });"), 1, /Cannot load .* not a type/],
      [await layout("export default t.array(t.u8, 2 ** 32);", "--target=wasm32"), 1, /past the/],
    ]
  ) {
    assert.match(result.err, message);
    assert.deepEqual([result.code, result.out], [code, ""]);
  }
});

Deno.test("layout shows bitfields to the bit, and an enum's values", async () => {
  const { out } = await layout(`
    export const flag = t.bits(t.bool, 1);
    export const Peer = t.struct({
      name: t.chars(2), up: flag, state: t.bits(t.enum({ Off: -1, On: 5 }), 12),
      port: t.bigEndian(t.u16), next: t.ref(t.lazy(() => Peer)),
    });`);
  assert.equal(
    out,
    `Target: native64

struct Peer: 16 bytes, aligned to 8, 2 of padding
       offset     size  field      type
    a       0        2  name       [c_char; 2]
    b     2:0    1 bit  up         bool
    c     2:1  12 bits  state      PeerState
    d       4        2  port       BigEndian<u16>
    .       6        2  (padding)
    e       8        8  next       *mut Peer
    map     0  aa+cdd.. eeeeeeee

enum PeerState: 4 bytes, aligned to 4, as i32
  Off = -1
  On = 5`,
  );
});

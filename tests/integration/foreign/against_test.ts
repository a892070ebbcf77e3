import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import fc from "fast-check";
import { cli, cliJson } from "../../support/cli.ts";
import { typeArbitrary } from "../../model/type_arbitraries.ts";
import { parameters } from "../../support/runs.ts";
import { scratchFolder, TARGETS } from "./toolchain.ts";

const LIBRARY = import.meta.resolve("../../../mod.ts");

/** `header` is the names of real headers, or `{ text }`. */
async function against(source, header, args = [], run = cli) {
  using folder = scratchFolder();
  folder.write("types.ts", `import { t } from "${LIBRARY}";\n${source}`);
  if (header.text !== undefined) folder.write("my types.h", header.text);
  const name = header.text === undefined ? header : folder.file("my types.h");
  return await run("layout", folder.file("types.ts"), "--against", name, ...args);
}

async function assertSays(code, pattern, ...args) {
  const result = await against(...args);
  assert.match(result.out + result.err, pattern);
  assert.equal(result.code, code, result.out + result.err);
}

const ZLIB = `export const ZStream = t.struct({
  next_in: t.ptr, avail_in: t.u32, total_in: t.u64, next_out: t.ptr, avail_out: t.u32,
  total_out: t.u64, msg: t.ptr, state: t.ptr, zalloc: t.ptr, zfree: t.ptr, opaque: t.ptr,
  data_type: t.i32, adler: t.u64, reserved: t.u64,
});`;

const LIBC = `const Time = t.struct({ tv_sec: t.i64, tv_nsec: t.i64 });
export const Stat = t.struct({
  st_dev: t.u64, st_ino: t.u64, st_nlink: t.u64, st_mode: t.u32, st_uid: t.u32, st_gid: t.u32,
  _padding: t.i32, st_rdev: t.u64, st_size: t.i64, st_blksize: t.i64, st_blocks: t.i64,
  st_atim: Time, st_mtime: t.i64, _nanoseconds: t.i64, st_ctim: Time,
  __glibc_reserved: t.array(t.i64, 3),
}, { name: "struct stat" });
export const Entry = t.struct({
  d_ino: t.u64, d_off: t.i64, d_reclen: t.u16, d_type: t.u8, d_name: t.array(t.u8, 256),
}, { name: "dirent" });
export const Passwd = t.struct({
  pwName: t.ptr, pwPasswd: t.ptr, pwUid: t.u32, pwGid: t.u32, pwGecos: t.ptr, pwDir: t.ptr,
  pwShell: t.ptr,
});
export const mode_t = t.u32;`;
const LIBC_HEADERS = "dirent.h,sys/stat.h, pwd.h";

for (const cc of ["gcc", "clang"]) {
  const test = (name, body) => Deno.test(`--against with ${cc}: ${name}`, body);
  const says = (code, pattern, source, header) =>
    assertSays(code, pattern, source, header, ["--cc", cc]);

  test("true descriptions of zlib and the C library pass", async () => {
    await says(0, /^same +ZStream \(z_stream\)\nCompared 1 type .*0 different/, ZLIB, "zlib.h");
    await says(
      0,
      /unchecked +struct stat: .* _padding, _nanoseconds\n.*Compared 4 types/s,
      LIBC,
      LIBC_HEADERS,
    );
  });

  test("the first field that differs is named", async () => {
    for (
      const [right, wrong, message] of [
        ["total_in: t.u64", "total_in: t.u32", /total_in: 4 bytes at offset 12 here, but 8 .* 16/],
        ["avail_in: t.u32", "avail_in: t.u64", /avail_in: 8 bytes at offset 8 here, but 4 bytes/],
        ["msg: t.ptr", "msg: t.box(t.cstr)", /msg: 16 bytes at offset 48 here, but 8 bytes/],
        ["zalloc: t.ptr, zfree: t.ptr", "zfree: t.ptr, zalloc: t.ptr", /zfree: .* 64 here/],
        ["adler: t.u64", "adler: t.f64", /adler: f64 here, but no float in the header/],
        ["opaque", "opaqe", /opaqe: the header has no such field/],
        ["reserved: t.u64,", "", /ZStream: 104 bytes here, but 112 bytes in the header/],
        ["\n})", "}, { align: 16 })", /ZStream: aligned to 16 here, but aligned to 8/],
      ]
    ) await says(1, message, ZLIB.replace(right, wrong), "zlib.h");
    const narrow = LIBC.replace("tv_nsec: t.i64", "tv_nsec: t.i32");
    await says(1, /differs +struct stat.st_atim.tv_nsec: 4 bytes/, narrow, LIBC_HEADERS);
  });

  test("a type that the header lacks fails, and so does comparing nothing", async () => {
    await says(1, /missing +dirent.*list every header/s, LIBC, "sys/stat.h,pwd.h");
    await says(1, /Compared 0 types/, "export const Count = t.u32;", "zlib.h");
    await says(1, /missing +DIR/, "export const DIR = t.struct({ a: t.u8 });", "dirent.h");
  });

  test("unnamed members, arrays of structs, a flexible array and constants", async () => {
    const text = `enum level { LEVEL_LOW, LEVEL_HIGH };
      typedef struct { int kind; union { int n; float x; }; struct { short a, b; } rows[2];
        enum level level; unsigned count; char rest[]; } event;`;
    const source = `export const Level = t.enum(["Low", "High"]);
      export const Event = t.struct({ kind: t.i32, as: t.union({ n: t.i32, x: t.f32 }),
        rows: t.array(t.struct({ a: t.i16, b: t.i16 }), 2), level: Level, count: t.u32,
        rest: t.array(t.u8, 0) });`;
    for (
      const [code, right, wrong, message] of [
        [0, "", "", /^same +Event \(event\)\nsame +Level \(enum level\)\nCompared/],
        [0, "count: t.u32", "count: t.i32", /warning +Event.count: i32 here, but unsigned/],
        [1, "x: t.f32", "x: t.u32", /Event.as.x: u32 here, but a float/],
        [1, "a: t.i16, b: t.i16", "b: t.i16, a: t.i16", /Event.rows\[0\].b: 2 bytes at offset 8/],
        [1, '"Low", "High"', '"High", "Low"', /Level.High: 0 here, but 1 in the header/],
      ]
    ) await says(code, message, source.replace(right, wrong), { text });
  });

  test("a bitfield is not taken for a whole field", () =>
    says(
      1,
      /F.b: 8 bits at offset 1, bit 0 here, but 3 bits at offset 1, bit 2/,
      "export const F = t.struct({ a: t.u8, b: t.u8 });",
      { text: "struct F { unsigned char a, : 2, b : 3; };" },
    ));

  test("bitfields, enums with values, char arrays and pointers", async () => {
    const text = `enum mode { MODE_OFF = -1, MODE_ON = 5 };
      struct peer { char name[8]; char *host; unsigned short port; _Bool up : 1; enum mode mode : 4;
        unsigned long long count : 40; _Alignas(16) float at[3]; };`;
    const source = `const Mode = t.enum({ Off: -1, On: 5 }, { name: "mode" });
      export const Peer = t.struct({ name: t.chars(8), host: t.ref(t.cstr),
        port: t.bigEndian(t.u16), up: t.bits(t.bool, 1), mode: t.bits(Mode, 4),
        count: t.bits(t.u64, 40), at: t.aligned(t.array(t.f32, 3), 16) });`;
    for (
      const [code, right, wrong, message] of [
        [0, "", "", /^same +Peer \(struct peer\)\nsame +mode \(enum mode\)\nCompared/],
        [1, "On: 5", "On: 4", /mode.On: 4 here, but 5 in the header/],
        [1, "Mode, 4", "Mode, 5", /Peer.mode: 5 bits at offset 18, bit 1 here, but 4 bits at/],
        [1, "t.bits(t.bool, 1)", "t.bool", /Peer.up: 8 bits .* but 1 bit at offset 18, bit 0/],
        [1, "t.chars(8)", "t.cstring", /Peer.name: a pointer here, but an array/],
        [1, "t.ref(t.cstr)", "t.chars(8)", /Peer.host: an array here, but a pointer/],
        [1, "t.f32, 3), 16", "t.f32, 3), 8", /Peer.at: 12 bytes at offset 24 here, but .* 32/],
      ]
    ) await says(code, message, source.replace(right, wrong), { text });
  });

  test("an enum with no name is compared or reported, under its field's name", async () => {
    const text = "#include <stdio.h>\nenum tok { TOK_WORD, TOK_EOF }; struct s { enum tok k; };" +
      "enum { RED, GREEN }; struct c { int k; };";
    const unchecked = /^same +S .*\nunchecked +S.k: .*no constants.*\{ name: "level" \}/;
    for (
      const [code, name, variants, message] of [
        [0, "S", '["Word", "Eof"]', unchecked],
        [0, "S", '["Eof", "Word"]', unchecked],
        [0, "S", '["Word", "Eof"], { name: "token" }', /unchecked +token: .*no constants/],
        [0, "S", '["Word", "Eof"], { name: "tok" }', /same +tok \(enum tok\)\nCompared/],
        [1, "S", '["Eof", "Word"], { name: "enum tok" }', /Eof: 0 here, but 1 .*, as TOK_EOF/],
        [0, "C", '["Red", "Green"]', /same +C.k\nCompared/],
        [1, "C", '["Green", "Red"]', /differs +C.k.Green: 0 here, but 1 in the header, as GREEN/],
      ]
    ) {
      const source = `export const ${name} = t.struct({ k: t.enum(${variants}) });`;
      await says(code, message, source, { text });
    }
  });

  test("a hint about one name does not hide another type", async () => {
    const text = "typedef struct { int a; } Alpha; enum tok { TOK_WORD, TOK_EOF };";
    const alpha = "export const Alpha = t.struct({ a: t.i32 });";
    const tok = 'export const Tok = t.enum(["Word", "Eof"]);';
    await says(0, /^same +Alpha\nsame +Tok/, alpha + tok, { text });
    const file = "export const FILE = t.struct({ b: t.i32 });";
    await says(1, /^same +Alpha\nmissing +FILE/, alpha + file, { text });
  });

  test("a typedef may end in _t, and only a plain char has no sign", async () => {
    const text = "typedef struct { char a, b; signed char c; unsigned char d; } my_bytes_t;";
    const source = (c, d) =>
      `export const MyBytes = t.struct({ a: t.u8, b: t.i8, c: t.${c}, d: t.${d} });`;
    await says(0, /^same +MyBytes \(my_bytes_t\)\nCompared/, source("i8", "u8"), { text });
    const warnings = /c: u8 here, but signed.*\n.*d: i8 here, but unsigned/;
    await says(0, warnings, source("u8", "i8"), { text });
  });

  test("a header that does not compile is shown, with the remedy", async () => {
    await says(1, /Cannot compile no_such.h .*no_such.h.*-I include/s, ZLIB, "no_such.h");
    await says(1, /FILE.*must come first/s, ZLIB, { text: "FILE *log_file;" });
  });
}

for (const target of TARGETS) {
  Deno.test(`--against on ${target}: awkward types agree with the header emitted for them`, async () => {
    const source = ["./awkward_types.ts", "../../../examples/foreign/types.ts"]
      .map((path) => `export * from "${import.meta.resolve(path)}";`).join("\n");
    using folder = scratchFolder();
    folder.write("types.ts", source);
    const args = ["layout", folder.file("types.ts"), "--target", target];
    folder.write("types.h", (await cli(...args, "--emit", "c")).out);
    const { types } = await cliJson(...args, "--against", folder.file("types.h"));
    const statusOf = (name) => types.find((type) => type.name === name).status;
    for (const name of ["Pointers", "Tree", "Packed", "Page", "Many", "Row", "Outline"]) {
      assert.equal(statusOf(name), "same", name);
    }
  });
}

for (const target of TARGETS) {
  // An emitted header cannot assert where its bitfields lie, so this is what checks those.
  Deno.test(`--against on ${target}: random types agree with the header emitted for them`, async () => {
    const descriptors = import.meta.resolve("../../model/descriptors.ts");
    const sample = fc.sample(typeArbitrary({ cOnly: true }), parameters(60));
    using folder = scratchFolder();
    folder.write(
      "types.ts",
      `import { Descriptors } from "${descriptors}";
      const made = new Descriptors();
      ${
        sample.map((type, n) => `export const T${n} = made.of(${JSON.stringify(type)});`).join("\n")
      }`,
    );
    const args = ["layout", folder.file("types.ts"), "--target", target];
    folder.write("types.h", (await cli(...args, "--emit", "c")).out);
    const { code, out } = await cli(...args, "--against", folder.file("types.h"));
    assert.equal(code, 0, out);
    assert.doesNotMatch(out, /unchecked|warning/);
  });
}

Deno.test("--against measures the target that was asked for", async () => {
  const [source, header] = ["export const S = t.struct({ n: t.u32 });", {
    text: "struct S { unsigned long n; };",
  }];
  await assertSays(0, /same/, source, header, ["--target", "wasm32"]);
  await assertSays(1, /S.n: 4 bytes at offset 0 here, but 8/, source, header);
  await assertSays(1, /pointers have 8 bytes/, source, header, [
    "--target",
    "wasm32",
    "--cc",
    "gcc",
  ]);
});

Deno.test("--cc takes flags, and a missing compiler is named", async () => {
  const [source, header] = ["export const S = t.struct({ n: t.u16 });", {
    text: "struct S { N n; };",
  }];
  await assertSays(0, /same/, source, header, [
    "--cc",
    "gcc -O2 -flto -g -Werror -D'N=unsigned short'",
  ]);
  await assertSays(1, /no-such-cc: there is no such program/, source, header, [
    "--cc",
    "no-such-cc",
  ]);
  await assertSays(2, /--emit with --against/, source, header, ["--emit", "c"]);
});

Deno.test("--against keeps names and headers as text", async () => {
  using folder = scratchFolder();
  const name = JSON.stringify('n);\n#include "/no/such/file"\n');
  const source = `export const S = t.struct({ [${name}]: t.u8 });
    export const E = t.enum({ [${name}]: { x: t.u8 } }, { name: ${name} });`;
  await assertSays(1, /^differs +S.n\);\\u\{a\}#include/m, source, {
    text: "struct S { char n; };",
  });
  await assertSays(1, /no such file/, source, `zlib.h; touch ${folder.file("ran")}`);
  await assertSays(1, /no such file/, source, "@options");
  assert.ok(!existsSync(folder.file("ran")));
});

Deno.test("--against --json lists every difference", async () => {
  const wrong = ZLIB.replace("zalloc: t.ptr, zfree: t.ptr", "zfree: t.ptr, zalloc: t.ptr");
  const { exit, headers, types: [type] } = await against(wrong, "zlib.h", [], cliJson);
  assert.deepEqual(
    [exit, headers, type.headerType, type.status, type.findings.map(({ field }) => field)],
    [1, ["zlib.h"], "z_stream", "differs", ["zfree", "zalloc"]],
  );
});

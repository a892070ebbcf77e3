// `layout --against` with GCC and Clang. A compiler is slow to start, so each run has many types.
import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { t } from "@evolvebox/core";
import fc from "fast-check";
import * as example from "../../../examples/foreign/types.ts";
import { withExports } from "../../layout/modules.ts";
import { Descriptors } from "../../model/descriptors.ts";
import { typeArbitrary } from "../../model/type_arbitraries.ts";
import { cli, cliJson } from "../../support/cli.ts";
import { folderOf } from "../../support/files.ts";
import { parameters } from "../../support/runs.ts";
import * as awkward from "./awkward_types.ts";
import { emit, TARGETS } from "./toolchain.ts";

/** `header` is the names of real headers, or `{ text }`. */
function against(exports, header, args = [], run = cli) {
  return withExports(exports, (path, folder) => {
    if (header.text === undefined) return run("layout", path, "--against", header, ...args);
    folder.write("my types.h", header.text);
    return run("layout", path, "--against", folder.file("my types.h"), ...args);
  });
}

async function assertSays(code, [exports, header, args], ...patterns) {
  const { code: found, out, err } = await against(exports, header, args);
  const text = (out + err).replace(/^(\w+) +/gm, "$1 ");
  for (const pattern of patterns) {
    if (pattern instanceof RegExp) assert.match(text, pattern);
    else assert.ok(text.includes(pattern), `${pattern} is not in\n${text}`);
  }
  assert.equal(found, code, text);
}

const all = (type, names) => Object.fromEntries(names.split(" ").map((name) => [name, type]));
const ZLIB = {
  ...{ next_in: t.ptr, avail_in: t.u32, total_in: t.u64, next_out: t.ptr, avail_out: t.u32 },
  ...{ total_out: t.u64, ...all(t.ptr, "msg state zalloc zfree opaque") },
  ...{ data_type: t.i32, adler: t.u64, reserved: t.u64 },
};
const renamed = (fields, names) =>
  Object.fromEntries(Object.entries(fields).map(([name, type]) => [names[name] ?? name, type]));
const stream = (fields, options) => t.struct(fields, { name: "ZStream", ...options });
const Swapped = stream(renamed(ZLIB, { zalloc: "zfree", zfree: "zalloc" }));

const stat = (Time) =>
  t.struct({
    ...{ ...all(t.u64, "st_dev st_ino st_nlink"), ...all(t.u32, "st_mode st_uid st_gid") },
    ...{ _padding: t.i32, st_rdev: t.u64, ...all(t.i64, "st_size st_blksize st_blocks") },
    ...{ st_atim: Time, ...all(t.i64, "st_mtime _nanoseconds"), st_ctim: Time },
    __glibc_reserved: t.array(t.i64, 3),
  }, { name: "struct stat" });
const ENTRY = { d_ino: t.u64, d_off: t.i64, d_reclen: t.u16, d_type: t.u8, d_name: t.chars(256) };
const IDS = all(t.u32, "pwUid pwGid");
const TRUE_TYPES = {
  ZStream: t.struct(ZLIB),
  Stat: stat(t.struct(all(t.i64, "tv_sec tv_nsec"))),
  Entry: t.struct(ENTRY, { name: "dirent" }),
  Passwd: t.struct({
    ...all(t.ptr, "pwName pwPasswd"),
    ...IDS,
    ...all(t.ptr, "pwGecos pwDir pwShell"),
  }),
  mode_t: t.u32,
};
const HEADERS = "zlib.h,dirent.h,sys/stat.h, pwd.h";

/** A wrong description of something in those headers, and what is said of it. */
const FALSE_TYPES = [
  [
    stream({ ...ZLIB, total_in: t.u32 }),
    "total_in: 4 bytes at offset 12 here, but 8 bytes at offset 16",
  ],
  [stream({ ...ZLIB, avail_in: t.u64 }), "avail_in: 8 bytes at offset 8 here, but 4 bytes"],
  [stream({ ...ZLIB, msg: t.box(t.cstr) }), "msg: 16 bytes at offset 48 here, but 8 bytes"],
  [Swapped, "zfree: 8 bytes at offset 64 here"],
  [stream({ ...ZLIB, adler: t.f64 }), "adler: f64 here, but no float in the header"],
  [stream(renamed(ZLIB, { opaque: "opaqe" })), "opaqe: the header has no such field"],
  [
    stream(Object.fromEntries(Object.entries(ZLIB).slice(0, -1))),
    "ZStream: 104 bytes here, but 112",
  ],
  [stream(ZLIB, { align: 16 }), "ZStream: aligned to 16 here, but aligned to 8"],
  [
    stat(t.struct({ tv_sec: t.i64, tv_nsec: t.i32 })),
    "differs struct stat.st_atim.tv_nsec: 4 bytes",
  ],
  [
    t.struct({ a: t.u8 }, { name: "DIR" }),
    /missing DIR: the header defines no.*list every header/s,
  ],
];

const pair = (b = t.i16) => t.struct({ a: t.i16, b });
const event = (n) => t.enum({ A: { n }, B: {} }, { repr: "C, u8" });
const Mode = t.enum({ Off: -1, On: 5 }, { name: "mode" });

/** A field `f` in C, its description, a mistake in that, and what is said after the field's name. */
const FIELDS = [
  ["unsigned f", t.u32, t.i32, ": i32 here, but unsigned in the header"],
  ["signed char f", t.i8, t.u8, ": u8 here, but signed in the header"],
  ["char f", t.u8, t.array(t.u8, 2), ": 2 bytes at offset 8 here, but 1 byte at offset 8"],
  ["char f", t.i8, t.u16, ": 2 bytes"],
  ["int f", t.i32, t.f32, ": f32 here, but no float in the header"],
  ["double f", t.f64, t.ptr, ": a pointer here, but a float in the header"],
  ["unsigned short f", t.bigEndian(t.u16), t.u8, ": 1 byte"],
  ["char *f", t.ref(t.cstr), t.chars(8), ": an array here, but a pointer"],
  ["long f[1]", t.array(t.i64, 1), t.option(t.cstring), ": a pointer here, but an array"],
  ["char f[]", t.array(t.u8, 0), t.u8, ": 1 byte at offset 8 here, but 0 bytes"],
  ["unsigned long f : 40", t.bits(t.u64, 40), t.bits(t.u64, 2), ": 2 bits at offset 8, bit 0"],
  ["_Bool f : 1", t.bits(t.bool, 1), t.bool, ": 8 bits at offset 8, bit 0 here, but 1 bit at"],
  ["enum mode f : 4", t.bits(Mode, 4), t.bits(Mode, 5), ": 5 bits at offset 8, bit 0 here, but 4"],
  ["_Alignas(16) float f", t.aligned(t.f32, 16), t.aligned(t.f32, 8), ": 4 bytes at offset 8 here"],
  ["struct { short a, b; } f", pair(), pair(t.u8), ".b: 1 byte "],
  ["struct { short a, b; } f[2]", t.array(pair(), 2), t.array(pair(t.u8), 2), "[0].b: 1 byte"],
  ["union { int n; float x; }", t.union({ n: t.i32, x: t.f32 }), t.union({ n: t.f32 }), ".n: f32"],
  [
    "struct { char tag; union { struct { int n; } A; }; } f",
    event(t.i32),
    event(t.f32),
    ".A.n: f32",
  ],
];
const FIELDS_HEADER = "enum mode { MODE_OFF = -1, MODE_ON = 5 };\n" +
  FIELDS.map(([field], at) => `typedef struct { long lead; ${field}; } row${at}_t;`).join("\n");
const rowsOf = (column) =>
  FIELDS.map((row, at) => t.struct({ lead: t.i64, f: row[column] }, { name: `Row${at}` }));

for (const cc of ["gcc", "clang"]) {
  const test = (name, body) => Deno.test(`--against with ${cc}: ${name}`, body);
  const says = (code, exports, header, ...patterns) =>
    assertSays(code, [{ ...exports }, header, ["--cc", cc]], ...patterns);

  test("true descriptions of zlib and the C library pass", () =>
    says(
      0,
      TRUE_TYPES,
      HEADERS,
      "same ZStream (z_stream)",
      "unchecked struct stat: the header has no _padding, _nanoseconds",
      /Compared 5 types .* on native64: 0 different, 0 missing.$/,
    ));

  test("the first field that differs is named, and so is a type that the header lacks", () =>
    says(1, FALSE_TYPES.map(([type]) => type), HEADERS, ...FALSE_TYPES.map(([, said]) => said)));

  test("each sort of field is compared", async () => {
    const header = { text: FIELDS_HEADER };
    await says(0, rowsOf(1), header, /^(same \w+ \(row\d+_t\)\n){18}unchecked.*\nsame mode/);
    const said = FIELDS.map((row, at) => `${at < 2 ? "warning" : "differs"} Row${at}.f${row[3]}`);
    await says(1, rowsOf(2), header, ...said, "16 different, 0 missing");
  });

  test("an enum is compared by its name, or else reported under its field's", () => {
    const holding = (name, ...variants) => t.struct({ [name]: t.enum(...variants) }, { name });
    const types = [
      holding("a", ["Eof", "Word"]),
      holding("b", ["Word", "Eof"], { name: "token" }),
      holding("c", ["Word", "Eof", "Other"], { name: "tok" }),
      holding("d", ["Eof", "Word"], { name: "enum tok" }),
      holding("e", ["Red", "Green"]),
      holding("f", ["Green", "Red"]),
    ];
    const text = "#include <stdio.h>\nenum tok { TOK_WORD, TOK_EOF }; enum { RED, GREEN };" +
      [..."abcdef"].map((name) => `struct ${name} { enum tok ${name}; };`).join("");
    return says(
      1,
      types,
      { text },
      /^unchecked a.a: .*no constants.*\{ name: "level" \}/m,
      /^unchecked token: .*no constants/m,
      "same tok (enum tok)\nunchecked tok: the header has no Other",
      "differs enum tok.Eof: 0 here, but 1 in the header, as TOK_EOF",
      "same e.e\n",
      "differs f.f.Green: 0 here, but 1 in the header, as GREEN",
      "Where C spells an enum's constants otherwise, use their whole names",
    );
  });

  test("a hint about one name does not hide another type", () => {
    const types = { Alpha: t.struct({ a: t.i32 }), FILE: t.struct({ b: t.i32 }) };
    return says(
      1,
      types,
      { text: "typedef struct { int a; } Alpha;" },
      /^same Alpha\nmissing FILE/,
    );
  });

  test("a header that does not compile is shown, with the remedy", async () => {
    await says(1, [Swapped], "no_such.h", /Cannot compile no_such.h .*no_such.h.*-I include/s);
    await says(1, [Swapped], { text: "FILE *log_file;" }, /FILE.*must come first/s);
  });
}

for (const target of TARGETS) {
  const againstEmitted = (exports) =>
    against(exports, { text: emit("c", exports, target) }, ["--target", target], cliJson);

  Deno.test(`--against on ${target}: awkward types agree with their emitted header`, async () => {
    const { Pointers, Tree, Packed, Page, Row, Flags, Overlaid, Fields } = awkward;
    const exports = { ...example, Pointers, Tree, Packed, Page, Row, Flags, Overlaid, Fields };
    const { types } = await againstEmitted(exports);
    for (const name of ["Pointers", "Tree", "Packed", "Page", "Row", ...Object.keys(example)]) {
      assert.equal(types.find((type) => type.name === name).status, "same", name);
    }
  });

  // An emitted header cannot assert where its bitfields lie, so this is what checks those.
  Deno.test(`--against on ${target}: random types agree with their emitted header`, async () => {
    const descriptors = new Descriptors();
    const sample = fc.sample(typeArbitrary({ cOnly: true }), parameters(60));
    const entries = sample.map((type, at) => [`T${at}`, descriptors.of(type)]).sort();
    const { exit, types } = await againstEmitted(Object.fromEntries(entries));
    assert.deepEqual([exit, types.flatMap(({ findings }) => findings)], [0, []]);
  });
}

Deno.test("--against measures the target that was asked for, and fails on comparing nothing", async () => {
  const both = [{ S: t.struct({ n: t.u32 }) }, { text: "struct S { unsigned long n; };" }];
  await assertSays(0, [...both, ["--target", "wasm32"]], "same");
  await assertSays(1, both, "S.n: 4 bytes at offset 0 here, but 8");
  await assertSays(1, [...both, ["--target", "wasm32", "--cc", "gcc"]], "pointers have 8 bytes");
  await assertSays(1, [{ Count: t.u32 }, both[1]], "Compared 0 types");
});

Deno.test("--cc takes flags, and a missing compiler is named", async () => {
  const both = [{ S: t.struct({ n: t.u16 }) }, { text: "struct S { N n; };" }];
  await assertSays(0, [...both, ["--cc", "gcc -O2 -flto -g -Werror -D'N=unsigned short'"]], "same");
  await assertSays(1, [...both, ["--cc", "no-such-cc"]], "no-such-cc: there is no such program");
});

Deno.test("--against keeps names and headers as text", async () => {
  using folder = folderOf();
  const name = 'n);\n#include "/no/such/file"\n';
  const types = { S: t.struct({ [name]: t.u8 }), E: t.enum({ [name]: { x: t.u8 } }, { name }) };
  await assertSays(1, [types, { text: "struct S { char n; };" }], "differs S.n);\\u{a}#include");
  await assertSays(1, [types, `zlib.h; touch ${folder.file("ran")}`], "no such file");
  await assertSays(1, [types, "@options"], "no such file");
  assert.ok(!existsSync(folder.file("ran")));
});

Deno.test("--against --json lists every difference", async () => {
  const { exit, headers, types: [type] } = await against({ Swapped }, "zlib.h", [], cliJson);
  assert.deepEqual(
    [exit, headers, type.headerType, type.status, type.findings.map(({ field }) => field)],
    [1, ["zlib.h"], "z_stream", "differs", ["zfree", "zalloc"]],
  );
});

// `bindgen` on headers made for it. The module is loaded, and calls a library that GCC built.
import assert from "node:assert/strict";
import { fileURLToPath } from "node:url";
import { Box, layoutOf, t } from "@evolvebox/core";
import { NativeAllocator, pointerOf, refAt } from "@evolvebox/core/ffi";
import { cli, cliJson } from "../../support/cli.ts";
import { folderOf } from "../../support/files.ts";
import { assertAgrees, assertFormatted, generate, load } from "./bindgen/modules.ts";
import { run } from "./toolchain.ts";

const AWKWARD = fileURLToPath(new URL("bindgen/awkward.h", import.meta.url));
const awkward = await generate(AWKWARD);

async function fromText(files, ...args) {
  using folder = folderOf(files);
  return await generate(folder.file(Object.keys(files)[0]), ...args);
}

const exportsOf = async ({ source }) => Object.keys(await load(source));

Deno.test("bindgen: constants have the compiler's values", async () => {
  const module = await load(awkward.source);
  const constants = Object.entries(module).filter(([, value]) => typeof value !== "object");
  assert.deepEqual(Object.fromEntries(constants), {
    ...{ COUNT: 16, DOUBLED: 32, LOWEST: -(2 ** 31), LETTER: 97, HALF: 0.5, AFTER_JUNK: 7 },
    ...{ ALL_BITS: 2n ** 64n - 1n, WIDE_FLAG: 2n ** 60n, GREETING: 'grüße "*/\n${x}`' },
    ...{ READ: 1, WRITE: 2, RW_ALIAS: 2, SMALL_LOW: -1, SMALL_HIGH: 0, OFF: 0, ON: 1 },
    ...{ LOOSE: 9, class_: 10, LOW_FLAG: 4n, NOWHERE: 2n ** 64n - 1n },
  });
});

Deno.test("bindgen: calls, callbacks and fields agree with a compiled library", async () => {
  const m = await load(awkward.source);
  using folder = folderOf();
  run("gcc", ["-shared", "-fPIC", "-w", "-o", folder.file("lib.so"), `${AWKWARD.slice(0, -1)}c`]);
  const library = Deno.dlopen(folder.file("lib.so"), m.symbols);
  const c = library.symbols;
  using native = new NativeAllocator();

  const scaled = c.scale(Box.new(m.point, { x: 1, y: -2 }, native).toBytes(), 1.5);
  assert.deepEqual(Box.fromBytes(m.point, scaled, native).read(), { x: 1.5, y: -3 });
  assert.equal(c.mix(-1, 65535, m.SMALL_LOW, true, 2.5, 2n ** 40n), 2n ** 40n + 65536n);
  assert.deepEqual([c.renamed(), c.absent, refAt(t.i32, c.counter).value], [12, null, 41]);
  assert.deepEqual([c.shadowed(), c.pasted()], [2, 3]);

  const callbacks = [
    new Deno.UnsafeCallback(m.callbacks.visitor, (p, n) => refAt(m.point, p).value.y * Number(n)),
    new Deno.UnsafeCallback(m.callbacks["visit.fallback"], (x) => 200 * x),
  ];
  assert.equal(c.visit(...callbacks.map(({ pointer }) => pointer)), 90);
  for (const callback of callbacks) callback.close();
  assert.deepEqual(m.callbacks["event.notify"], { parameters: ["pointer", "u64"], result: "void" });

  const boxes = [m.event, m.bits, m.tight, m.extended].map((type) => Box.default(type, native));
  c.fill(...boxes.map((box) => pointerOf(box)));
  const [event, bits, tight, extended] = boxes.map((box) => box.read());
  assert.deepEqual([event.unnamed_1.unnamed_1.y, event.pairs[1].b, event.grid[1][2]], [3, 2.5, 6]);
  assert.deepEqual([bits.a, bits.b, bits.c, bits.d, bits.e], [5, 9, -3, true, m.ON]);
  assert.deepEqual([tight.a, tight.b, tight.unnamed_2.unnamed.c, extended.c], [1, -2, 3, 8]);

  const { tag, flags, next } = refAt(m.node, c.first()).value;
  const text = refAt(t.chars(8), pointerOf(tag)).value;
  assert.deepEqual([text, flags, next.value.label.value], ["head", m.READ | m.WRITE, "last"]);
  library.close();
});

Deno.test("bindgen: packing and alignment give the sizes that GCC gives", async () => {
  const module = await load(awkward.source);
  const tags = "event bits tight two spaced both partly holds_raised extended hidden prototype";
  const spellings = [
    ...tags.split(" ").map((it) => `struct ${it}`),
    "union narrow",
    "union widest",
  ];
  const assertions = spellings.map((spelling) => {
    const { size, align } = layoutOf(module[spelling.split(" ")[1]]);
    return `_Static_assert(sizeof(${spelling}) == ${size} && _Alignof(${spelling}) == ${align}, "");`;
  });
  using folder = folderOf({ "sizes.c": assertions.join("\n") });
  run("gcc", ["-fsyntax-only", "-include", AWKWARD, folder.file("sizes.c")]);
  assert.deepEqual([module.length, layoutOf(module.struct_length).size], [t.f64, 4]);
  assert.equal(layoutOf(module.struct_t).size, 4);
});

Deno.test("bindgen: what cannot be described is named, in the module and on standard error", () => {
  const reasons = {
    "inline": ["inlined"],
    "thread": ["per_thread"],
    "neither": [
      "OPEN",
      "BEGIN",
      "HERE",
      "NOT_TEXT",
      "LIST",
      "SOMEWHERE",
      "handler",
      "HAS",
      "GONE",
      "MISCALLED",
    ],
    "macro with parameters": ["TWICE", "VERSIONED"],
    "in the header": ["raised", "same"],
    "alignment": ["uneven"],
    "long double": ["extended.b", "widest.b", "precise"],
    "vector": ["vector", "by_vector"],
    "as the prototype": ["the fields of prototype"],
    "variadic": ["sum", "the callback logger"],
    "not declared": ["unknown"],
    "by value": ["by_packed", "by_extended"],
  };
  const comments = [...awkward.source.matchAll(/^\/\/ Left out (.*?): (.*)/gm)];
  assert.deepEqual(comments.map(([, name]) => name).sort(), Object.values(reasons).flat().sort());
  for (const [, name, reason] of comments) {
    const [expected] = Object.entries(reasons).find(([, names]) => names.includes(name));
    assert.ok(reason.includes(expected), `${name}: ${reason}`);
    assert.ok(awkward.err.split("\n").some((it) => it.includes(reason) && it.includes(name)), name);
  }
});

Deno.test("bindgen: the module passes --against with GCC", () =>
  assertAgrees(awkward.source, AWKWARD));

Deno.test("bindgen: only the named headers count, unless --only chooses by name", async () => {
  const files = {
    "top ü.h": '#include "inner.h"\nint top(needed *);\n#define TOP 1\n',
    "inner.h": "typedef enum { A } e; typedef struct { e f; } needed; struct other { int n; };\n" +
      "#define INNER 2\n",
  };
  const own = await fromText(files);
  assert.deepEqual(await exportsOf(own), ["A", "TOP", "e", "needed", "symbols"]);
  assert.match(own.err, /included header.*--only/);
  const chosen = await fromText(files, "--only", "IN*", "--only", "oth*,TOP");
  assert.deepEqual(await exportsOf(chosen), ["INNER", "TOP", "other", "symbols"]);
  assert.equal(chosen.err, "");
  const included = await generate("stdlib.h,alloca.h");
  assert.match(included.source, /^ {2}alloca: \{/m);
});

Deno.test("bindgen: --only finds a function or a variable by the macro that renames it", async () => {
  const text = "#define add __add\nint add(int); extern inline int add(int n) { return n; }\n" +
    "#define version __version\nextern const char *const version;";
  const { source } = await fromText({ "a.h": text }, "--only", "add,version");
  assert.deepEqual((await load(source)).symbols, {
    add: { name: "__add", parameters: ["i32"], result: "i32", optional: true },
    version: { name: "__version", type: "pointer", optional: true },
  });
});

Deno.test("bindgen: a name goes to a typedef, then to a tag, then to a type with neither", async () => {
  const text = "struct a { char n; }; typedef struct { short n; } a;" +
    "struct b { struct { int n; } c; }; struct b_c { long n; };";
  const { source } = await fromText({ "a.h": text });
  const m = await load(source);
  const sizes = [m.struct_a, m.a, m.struct_b_c, m.b_c].map((type) => layoutOf(type).size);
  assert.deepEqual(sizes, [1, 2, 4, 8]);
});

Deno.test("bindgen: an array of char keeps every byte", async () => {
  const { source } = await generate("sys/socket.h,sys/un.h,ar.h", "--only", "sockaddr*,ar_hdr");
  const { sockaddr, sockaddr_un, ar_hdr } = await load(source);
  for (const type of [sockaddr, sockaddr_un, ar_hdr]) {
    for (const byte of [(at) => at % 3, () => 0x61, () => 0xff]) {
      const bytes = Uint8Array.from({ length: layoutOf(type).size }, (_, at) => byte(at));
      assert.deepEqual(Box.new(type, Box.fromBytes(type, bytes).read()).toBytes(), bytes);
    }
  }
  using native = new NativeAllocator();
  using address = Box.default(sockaddr_un, native);
  refAt(t.chars(108), pointerOf(address, "sun_path")).value = "/a";
  assert.deepEqual(address.read().sun_path.slice(0, 3), [47, 97, 0]);
});

Deno.test("bindgen: names of every length are laid out as deno fmt leaves them", async () => {
  const declarations = Array.from({ length: 100 }, (_, at) => {
    const name = "n".repeat(at + 1);
    return `#define C${name} "${name}, \\"(x)\\""
      struct s${name} { struct s${name} *${name}; union { int u${name}[2]; }; };
      struct v${name} { int n; } __attribute__((packed));
      typedef struct { int n; } t${name}, *p${name}; struct o${name};
      struct h${name} { t${name} f${name}, all[2][3]; void (*${name})(t${name}, int); };
      t${name} f${name}(t${name}, int) __asm__("x${name}, [");`;
  });
  const { source } = await fromText({ "a.h": declarations.join("\n") });
  assertFormatted(source);
  const { symbols, [`C${"n".repeat(40)}`]: text } = await load(source);
  assert.equal(text, `${"n".repeat(40)}, "(x)"`);
  assert.equal(symbols[`f${"n".repeat(99)}`].name, `x${"n".repeat(99)}, [`);
});

Deno.test("bindgen: --target and --cc decide the layouts", async () => {
  const files = { "a.h": "struct s { long n; void *p; N m; }; int f(void);" };
  const sizes = [];
  for (
    const [target, cc] of [["wasm32", "clang --target=wasm32 -DN=char"], [
      "native64",
      "gcc -DN=long",
    ]]
  ) {
    const { s, symbols } = await load(
      (await fromText(files, "--target", target, "--cc", cc)).source,
    );
    sizes.push([layoutOf(s, target).size, symbols?.f.result]);
  }
  assert.deepEqual(sizes, [[12, undefined], [24, "i32"]]);
});

Deno.test("bindgen: a layout that GCC does not confirm is not written", async () => {
  const text =
    "#ifdef __clang__\ntypedef int n;\n#else\ntypedef float n;\n#endif\nstruct s { n f; };";
  const { source } = await fromText({ "a.h": text }, "--only", "s", "--cc", "gcc");
  assert.match(source, /Left out the fields of s: the compiler disagrees: f: i32 here/);
  assert.doesNotMatch(source, /t\.i32/);
});

Deno.test("bindgen: names and text from a header stay text", async () => {
  const { source } = await fromText({
    "a*/\u2028b.h":
      'int __proto__(void) __asm__("x\\"*/;throw 1//"); int symbols, grüße(int $);\n' +
      "struct delete { int $a, ñ; }; enum { t, t_, optional };\n" +
      '#define TEXT "\\u2028</script>\\\\"',
  });
  const module = await load(source);
  assert.deepEqual(Object.keys(module.symbols), ["__proto__", "symbols", "grüße"]);
  assert.equal(module.symbols.__proto__.name, 'x"*/;throw 1//');
  assert.deepEqual([module.TEXT, module.t_, module.t__], ["\u2028</script>\\", 0, 1]);
  assert.deepEqual(Box.default(module.struct_delete).read(), { $a: 0, ñ: 0 });
});

Deno.test("bindgen: a failure says what to do, and overwrites nothing", async () => {
  using folder = folderOf({ "out.ts": "kept", "bad.h": "FILE *f;", "all.h": "#include <time.h>" });
  const failures = [
    [[folder.file("bad.h")], /unknown type name 'FILE'.*must come first/s],
    [["no_such.h"], /file not found.*-I include/s],
    [["time.h", "--cc", "no-clang"], /no such program. Install Clang/],
    [["time.h", "--only", "tm,t.m"], /Cannot find t.m in time.h/],
    [["time.h", "--target", "wasm32", "--cc", "gcc"], /pointers have 8 bytes/],
    [["time.h", "--only", "tm"], /out\.ts/],
    [[folder.file("all.h")], /only includes other headers.*--only/],
  ];
  for (const [args, expected] of failures) {
    const { code, err } = await cli("bindgen", ...args, "--out", folder.file("out.ts"));
    assert.match(err, expected);
    assert.deepEqual([code, Deno.readTextFileSync(folder.file("out.ts"))], [1, "kept"]);
  }
  assert.equal((await cli("bindgen", "time.h", "--out", folder.file("all.h"))).code, 2);
  for (const name of ["tm", "timespec"]) {
    await cli("bindgen", "time.h", "--only", name, "--out", folder.file("own/time.ts"));
    assert.match(Deno.readTextFileSync(folder.file("own/time.ts")), RegExp(`const ${name} `));
  }
});

Deno.test("bindgen --json gives the counts and what is left out", async () => {
  const { symbols, leftOut, source } = await cliJson("bindgen", "stdio.h", "--only", "printf,puts");
  assert.deepEqual([symbols, leftOut], [1, [{ name: "printf", reason: "it is variadic" }]]);
  assert.match(source, /^ {2}puts: \{/m);
});

// `layout --against` behind pointers, and on enums that lack constants.
import assert from "node:assert/strict";
import { t } from "@evolvebox/core";
import { withExports } from "../../layout/modules.ts";
import { cliJson } from "../../support/cli.ts";

const HEADER = `
  struct inner { int a, b; struct inner *next; };
  struct other { double x; };
  struct secret;
  enum level { LEVEL_LOW, LEVEL_MID, LEVEL_HIGH, LEVEL_DEFAULT = LEVEL_LOW };
  enum side { SIDE_LEFT, SIDE_RIGHT, SIDE_COUNT };
`;
const Inner = t.struct({ a: t.i32, b: t.i32, next: t.ref(t.lazy(() => Inner)) });
const Wrong = t.struct({ a: t.i32, b: t.f32, next: t.ref(t.lazy(() => Wrong)) });
const Other = t.struct({ x: t.f64 }, { name: "other" });

/** A field `f` in C, its description, and the first finding, if there is one. */
const FIELDS = [
  ["struct inner *f", t.ref(Inner)],
  ["struct inner *f", t.ref(Wrong), /^difference f\[0\].b: f32 here/],
  ["struct inner **f", t.ref(t.ref(t.struct({ b: t.i32 }))), /^difference f\[0\]\[0\].b: 4 bytes/],
  ["struct inner *f", t.option(t.box(t.struct({ z: t.i32 }))), /^difference .*no such field/],
  ["struct inner *f[2]", t.array(t.ref(t.struct({ a: t.i64 })), 2), /^difference f\[0\]\[0\].a/],
  ["struct other *f", t.ref(Other)],
  ["struct inner *f", t.ref(Other), /^difference f\[0\].x: the header has no such field/],
  ["struct inner *f", t.ref(t.struct({ a: t.i32 })), /^warning f\[0\]: 4 bytes here, but 16/],
  ["struct inner *f", t.ref(t.struct({}))],
  ["struct inner *f", t.ref(t.u8)],
  ["struct secret *f", t.ref(t.struct({ guess: t.i32 }, { name: "secret" }))],
  ["void *f", t.ref(Inner)],
  ["char *f", t.ref(t.u32)],
  ["long *f", t.ref(t.i32), /^difference f\[0\]: 4 bytes here, but 8 bytes/],
  ["float *f", t.ref(t.i32), /^difference f\[0\]: i32 here, but a float/],
  ["float *f", t.ref(t.array(t.f32, 3))],
];

function against(exports, text, ...args) {
  return withExports(exports, (path, folder) => {
    folder.write("a.h", HEADER + text);
    return cliJson("layout", path, "--against", folder.file("a.h"), ...args);
  });
}

const firstOf = ({ findings: [it] }) => it ? `${it.kind} ${it.field ?? ""}: ${it.message}` : "";

for (const cc of ["gcc", "clang"]) {
  Deno.test(`--against with ${cc}: what a pointer points to is compared`, async () => {
    const rows = FIELDS.map(([, f], at) => [`row${at}`, t.struct({ f })]);
    const text = FIELDS.map(([field], at) => `struct row${at} { ${field}; };`).join("\n");
    const { types } = await against(Object.fromEntries(rows), text, "--cc", cc);
    for (const [at, [field, , expected = /^$/]] of FIELDS.entries()) {
      assert.match(firstOf(types.find(({ name }) => name === `row${at}`)), expected, field);
    }
    assert.deepEqual(types.filter(({ status }) => status === "missing"), []);
  });

  Deno.test(`--against with ${cc}: a constant that an enum lacks is reported`, async () => {
    const level = (...variants) => t.enum(variants, { name: "level" });
    const exports = {
      a: level("Low", "Mid", "High"),
      b: level("Low"),
      c: t.enum(["Left", "Right"], { name: "side" }),
      d: t.struct({ f: t.enum(["LEVEL_LOW", "LEVEL_MID"]) }),
    };
    const text = "struct d { enum level f; };";
    const { exit, types } = await against(exports, text, "--cc", cc);
    assert.deepEqual([exit, ...types.map((it) => firstOf(it).split(". ")[0])], [
      1,
      "",
      "difference : the header's enum also has LEVEL_MID, LEVEL_HIGH",
      "warning : the header's enum also has SIDE_COUNT",
      "",
      "difference : the header's enum also has LEVEL_HIGH",
    ]);
    const meant = await against(
      exports,
      text,
      "--cc",
      cc,
      "--partial",
      "level",
      "--partial",
      "d.f",
    );
    assert.equal(meant.exit, 0);
  });
}

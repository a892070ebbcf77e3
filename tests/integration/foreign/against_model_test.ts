// A random C struct, and a description of it with at most one mistake, which must be the one named.
import assert from "node:assert/strict";
import fc from "fast-check";
import { cli, cliJson } from "../../support/cli.ts";
import { asyncProperty } from "../../support/property.ts";
import { scratchFolder } from "./toolchain.ts";

const LIBRARY = import.meta.resolve("../../../mod.ts");
const PAIR = "t.struct({ a: t.i16, b: t.i16 })";

/**
 * A declaration of `%` in C, its description, and mistakes in that: [description, status, what is
 * said after the field's name].
 */
const FIELDS = [
  ["unsigned %", "t.u32", ["t.i32", "warning", ": i32 here, but unsigned in the header"]],
  ["short %", "t.i16", ["t.u16", "warning", ": u16 here, but signed in the header"]],
  ["int %", "t.i32", ["t.f32", "differs", ": f32 here, but no float in the header"]],
  ["double %", "t.f64", ["t.ptr", "differs", ": a pointer here, but a float in the header"]],
  ["unsigned char %", "t.u8", ["t.array(t.u8, 2)", "differs", ": 2 bytes at offset "]],
  ["char *%", "t.ref(t.cstr)", ["t.chars(8)", "differs", ": an array here, but a pointer"]],
  ["long %[1]", "t.array(t.i64, 1)", [
    "t.option(t.cstring)",
    "differs",
    ": a pointer here, but an",
  ]],
  ["unsigned % : 3", "t.bits(t.u32, 3)", ["t.bits(t.u32, 2)", "differs", ": 2 bits at offset "]],
  ["struct { short a, b; } %", PAIR, [
    PAIR.replace("b: t.i16", "b: t.u8"),
    "differs",
    ".b: 1 byte ",
  ]],
  ["struct { short a, b; } %[2]", `t.array(${PAIR}, 2)`, [
    "t.array(t.struct({ b: t.i16, a: t.i16 }), 2)",
    "differs",
    "[0].b: 2 bytes at offset ",
  ]],
  ["union { int %n; float %x; }", "t.union({ %n: t.i32, %x: t.f32 })", [
    "t.union({ %n: t.i32, %y: t.f32 })",
    "differs",
    ".%y: the header has no such field. Use its name there",
  ]],
  [
    "struct { unsigned char tag; union { struct { int n; } A; }; } %",
    't.enum({ A: { n: t.i32 }, B: {} }, { repr: "C, u8" })',
    ['t.enum({ A: { n: t.f32 }, B: {} }, { repr: "C, u8" })', "differs", ".A.n: f32 here"],
  ],
];
/** A type's name here, and in C: as a tag or by a typedef. */
const NAMES = [
  ["Row", "struct Row { % };", "Row (struct Row)"],
  ["MyHTTPRow", "typedef struct { % } my_http_row;", "MyHTTPRow (my_http_row)"],
  ["row_t", "typedef struct { % } row_t;", "row_t"],
];

asyncProperty("--against passes a true description, and names the mistake in a false one", 30, [
  fc.noBias(fc.array(fc.constantFrom(...FIELDS), { minLength: 1, maxLength: 4 })),
  fc.constantFrom(...NAMES),
  fc.integer({ min: -3, max: 3 }),
  fc.noBias(fc.nat(3)),
], async (fields, [name, declaration, title], value, mistaken) => {
  using folder = scratchFolder();
  const header = folder.file("my types.h");
  const members = fields.map(([c], at) => `${c.replaceAll("%", `f${at}`)};`).join(" ");
  const level = `enum level { LEVEL_LOW = ${value}, LEVEL_HIGH = 9 };`;
  folder.write("my types.h", `${declaration.replace("%", members)} ${level}`);
  let modules = 0;
  const args = (types, low = value, more = "") => {
    const described = types.map((type, at) => `f${at}: ${type.replaceAll("%", `f${at}`)}`);
    const module = `types${modules++}.ts`;
    folder.write(
      module,
      `import { t } from "${LIBRARY}"; export const ${name} = t.struct({ ${described} });
      export const Level = t.enum({ Low: ${low}, High: 9, Other: 10 }); ${more}`,
    );
    return ["layout", folder.file(module), "--against", header];
  };
  const linesOf = ({ out }) =>
    out.split("\n").map((line) => line.replace(/ +/, " "))
      .filter((line) => !line.includes("no constants for this enum"));

  const truth = fields.map(([, type]) => type);
  const right = await cli(...args(truth));
  const summary = (different, missing) =>
    `Compared 2 types with ${header} on native64: ${different} different, ${missing} missing.`;
  assert.deepEqual([right.code, linesOf(right).sort()], [
    0,
    [
      summary(0, 0),
      "same Level (enum level)",
      `same ${title}`,
      "unchecked Level: the header has no Other",
      "Where C spells an enum's constants otherwise, use their whole names as its variants.",
    ].sort(),
  ]);

  const at = mistaken % fields.length;
  const [wrong, status, said] = fields[at][2];
  const line = args(truth.with(at, wrong), 8, "export const Lost = t.struct({ a: t.u8 });");
  const lines = linesOf(await cli(...line));
  const starts = [
    `${status} ${name}.f${at}${said.replaceAll("%", `f${at}`)}`,
    `differs Level.Low: 8 here, but ${value} in the header`,
    "missing Lost: the header defines no such type",
    summary(status === "differs" ? 2 : 1, 1),
    "Give a type its name in C",
  ];
  for (const start of starts) {
    assert.ok(lines.some((it) => it.startsWith(start)), `${start} is not in\n${lines.join("\n")}`);
  }
  if (at > 0) return;
  const { exit, headers, types } = await cliJson(...line);
  const { findings: [{ field }] } = types.find((type) => type.name === name);
  assert.deepEqual([exit, headers, field.slice(0, 2)], [1, [header], "f0"]);
});

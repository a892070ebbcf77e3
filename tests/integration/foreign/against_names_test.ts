// Which of a header's types, fields and constants `--against` takes a name to stand for.
import assert from "node:assert/strict";
import { t } from "../../../mod.ts";
import { withExports } from "../../layout/modules.ts";
import { cliJson } from "../../support/cli.ts";

/** What is reported of each type, by its name. */
function compare(exports, header) {
  return withExports(exports, async (path, folder) => {
    folder.write("types.h", header);
    const { types } = await cliJson("layout", path, "--against", folder.file("types.h"));
    return Object.fromEntries(types.map((type) => [type.name, type]));
  });
}

const findingsOf = ({ findings }) =>
  findings.map(({ kind, field, message }) => `${kind} ${field}: ${message.split(". ")[0]}`);

Deno.test("--against finds a type by the best spelling of its name", async () => {
  /** A name, the types that the header defines, and the one that is taken. */
  const NAMES = [
    ["ZStream", ["z_stream", "struct ZStream"], "struct ZStream"],
    ["myHTTPRow", ["my_http_row_t", "union my_http_row"], "union my_http_row"],
    ["Vec3D_x", ["vec3_d_x_t"], "vec3_d_x_t"],
    ["both", ["struct both", "both"], "both"],
    ["struct tagged", ["tagged", "struct tagged"], "struct tagged"],
    ["union Other", ["struct Other", "Other_t"], undefined],
    ["9 a\n", ["x9_a_"], "x9_a_"],
    ["a struct b", ["a_struct_b"], "a_struct_b"],
  ];
  const define = (type) =>
    type.includes(" ") ? `${type} { unsigned n; };` : `typedef struct { unsigned n; } ${type};`;
  const found = await compare(
    { ...NAMES.map(([name]) => t.struct({ n: t.u32 }, { name })), Alias: t.array(t.u32, 1) },
    NAMES.flatMap(([, defined]) => defined.map(define)).join("\n"),
  );
  for (const [name, , headerType] of NAMES) {
    const expected = [headerType, headerType ? "same" : "missing"];
    assert.deepEqual([found[name].headerType, found[name].status], expected, name);
  }
  assert.equal(found.Alias.status, "unchecked");
});

Deno.test("an enum's constants have its name before them, or else most are there bare", async () => {
  const Level = t.enum({ Low: -3, VeryHigh: 0, IOError: 3 }, { name: "LogLevel" });
  const absent = (name) => `unchecked ${name}: the header has no such constant`;
  for (
    const [constants, ...expected] of [
      ["LOG_LEVEL_LOW = -3, LOG_LEVEL_VERY_HIGH = 0, LOG_LEVEL_IO_ERROR = 3, LOW = 9"],
      ["LOW = -3, VERY_HIGH = 0, LOG_LEVEL_IO_ERROR = 9", absent("IOError")],
      ["LOG_LEVEL_LOW = -3, VERY_HIGH = 9", absent("VeryHigh"), absent("IOError")],
      [
        "LOW = -3, VERY_HIGH = 0 };\n#define IO_ERROR 0x8000000000000001u\nenum { UNUSED",
        "difference IOError: 3 here, but 9223372036854775809 in the header, as IO_ERROR",
      ],
    ]
  ) {
    const header = `struct Row { int level; }; enum { ${constants} };`;
    const { LogLevel } = await compare({ Row: t.struct({ level: Level }) }, header);
    assert.deepEqual(findingsOf(LogLevel), expected, constants);
  }
});

Deno.test("only padding and an enum's own parts may be absent, and bytes stand for anything", async () => {
  const Event = t.enum({ Key: { code: t.u32, extra: t.u32 }, Move: { x: t.f32 }, Quit: {} });
  const Row = t.struct({
    nextIn: t.u32,
    _pad: t.u32,
    raw: t.array(t.u8, 8),
    handle: t.usize,
    event: Event,
    lost: t.u32,
  });
  const found = await compare(
    { Row },
    `struct Row { unsigned next_in, gap; double raw; void *handle;
      struct { int kind; struct { float code; int other; } Key; } event; unsigned last; };`,
  );
  const lacks = (kind, field) => `${kind} ${field}: the header has no such field`;
  assert.deepEqual(findingsOf(found.Row), [
    lacks("unchecked", "_pad"),
    lacks("unchecked", "event.tag"),
    "difference event.Key.code: u32 here, but a float in the header",
    lacks("unchecked", "event.Key.extra"),
    lacks("unchecked", "event.Move"),
    lacks("difference", "lost"),
  ]);
});

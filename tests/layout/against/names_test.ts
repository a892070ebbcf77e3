// Which of a header's types and constants `--against` takes a name to stand for.
import assert from "node:assert/strict";
import fc from "fast-check";
import { t } from "../../../mod.ts";
import { asyncProperty } from "../../support/property.ts";
import { withExports } from "../modules.ts";
import { oneOf } from "../../cli/command_line_support.ts";
import { compare, difference, NO_VALUES, noConstant, statusOf } from "./stand_in.ts";

/** A name, and its spellings in C, best first. `%` is a letter that tells the types apart. */
const NAMES = [
  ["row_%", "row_%"],
  ["ZStream%", "ZStream%", "z_stream%"],
  ["myHTTPRow%", "myHTTPRow%", "my_http_row%"],
  ["Vec3D_%", "Vec3D_%", "vec3_d_%"],
  ["INT_%_MAX", "INT_%_MAX", "INT_%_MAX_", "int_%_max"],
  ["9 %\n", "x9_%_"],
  ["% struct b", "%_struct_b"],
];
const KEYWORDS = ["", "struct ", "union ", "enum "];
/** Each takes four bytes. Only a record can have a `name`, or be `missing`. */
const KINDS = {
  struct: (name) => t.struct({ n: t.u32 }, { name }),
  union: (name) => t.union({ n: t.u32 }, { name }),
  enum: (name) => t.enum(["Only"], { name }),
  alias: () => t.array(t.u32, 1),
};

const type = fc.record({
  kind: oneOf(...Object.keys(KINDS)),
  names: oneOf(...NAMES),
  namedBy: oneOf("export", "option", "second export"),
  keyword: oneOf("", ...KEYWORDS),
  defined: fc.array(fc.nat(), { maxLength: 2 }),
  isHeld: fc.boolean(),
});

const FIELD = { start: 0, width: 32, holds: "other" };
const fourBytes = (members) => ({ size: 4, align: 4, members: new Map(members) });
const byName = (types) => types.toSorted((a, b) => a.name < b.name ? -1 : 1);

asyncProperty("--against finds a type by the best spelling of its name", 40, [
  fc.noBias(fc.array(type, { minLength: 1, maxLength: 4 })),
], async (described) => {
  const [exports, types, expected] = [{}, new Map(), []];
  for (const [at, { kind, names, defined, isHeld, ...how }] of described.entries()) {
    const letter = "wxyz"[at];
    const [own, ...stems] = names.map((name) => name.replace("%", letter));
    const namedBy = kind === "alias" ? "export" : how.namedBy;
    const keyword = namedBy === "option" ? how.keyword : "";
    const name = namedBy === "second export" ? `First${letter}` : keyword + own;
    const descriptor = KINDS[kind](namedBy === "export" ? undefined : name);
    exports[namedBy === "option" ? `Other${letter}` : own] = descriptor;

    const all = [...stems, ...stems.map((stem) => `${stem}_t`)]
      .flatMap((stem) => KEYWORDS.map((keyword) => [keyword, stem]));
    const inHeader = defined.map((pick) => all[pick % all.length]);
    for (const words of inHeader) types.set(words.join(""), fourBytes([["n", FIELD]]));
    const headerType = all.filter((words) => inHeader.includes(words))
      .find(([its, stem]) => !keyword || (its === keyword && stems.includes(stem)))?.join("");

    // What is compared inside another type is not missed.
    const isInside = isHeld && kind !== "alias";
    if (isInside) {
      const holder = `Holder${letter}`;
      exports[holder] = t.struct({ held: descriptor });
      const held = { ...FIELD, members: new Map([["n", FIELD]]) };
      types.set(holder, fourBytes(kind === "union" ? held.members : [["held", held]]));
      expected.push({ name: holder, headerType: holder, status: "same", findings: [] });
    }
    if (headerType) {
      const findings = kind === "enum" ? [noConstant("Only")] : [];
      expected.push({ name, headerType, status: "same", findings });
    } else if (!isInside) {
      const status = /struct|union/.test(kind) ? "missing" : "unchecked";
      expected.push({ name, status, findings: [] });
    } else if (kind === "enum") expected.push({ name, status: "unchecked", findings: [NO_VALUES] });
  }
  const found = await withExports(exports, (path) => compare(path, { types }));
  assert.deepEqual(byName(found.types), byName(expected));
  // Questions share a run, so the count depends on the types' depth alone.
  assert.ok(found.runs <= 12, `${found.runs} runs of the compiler`);
});

/** A variant's name, and that of its constant. */
const VARIANTS = [["Low", "LOW"], ["VeryHigh", "VERY_HIGH"], ["IOError", "IO_ERROR"], ["x1", "X1"]];
const constant = oneOf(undefined, undefined, "right", "right", "right", -7n, 2n ** 63n + 1n);
const constants = fc.array(constant, { minLength: 4, maxLength: 4 });

asyncProperty("an enum's constants have its name before them, or else most are there bare", 50, [
  fc.noBias(fc.shuffledSubarray(VARIANTS, { minLength: 1 })),
  constants,
  constants,
  oneOf("LogLevel", "enum log_level", undefined),
], async (variants, prefixed, bare, name) => {
  const values = Object.fromEntries(variants.map(([variant], at) => [variant, 3 * at - 3]));
  const [withPrefix, without] = [["LOG_LEVEL_", prefixed], ["", bare]].map(([prefix, given]) =>
    variants.map(([variant, inC], at) =>
      given[at] && [prefix + inC, given[at] === "right" ? BigInt(values[variant]) : given[at]]
    )
  );
  const count = (list) => list.filter(Boolean).length;
  const known = name ? withPrefix : [];
  const isBare = count(without) > Math.max(count(known), variants.length / 2);
  const chosen = isBare ? without : known;
  const findings = variants.flatMap(([variant], at) => {
    if (!chosen[at]) return [noConstant(variant)];
    const [inC, value] = chosen[at];
    const isRight = value === BigInt(values[variant]);
    return isRight ? [] : [difference(variant, values[variant], value, `, as ${inC}`)];
  });

  const level = t.enum(values, { name });
  const row = fourBytes([["first", FIELD], ["second", FIELD]]);
  const header = {
    types: new Map([["Row", row]]),
    constants: new Map([...withPrefix, ...without].filter(Boolean)),
  };
  const Row = t.union({ first: level, second: level });
  const { types } = await withExports({ Row }, (path) => compare(path, header));
  const result = count(chosen) > 0
    ? { status: statusOf(findings), findings }
    : { status: "unchecked", findings: [NO_VALUES] };
  assert.deepEqual(types.slice(1), [{ name: name ?? "Row.first", ...result }]);
});

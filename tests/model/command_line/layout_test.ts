// What the layout command prints for random types, against the interpreter's layouts. Whether a
// compiler takes the declarations is for the integration tests.
import assert from "node:assert/strict";
import fc from "fast-check";
import { layout, stagesLayout, tagType, WORD } from "../../reference/layout.ts";
import {
  discriminant,
  evolving,
  FIELD_NAMES,
  fieldTypes,
  isPlain,
  reachesKind,
  VARIANT_NAMES,
} from "../../reference/types.ts";
import { cli, cliJson } from "../../cli/support.ts";
import { folderOf } from "../../migrate/support.ts";
import { asyncProperty, weighted } from "../../support/property.ts";
import { assertMentions } from "../../support/wording.ts";
import { Descriptors } from "../descriptors.ts";
import { typeArbitrary } from "../type_arbitraries.ts";
import { counted } from "./support.ts";

const target = fc.constantFrom("native64", "wasm32");
const anyType = fc.noBias(weighted([2, typeArbitrary()], [1, typeArbitrary({ cOnly: true })]));
const types = fc.array(anyType, { minLength: 12, maxLength: 12 });

/** Calls `use` with a module that exports the types as T0, T1..., and two of them as stages. */
async function withModule(types, use) {
  const made = new Descriptors();
  const steps = made.stagesOf(evolving("evolveBox", types.slice(0, 2), 0));
  globalThis.exported = [...types.map((type) => made.of(type)), steps];
  const names = [...types.keys().map((at) => `T${at}`), "MySteps"];
  using folder = folderOf({ "types.js": `export const [${names}] = globalThis.exported;` });
  return await use(folder.file("types.js"));
}

/** For each variant or overlay of a record, its label and its fields as [name, offset, bits]. */
function fillingsOf(type, target) {
  const { offsets } = layout(type, target);
  const bitsOf = (field) => field.width ?? 8 * layout(field, target).size;
  const fields = (tag) =>
    fieldTypes(type, tag).map((
      field,
      at,
    ) => [FIELD_NAMES[at], offsets?.[tag][at] ?? 0, bitsOf(field)]);
  if (type.kind === "struct") return [[undefined, fields(0)]];
  if (type.kind === "union") return fields(0).map((field) => [field[0], [field]]);
  return type.variants.map((_, tag) => [
    `${VARIANT_NAMES[tag]} = ${discriminant(type, tag)}`,
    [["tag", 0, bitsOf(tagType(type))], ...fields(tag)],
  ]);
}

const isRecord = ({ kind, bigEndian }) => ["struct", "union", "enum"].includes(kind) && !bigEndian;

/** One mark for each byte, as the rows above a map promise. */
function marksOf(spans, size) {
  const letters = "abcdefghijklmnopqrstuvwxyz".split("");
  const marks = Array(size).fill("");
  for (const { kind, offset, size } of spans) {
    const mark = kind === "field" ? letters.shift() : { padding: ".", unused: "-" }[kind];
    for (let at = offset; at < offset + size; at++) marks[at] = marks[at] ? "+" : mark;
  }
  assert.ok(!marks.includes(""), "A byte belongs to nothing");
  return marks.join("");
}

function checkText(text, { name, kind, type, size, align, fillings }) {
  const [heading, ...lines] = text.split("\n").map((line) => line.trim().replace(/ +/g, " "));
  const spans = fillings.flatMap(({ spans }) => spans);
  const padding = spans.reduce((sum, it) => sum + (it.kind === "padding" ? it.size : 0), 0);
  const isBare = kind === "enum" && spans.length === fillings.length;
  const title = kind === "alias" ? `type ${name} = ${type}` : `${kind} ${name}`;
  const more = isBare
    ? `, as ${spans[0].type}`
    : kind === "struct" && padding
    ? `, ${padding} of padding`
    : "";
  assert.equal(heading, `${title}: ${counted(size, "byte")}, aligned to ${align}${more}`);
  if (isBare) return assert.deepEqual(lines, fillings.map(({ label }) => label));
  if (spans.length > 0) assert.equal(lines.shift(), "offset size field type");
  for (const { label, spans } of fillings) {
    if (label) assert.equal(lines.shift(), label);
    for (const { kind, offset, size, bit, bits, name = `(${kind})`, type = "" } of spans) {
      const place = bits ? `${offset}:${bit} ${counted(bits, "bit")}` : `${offset} ${size}`;
      assert.equal(lines.shift().slice(2), `${place} ${name} ${type}`.trim());
    }
    let map = "";
    while (map.length < size) {
      const line = lines.shift();
      const [, repeats] = /^\((\d+) more such rows\)$/.exec(line) ?? [];
      if (!repeats) {
        assert.match(line, RegExp(`^${map ? "" : "map "}${map.length}( \\S{1,8}){1,4}$`));
      }
      map += repeats ? map.slice(-32).repeat(repeats) : line.replace(/^(map )?\d+| /g, "");
    }
    assert.equal(map, marksOf(spans, size));
  }
  assert.deepEqual(lines, []);
}

asyncProperty("the tables show every field, gap and byte where the interpreter has it", 20, [
  types,
  target,
], (types, target) =>
  withModule(types, async (path) => {
    const { types: sections } = await cliJson("layout", path, "--target", target);
    const sectionOf = (name) => sections.find((it) => it.name === name);
    for (const [at, type] of types.entries()) {
      const { size, align, kind, fillings } = sectionOf(`T${at}`);
      const { offsets: _, ...expected } = layout(type, target);
      assert.deepEqual({ size, align }, expected);
      if (kind === "alias" || type.kind === "resource") continue;
      const fieldsIn = (spans) =>
        spans.filter(({ kind }) => kind === "field")
          .map((
            { name, offset, size, bit = 0, bits },
          ) => [name, offset + bit / 8, bits ?? 8 * size]);
      assert.equal(kind, type.kind);
      const found = fillings.map(({ label, spans }) => [label, fieldsIn(spans)]);
      assert.deepEqual(found, fillingsOf(type, target));
    }
    const { size, align, fillings } = sectionOf("MySteps");
    assert.deepEqual({ size, align }, stagesLayout(types.slice(0, 2), target));
    for (const [at, { label }] of fillings.entries()) {
      assertMentions(
        label,
        `stage ${at}: `,
        `, ${layout(types[at], target).size} of ${size} bytes`,
      );
    }
    const [first, ...texts] = (await cli("layout", path, "--target", target)).out.split("\n\n");
    assert.deepEqual([first, texts.length], [`Target: ${target}`, sections.length]);
    for (const [at, section] of sections.entries()) checkText(texts[at], section);
  }));

const IDENTIFIERS = ["a", "b", "length", "it_s_d_", "e", "f"];

/** The offset of each field that has one, as [variant, identifier, offset]. */
function offsetsOf(type, target) {
  return fillingsOf(type, target).flatMap(([, fields], tag) =>
    fields.slice(type.variants ? 1 : 0).flatMap(([name, offset]) => {
      const at = FIELD_NAMES.indexOf(name);
      const { width } = fieldTypes(type, type.variants ? tag : 0)[at];
      return width ? [] : [[type.variants && VARIANT_NAMES[tag], IDENTIFIERS[at], offset]];
    })
  );
}

const CLAIMS = {
  c: {
    word: (size) => `_Static_assert(sizeof(void *) == ${size}, `,
    layout: (name, size, align) =>
      `(sizeof(${name}) == ${size} && _Alignof(${name}) == ${align}, "`,
    offset: (name, variant, field, at) =>
      `(offsetof(${name}, ${variant ? `${variant}.` : ""}${field}) == ${at}, "`,
    constant: (name, value) => `static const size_t ${name} = ${value};`,
  },
  rust: {
    word: (size) => `assert_layout!(usize, size ${size}, align ${size});`,
    layout: (name, size, align) => `assert_layout!(${name}, size ${size}, align ${align});`,
    offset: (name, variant, field, at) =>
      RegExp(
        `assert_offset!\\(${name}, ${
          variant ? `${variant} = -?\\d+\\w+, ` : ""
        }${field}, ${at}\\);`,
      ),
    constant: (name, value) => `pub const ${name}: usize = ${value};`,
  },
};

asyncProperty("emitted declarations assert the interpreter's layouts", 30, [
  types,
  target,
  fc.constantFrom("c", "rust"),
], (types, target, language) =>
  withModule(types, async (path) => {
    const { source } = await cliJson("layout", path, "--target", target, "--emit", language);
    const claims = CLAIMS[language];
    const has = (claim) =>
      assert.ok(claim.test?.(source) ?? source.includes(claim), `${claim} is missing`);
    has(`--emit ${language} --target ${target}. Do not edit.`);
    has(claims.word(WORD[target]));
    const block = stagesLayout(types.slice(0, 2), target);
    has(claims.constant("MY_STEPS_SIZE", block.size));
    has(claims.constant("MY_STEPS_ALIGN", block.align));
    for (const [at, type] of types.entries()) {
      const [name, { size, align }] = [`T${at}`, layout(type, target)];
      has(claims.layout(name, size, align));
      if (!isRecord(type) || !RegExp(`(struct|union|enum) ${name} \\{`).test(source)) continue;
      for (const field of offsetsOf(type, target)) has(claims.offset(name, ...field));
      if (language !== "rust" || reachesKind(type, "union", "any", "host", "ref")) continue;
      const [, derived = ""] = RegExp(`derive\\((.*)\\)]\n.*\npub \\w+ ${name} `).exec(source) ??
        [];
      if (isPlain(type)) assert.equal(derived, "Clone, Copy, Debug, PartialEq");
    }
  }));

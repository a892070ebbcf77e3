// Stands in for a C compiler, with a header that is plain data. It knows only the few expressions
// that the command needs, and fails on any other. tests/integration/foreign has the real compilers.
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { Compiler } from "../../../src/cli/layout/against/compiler.ts";
import { cliWith } from "../../cli/support.ts";
import { WORD } from "../../reference/layout.ts";
import { counted, replaced } from "../../cli/command_line_support.ts";

const NAME = String.raw`[A-Za-z_]\w*`;
const TYPE = `((?:(?:struct|union|enum) )?${NAME})`;
const PATH = String.raw`(${NAME}(?:\.${NAME}|\[0\])*)`;
/** In a form, T is a type, P a path, V the value at a path in a type, and N a name. */
const PARTS = { T: TYPE, P: PATH, V: String.raw`\(\(${TYPE} \*\)0\)->${PATH}`, N: `(${NAME})` };
const patternOf = (form) =>
  RegExp(`^${form.replace(/[^\w ]/g, "\\$&").replace(/\b[TPVN]\b/g, (part) => PARTS[part])}$`);

/** What `__builtin_classify_type` gives. */
const CLASSES = { signed: 1, unsigned: 1, char: 1, pointer: 5, array: 5, float: 8, other: 12 };

/** Each gets the header and the form's parts, and gives `undefined` for what does not compile. */
const EXPRESSIONS = Object.entries({
  "sizeof(void *)": ({ word }) => word,
  "sizeof(*(T *)0)": ({ types }, type) => types.get(type)?.size,
  "_Alignof(T)": ({ types }, type) => types.get(type)?.align,
  "__builtin_offsetof(T, P)": ofField((it) => it.isBitfield ? undefined : it.start / 8),
  "sizeof(V)": ofField((it) => it.isBitfield || it.isFlexible ? undefined : it.width / 8),
  "__builtin_classify_type(V)": ofField((it) => CLASSES[it.holds]),
  "__builtin_types_compatible_p(__typeof__(V), __typeof__(&*V))": ofField((it) =>
    ({ pointer: 1, array: 0 })[it.holds]
  ),
  "__builtin_types_compatible_p(__typeof__(V), char)": ofField((it) => it.holds === "char"),
  "(__typeof__(V))-1 < 0": ofField((it) => ({ signed: 1, char: 1, unsigned: 0 })[it.holds]),
  "(N) | 0": ({ constants }, name) => constants.get(name),
  "(N) < 0": ({ constants }, name) => constants.has(name) ? constants.get(name) < 0 : undefined,
}).map(([form, value]) => [patternOf(form), value]);

const ALL_BITS_SET = patternOf(".P = -1");
const PROBE = RegExp(
  String.raw`^const void \*\w+\(void\) \{ typedef struct \{ char e_mark\[(\d+)\]; ` +
    String.raw`unsigned long long e_head\[3\]; __typeof__\(([^)]+)\) e_value; \} e_record; ` +
    String.raw`static const e_record e_probe = \{ "([^"]+)", \{ (\d+), ` +
    String.raw`__builtin_offsetof\(e_record, e_value\), sizeof\(\2\) \}, \{ (.+) \} \}; ` +
    String.raw`return &e_probe; \}$`,
);

/** A field has `start` and `width` in bits, from the outermost type. An element is named `0`. */
function ofField(read) {
  return ({ types }, type, path) => {
    const field = path.match(/\w+/g).reduce((it, name) => it?.members?.get(name), types.get(type));
    return field && read(field);
  };
}

function words(values) {
  return Buffer.from(BigInt64Array.from(values, BigInt).buffer);
}

function maskOf({ start, width }) {
  const mask = Buffer.alloc(Math.ceil((start + width) / 8) + 2);
  for (let bit = start; bit < start + width; bit++) mask[bit >> 3] |= 1 << bit % 8;
  return mask;
}

function constantOf(header, type, initializer) {
  const [, path] = ALL_BITS_SET.exec(initializer) ?? [];
  if (path) return ofField(maskOf)(header, type, path);
  // At the commas outside a call.
  const values = initializer.split(/, (?=\(|_Alignof|__builtin)/).map((text) => {
    const [pattern, value] = EXPRESSIONS.find(([it]) => it.test(text)) ?? assert.fail(text);
    return value(header, ...pattern.exec(text).slice(1));
  });
  assert.equal(type, `long long[${values.length}]`);
  return values.includes(undefined) ? undefined : words(values);
}

function compile(header, source) {
  const [directive, first, ...lines] = source.split("\n");
  const [, file] = /^#line 1 "(.+)"$/.exec(directive);
  assert.match(first, /^typedef int \w+;$/);
  assert.equal(lines.pop(), "");
  const errors = [];
  const constants = lines.map((line, at) => {
    const [, length, type, mark, index, initializer] = PROBE.exec(line) ?? assert.fail(line);
    assert.equal(Number(length), mark.length);
    const value = constantOf(header, type, initializer);
    if (!value) return errors.push(`${file}:${at + 2}:9: error: no such thing`);
    const head = words([index, mark.length + 32, value.length]);
    return Buffer.concat([Buffer.from(mark), head, Buffer.alloc(8), value]);
  });
  if (errors.length === 0) return { object: Buffer.concat(constants.reverse()) };
  return { errors: [`${file}:1:1: note: did you forget an #include?`, ...errors].join("\n") };
}

/** Runs a command line while `answer(source)` does the compiling, and counts its `runs`. */
export async function cliCompiling(answer, args, variables = {}) {
  let runs = 0;
  using _ = replaced(Compiler.prototype, { compile: (source) => (runs++, answer(source)) });
  return { ...await cliWith(variables, ...args), runs };
}

/** `types` and `constants` are maps by C's spelling. */
export function compilerOf({ types = new Map(), constants = new Map() }, target) {
  const [header, results] = [{ types, constants, word: WORD[target] }, new Map()];
  return (source) =>
    results.get(source) ?? results.set(source, compile(header, source)).get(source);
}

const shown = (text) => text.replaceAll("\n", "\\u{a}");

/** One line for a type, and for one that is the same also its warnings and what is unchecked. */
function linesOf({ name, headerType = name, status, findings }) {
  const about = ({ field, message }) => `${field ? `${name}.${field}` : name}: ${message}`;
  const { difference, warning = [], unchecked } = Object.groupBy(findings, ({ kind }) => kind);
  if (status === "differs") return [[status, about(difference[0])]];
  if (status !== "same") {
    return [[status, about(findings[0] ?? { message: "the header defines no such type" })]];
  }
  const fields = unchecked?.map(({ field }) => field).join(", ");
  return [
    [status, headerType === name ? name : `${name} (${headerType})`],
    ...warning.map((finding) => ["warning", about(finding)]),
    ...fields ? [["unchecked", `${name}: the header has no ${fields}`]] : [],
  ];
}

/** Compares a module with a header, and checks the text and the exit code against the JSON. */
export async function compare(path, header, target = "native64") {
  const args = ["layout", path, "--against", "a.h, b.h", "--target", target, "--cc", "my-cc -O"];
  const compiler = compilerOf(header, target);
  const run = (...more) => cliCompiling(compiler, [...args, ...more]);
  const { code, out, runs } = await run("--json");
  const { types, ...rest } = JSON.parse(out);
  assert.deepEqual(rest, { target, headers: ["a.h", "b.h"], compiler: "my-cc -O" });

  const [same, differs, missing] = ["same", "differs", "missing"]
    .map((wanted) => types.filter(({ status }) => status === wanted).length);
  assert.equal(code, same > 0 && differs === 0 && missing === 0 ? 0 : 1);
  const lines = (await run()).out.split("\n");
  if (out.includes(noConstant().message)) {
    assert.match(
      lines.pop(),
      /^Where C spells an enum's constants otherwise, use their whole names/,
    );
  }
  if (missing > 0 || same + differs === 0) {
    assert.match(lines.pop(), /^Give a type its name in C, .* list every header, .* --against /);
  }
  assert.deepEqual(lines, [
    ...types.flatMap(linesOf).map(([label, text]) => `${label.padEnd(9)}  ${shown(text)}`),
    `Compared ${counted(same + differs, "type")} with a.h, b.h on ${target}: ` +
    `${differs} different, ${missing} missing.`,
  ]);
  return { types, runs };
}

export function difference(field, here, there, more = "") {
  const message = `${here} here, but ${there} in the header${more}`;
  return { kind: "difference", ...field && { field }, message };
}

export const statusOf = (findings) =>
  findings.some(({ kind }) => kind === "difference") ? "differs" : "same";

export const NO_VALUES = {
  kind: "unchecked",
  message:
    "the header has no constants for this enum's values. Give it their prefix as its name, " +
    'as in t.enum(variants, { name: "level" }) for LEVEL_LOW',
};

export const noConstant = (field) => (
  { kind: "unchecked", field, message: "the header has no such constant" }
);

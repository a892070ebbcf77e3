// The tables and byte maps of the layout command, against the interpreter's layouts.
import assert from "node:assert/strict";
import fc from "fast-check";
import { cli, cliJson, counted } from "../support/cli.ts";
import { layout, stagesLayout, WORD } from "../reference/layout.ts";
import { array, discriminant, isPointer, leaf, struct } from "../reference/types.ts";
import { asyncProperty } from "../support/property.ts";
import { anyTarget, modules, withTypes } from "./modules.ts";
import { isDeclared, isErased, isRecord, membersOf, notation } from "./named_types.ts";
import { reachedFrom, seen, tagOf } from "./named_types.ts";

const field = (name, type, offset, size) => ({ kind: "field", offset, size, name, type });

function spanOf({ name, type, offset }, target) {
  if (!type.width) return field(name, notation(type), offset, layout(type, target).size);
  const [first, end] = [Math.floor(offset), Math.ceil(offset + type.width / 8)];
  const place = { bit: 8 * (offset - first), bits: type.width };
  return { ...field(name, notation(type), first, end - first), ...place };
}

/** Each way that a type's bytes are filled, as [fields, label]. */
function waysOf(type, target) {
  const [word, { size, offsets }] = [WORD[target], layout(type, target)];
  const fields = (tag) => membersOf(type, target, tag).map((member) => spanOf(member, target));
  const lone = (name, type, offset = 0) => spanOf({ name, type, offset }, target);
  if (type.kind === "struct") return [[fields()]];
  if (type.kind === "union") return fields().map((span) => [[span], span.name]);
  if (isDeclared(type)) {
    const tag = lone("tag", tagOf(type));
    return type.variantNames
      .map((name, at) => [[tag, ...fields(at)], `${name} = ${discriminant(type, at)}`]);
  }
  if (type.kind === "option") {
    if (isPointer(type.inner)) return waysOf(type.inner, target);
    const tag = lone("tag", leaf("u8"));
    return [[[tag], "None = 0"], [[tag, lone("value", type.inner, offsets[1][0])], "Some = 1"]];
  }
  if (!isPointer(type) && type.kind !== "ref") return [[[lone("value", type)]]];
  const words = ["address", isErased(type) ? "id" : "length", "capacity"].slice(0, size / word);
  return [[words.map((name, at) => field(name, "usize", at * word, word))]];
}

function fillingsOf(type, target) {
  return waysOf(type, target).map(([fields, label]) => {
    const ends = [0, ...fields.map(({ offset, size }) => offset + size)];
    const spans = ends.flatMap((offset, at) => {
      const size = (fields[at]?.offset ?? layout(type, target).size) - offset;
      return [...size > 0 ? [{ kind: "padding", offset, size }] : [], ...fields.slice(at, at + 1)];
    });
    return label === undefined ? { spans } : { label, spans };
  });
}

function stagesSection({ name, roots }, target) {
  const types = roots.map(([, type]) => seen(type));
  const block = stagesLayout(types, target);
  const fillings = types.map((type, at) => {
    const [{ size }, ways] = [layout(type, target), fillingsOf(type, target)];
    const spans = ways.length === 1 ? ways[0].spans : [field("value", notation(type), 0, size)];
    if (size < block.size) spans.push({ kind: "unused", offset: size, size: block.size - size });
    return { label: `stage ${at}: ${notation(type)}, ${size} of ${block.size} bytes`, spans };
  });
  return { name, kind: "stages", ...block, fillings };
}

function sectionsOf({ roots, steps }, target) {
  const section = (name, kind, type, more) => {
    const { size, align } = layout(type, target);
    return { name, kind, size, align, ...more };
  };
  const records = reachedFrom(...[...roots, ...steps?.roots ?? []].map(([, type]) => type))
    .filter(isRecord).map((type) => ({ ...type, bigEndian: false }))
    .map((type) => section(type.label, type.kind, type, { fillings: fillingsOf(type, target) }));
  const aliases = roots.map(([name, type]) => [name, seen(type)])
    .filter(([name, type]) => !isDeclared(type) || type.label !== name)
    .map(([name, type]) =>
      section(name, "alias", type, {
        type: notation(type),
        fillings: isDeclared(type) ? [] : fillingsOf(type, target),
      })
    );
  return [...records, ...aliases, ...steps ? [stagesSection(steps, target)] : []];
}

const LETTERS = [97, 65].flatMap((a) => Array.from({ length: 26 }, (_, at) => a + at))
  .map((code) => String.fromCharCode(code));
const shown = (text) =>
  text.replace(/[\n\u202e\u2028\u2029]/g, (it) => `\\u{${it.charCodeAt(0).toString(16)}}`);

/** The rows of a filling's table, each as its five cells. */
function rowsOf(spans) {
  let fields = 0;
  return spans.map(({ kind, offset, size, bit, bits, name = `(${kind})`, type = "" }) => [
    kind === "field" ? LETTERS[fields++ % 52] : { padding: ".", unused: "-" }[kind],
    ...bits ? [`${offset}:${bit}`, counted(bits, "bit")] : [`${offset}`, `${size}`],
    shown(name),
    shown(type),
  ]);
}

/** Rows of 32 marks. Of three or more that lie wholly in one span, only the first is shown. */
function mapOf(spans, size, width) {
  const [marks, rows] = [Array(size), rowsOf(spans)];
  for (const [at, { offset, size }] of spans.entries()) {
    for (let byte = offset; byte < offset + size; byte++) {
      marks[byte] = marks[byte] ? "+" : rows[at][0];
    }
  }
  const lines = [];
  for (let start = 0; start < size; start += 32) {
    const groups = marks.slice(start, start + 32).join("").match(/.{1,8}/g).join(" ");
    lines.push(`${start === 0 ? "map" : "   "}${`${start}`.padStart(width)}  ${groups}`);
    const span = spans.find(({ offset, size }) => offset <= start && start + 96 <= offset + size);
    if (!span) continue;
    const more = Math.floor((span.offset + span.size - start) / 32) - 1;
    lines.push(`${" ".repeat(3 + width)}  (${more} more such rows)`);
    start += 32 * more;
  }
  return lines;
}

function textOf({ name, kind, type, size, align, fillings }) {
  const spans = fillings.flatMap(({ spans }) => spans);
  const title = shown(kind === "alias" ? `type ${name} = ${type}` : `${kind} ${name}`);
  let heading = `${title}: ${counted(size, "byte")}, aligned to ${align}`;
  if (kind === "enum" && spans.length === fillings.length) {
    return [`${heading}, as ${spans[0].type}`, ...fillings.map(({ label }) => shown(label))];
  }
  const padding = spans.reduce((sum, it) => sum + (it.kind === "padding" ? it.size : 0), 0);
  if (kind === "struct" && padding > 0) heading += `, ${padding} of padding`;

  const top = ["", "offset", "size", "field", "type"];
  const rows = [top, ...fillings.flatMap(({ spans }) => rowsOf(spans))];
  const widths = top.map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  const line = (cells) =>
    cells.map((cell, at) => cell[at < 3 ? "padStart" : "padEnd"](widths[at])).join("  ").trimEnd();
  return [
    heading,
    ...spans.length > 0 ? [`  ${line(top)}`] : [],
    ...fillings.flatMap(({ label, spans }) => [
      ...label === undefined ? [] : [shown(label)],
      ...[...rowsOf(spans).map(line), ...mapOf(spans, size, widths[1])].map((it) => `  ${it}`),
    ]),
  ];
}

/** More fields than there are letters, and fields of several rows. */
const large = fc.oneof(
  fc.array(fc.constantFrom("u8", "u16").map(leaf), { minLength: 50, maxLength: 60 }),
  fc.array(fc.nat(40).map((n) => array(leaf("u32"), n)), { minLength: 2, maxLength: 4 }),
).map((fields) => struct(fields));

const canonical = (value) =>
  JSON.stringify(
    value,
    (_, it) => it?.constructor === Object ? Object.fromEntries(Object.entries(it).sort()) : it,
  );

asyncProperty("the tables show every type, field, gap and byte as the interpreter has it", 20, [
  modules(large),
  anyTarget,
], (module, target) =>
  withTypes(module.exports, async (path) => {
    const args = ["layout", path, ...target === "wasm32" ? ["--target", target] : []];
    const { types, ...rest } = await cliJson(...args);
    assert.deepEqual(rest, { exit: 0, target });
    assert.deepEqual(types.map(canonical).sort(), sectionsOf(module, target).map(canonical).sort());
    const texts = types.map((section) => textOf(section).join("\n  "));
    assert.equal((await cli(...args)).out, [`Target: ${target}`, ...texts].join("\n\n"));
  }));

// The names of types, and the text of boxes.
import assert from "node:assert/strict";
import { inspect } from "node:util";
import fc from "fast-check";
import { Box, Heap, t, TracingAllocator } from "../../mod.ts";
import { Descriptors } from "../model/descriptors.ts";
import { subjects } from "../model/samples.ts";
import { testEach } from "../model/tables.ts";
import { typeArbitrary } from "../model/type_arbitraries.ts";
import {
  FIELD_NAMES,
  fieldTypes,
  isCString,
  isPointer,
  isSequence,
  reaches,
  reachesKind,
  VARIANT_NAMES,
} from "../reference/types.ts";
import { nodesOf, plain, show, unionField } from "../reference/values.ts";
import { property } from "../support/property.ts";
import { assertMentions, thrownBy } from "../support/wording.ts";

const LEAF_NAMES = { unit: "()", ptr: "*mut c_void", cstr: "CStr", any: "dyn Any", host: "Host" };
const WRAPPER_NAMES = { box: "Box", option: "Option", resource: "Resource" };

function nameOf(type) {
  const { kind, inner } = type;
  if (type.bigEndian) return `BigEndian<${nameOf({ ...type, bigEndian: false })}>`;
  if (type.fields) return `${kind} { ${FIELD_NAMES.slice(0, type.fields.length).join(", ")} }`;
  if (type.variants) return `enum { ${VARIANT_NAMES.slice(0, type.variants.length).join(", ")} }`;
  if (kind in WRAPPER_NAMES) return `${WRAPPER_NAMES[kind]}<${nameOf(inner)}>`;
  if (kind === "array") return `[${nameOf(inner)}; ${type.length}]`;
  if (kind === "slice") return `[${nameOf(inner)}]`;
  if (kind === "chars") return `${type.terminated ? "" : "unterminated "}char[${type.size}]`;
  if (kind === "vec") return `Vec<${nameOf(inner.inner)}>`;
  if (type.growable) return "GrowableString";
  if (kind === "string") return isCString(type) ? "CString" : "String";
  return LEAF_NAMES[kind] ?? kind;
}

property("a type's name is Rust's", 150, [fc.noBias(typeArbitrary({ growable: true }))], (type) => {
  const descriptor = new Descriptors().of(type);
  const { name } = descriptor;
  assert.equal(inspect(descriptor), `Type(${name})`);
  if (!reachesKind(type, "evolveBox", "ref")) assert.equal(name, nameOf(type));
  assert.doesNotMatch(name, /^$|<>|undefined/);
});

function leafText(data) {
  if (Array.isArray(data)) return `[${data.map(leafText).join(", ")}]`;
  if (typeof data === "string") return JSON.stringify(data);
  return typeof data === "bigint" ? `${data}n` : show(data);
}

function textOf(value) {
  const { type, parts, tag, data } = value;
  const record = (texts) => `{ ${texts.map((it, at) => `${FIELD_NAMES[at]}: ${it}`).join(", ")} }`;
  if (type.kind === "union") {
    return record(fieldTypes(type).map((field) => leafText(unionField(field, data))));
  }
  if ("data" in value || (type.bare && (type.width || type.bigEndian))) {
    return leafText(plain(value));
  }
  const texts = parts.map(textOf);
  if (isSequence(type)) return `[${texts.join(", ")}]`;
  if (type.kind === "struct") return texts.length > 0 ? record(texts) : "{}";
  if (type.kind === "enum") return VARIANT_NAMES[tag] + (parts[0] ? ` ${record(texts)}` : "");
  return texts[0] ?? "null";
}

const depthOf = ({ parts }) => 1 + Math.max(0, ...parts.map(depthOf));

property("a box shows its value, its type, and what ended it", 50, [subjects()], (subject) => {
  const { type, descriptor, next } = subject();
  const { value, input } = next();
  fc.pre(depthOf(value) <= 8);
  const allocator = new TracingAllocator(new Heap());
  const box = Box.new(descriptor, input, allocator);
  const label = `Box<${descriptor.name}>`;
  assert.equal(inspect(box, { breakLength: Infinity }), `${label}(${textOf(value)})`);
  const bare = typeof box.value === "string" || typeof box.value === "bigint";
  assert.equal(String(box), bare ? String(box.value) : textOf(value));

  const { live } = allocator;
  const lines = live.map(({ type, size, address }) =>
    `\n  ${type}, ${size} bytes at 0x${address.toString(16)}`
  );
  const total = live.reduce((sum, { size }) => sum + size, 0);
  const heading = `${live.length} block${live.length > 1 ? "s" : ""} not freed, ${total} bytes:`;
  assert.equal(allocator.leakReport(), live.length > 0 ? heading + lines.join("") : "");
  if (total > 0) assert.equal(live.at(-1).type, descriptor.name);
  if (reaches(type, isPointer) && nodesOf(value).length > 0) {
    assertMentions(thrownBy(() => box.toBytes()).message, "toBytes()", "not plain data");
  }

  box.drop();
  for (const text of [inspect(box), String(box)]) {
    assert.equal(text, `${label}(consumed by drop())`);
  }
});

const List = t.struct({ id: t.u8, next: t.option(t.box(t.lazy(() => List))) }, { name: "List" });
const listOf = (length, id) => length === 0 ? null : { id, next: listOf(length - 1, id) };

testEach("long and deep values are cut short, and say so", [
  [100, 101],
  [8, 9, 24, 25],
], (length, depth) => {
  using bytes = Box.new(t.slice(t.u8), Array(length).fill(1));
  const more = length > 100 ? `, … ${length - 100} more` : "";
  assert.equal(String(bytes), `[${Array(Math.min(length, 100)).fill(1).join(", ")}${more}]`);

  using list = Box.new(List, listOf(depth, 1));
  const [shown, end] = depth > 8 ? [8, "List { … }"] : [depth, "null"];
  assert.equal(String(list), "List { id: 1, next: ".repeat(shown) + end + " }".repeat(shown));

  const broken = Array(depth - 2).fill().reduce((next) => ({ id: 1, next }), { id: -1 });
  const path = depth > 24
    ? `List${".next".repeat(11)}…(${depth - 24} more)…${".next".repeat(11)}.id`
    : `List${".next".repeat(depth - 2)}.id`;
  assertMentions(thrownBy(() => Box.new(List, broken)).message, `Cannot write ${path}: -1`);
});

Deno.test("a box and its view print alike, and as JSON", () => {
  const User = t.struct({ id: t.u64, tags: t.box(t.slice(t.string)) }, { name: "User" });
  const user = Box.new(User, { id: 2n ** 63n, tags: ["a"] });
  const text = 'User { id: 9223372036854775808n, tags: ["a"] }';
  const json = '{"id":"9223372036854775808","tags":["a"]}';
  const view = user.value;
  assert.deepEqual([inspect(user), Deno.inspect(user)], Array(2).fill(`Box<User>(${text})`));
  assert.deepEqual([`${user}`, `${view}`, inspect(view)], [text, text, text]);
  assert.deepEqual([JSON.stringify(user), JSON.stringify(view)], [json, json]);
  user.drop();
  assert.match(inspect(view), /consumed by drop\(\)/);
});

/** Each wraps a type, a value and their text. Those that are no box count as a level. */
const LEVELS = {
  struct: (T, x, text) => [t.struct({ x: T }), { x }, `{ x: ${text} }`, "{ … }"],
  enum: (T, x, text) => [t.enum({ A: { x: T } }), { tag: "A", x }, `A { x: ${text} }`, "A { … }"],
  array: (T, x, text) => [t.array(T, 1), [x], `[${text}]`, "[…]"],
  slice: (T, x, text) => [t.box(t.slice(T)), [x], `[${text}]`, "[…]"],
};

property("text goes eight levels deep, and a box around a level is not one", 40, [
  fc.array(fc.tuple(fc.constantFrom(...Object.keys(LEVELS)), fc.boolean()), {
    minLength: 7,
    maxLength: 10,
  }),
], (levels) => {
  let [type, value, text] = [t.u8, 7, "7"];
  for (const [depth, [name, isBoxed]] of [...levels.entries()].reverse()) {
    const [outer, holding, whole, cut] = LEVELS[name](type, value, text);
    const inBox = isBoxed && name !== "slice";
    [type, value, text] = [inBox ? t.box(outer) : outer, holding, depth < 8 ? whole : cut];
  }
  using box = Box.new(type, value);
  assert.equal(String(box), text);
});

testEach("a chain of bare boxes is followed for sixteen links", [[16, 17]], (length) => {
  const byte = 7;
  using box = Box.new(Array(length).fill().reduce(t.box, t.u8), byte);
  assert.equal(String(box), length > 16 ? "…" : String(byte));
});

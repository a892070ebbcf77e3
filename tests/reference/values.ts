// A value is an immutable tree: { type, parts, tag?, data?, block? }. A leaf has `data`, an enum or
// option has a `tag`, and a pointer has one part and, once it is allocated, a `block`.
//
// A literal is how a program spells a value: text for a leaf, a list of parts, { tag, parts },
// { field, bits } for a union, { handle } to move a handle in, { copyOf, path } for a view of
// plain data, or { misfit } for a bad value.
import { remembered } from "./remembered.ts";
import {
  discriminant,
  FIELD_NAMES,
  fieldTypes,
  isBigInt,
  isFloat,
  isInteger,
  isPointer,
  isText,
  partType,
  SCALARS,
  VARIANT_NAMES,
} from "./types.ts";

export const node = (type, parts, tag) => ({ type, parts, tag });
export const atom = (type, data) => ({ type, parts: [], data });
const encoder = new TextEncoder();
export const utf8 = (text) => Array.from(encoder.encode(text));

export function parseLeaf(type, text) {
  if (isBigInt(type)) return BigInt(text);
  if (isInteger(type) || isFloat(type)) return Number(text);
  if (type.kind === "ref") return Number(text) || null;
  if (type.kind === "bool") return text === "true";
  if (type.kind === "host") return { host: text };
  return type.kind === "unit" ? undefined : text;
}

/** A union is one little-endian integer. Its fields are unsigned integers and arrays of them. */
export function unionField(type, bits) {
  if (type.kind === "array") {
    const width = BigInt(8 * SCALARS[type.inner.kind]);
    const element = (_, index) => unionField(type.inner, bits >> (width * BigInt(index)));
    return Array.from({ length: type.length }, element);
  }
  return parseLeaf(type, String(BigInt.asUintN(type.width ?? 8 * SCALARS[type.kind], bits)));
}

export function named(fields) {
  const record = {};
  fields.forEach((field, index) => record[FIELD_NAMES[index]] = field);
  return record;
}

/** Joins parts, already in their JavaScript form, into the JavaScript form of the whole. */
export function assemble(type, parts, tag) {
  switch (type.kind) {
    case "struct":
      return named(parts);
    case "enum":
      return type.bare ? VARIANT_NAMES[tag] : { tag: VARIANT_NAMES[tag], ...named(parts) };
    case "array":
    case "slice":
      return parts;
    default:
      return parts.length === 0 ? null : parts[0];
  }
}

/** What `read()` gives. */
export function plain(value) {
  const { type, parts, tag, data } = value;
  if (type.kind === "union") return named(type.fields.map((field) => unionField(field, data)));
  return "data" in value ? data : assemble(type, parts.map(plain), tag);
}

/** Plain data as text, which unlike JSON tells apart -0, NaN and undefined. */
export function show(data) {
  if (typeof data === "string") return `"${data}"`;
  if (Array.isArray(data)) return `[${data.map(show).join(",")}]`;
  if (typeof data !== "object" || data === null) return Object.is(data, -0) ? "-0" : String(data);
  return `{${Object.entries(data).map(([key, field]) => `${key}:${show(field)}`).join(",")}}`;
}

export const showValue = remembered((value) => show(plain(value)));

/** Every node, each before its parts. */
export function nodesOf(value) {
  return [value, ...value.parts.flatMap(nodesOf)];
}

export function withoutBlocks(value) {
  return { ...value, block: undefined, parts: value.parts.map(withoutBlocks) };
}

/** A path is a list of { index, tag }. It leads nowhere if another variant is in the way. */
export function valueAt(value, path) {
  return path.reduce((at, { index, tag }) => at?.tag === tag ? at?.parts[index] : undefined, value);
}

export function withValueAt(value, [step, ...rest], replacement) {
  if (!step) return replacement;
  const part = withValueAt(value.parts[step.index], rest, replacement);
  return { ...value, parts: value.parts.with(step.index, part) };
}

/** Rust's derived `partial_cmp`: -1, 0, 1, or undefined where a NaN decides. */
export function compare(a, b) {
  if (a.tag !== b.tag) return order(discriminant(a.type, a.tag), discriminant(b.type, b.tag));
  if (isText(a.type) || a.type.kind === "char" || a.type.kind === "chars") {
    return orderLists(utf8(a.data), utf8(b.data), order);
  }
  if (a.type.kind === "union") return orderLists(lowBytes(a.data), lowBytes(b.data), order);
  return "data" in a ? order(a.data, b.data) : orderLists(a.parts, b.parts, compare);
}

const order = (a, b) => a < b ? -1 : a > b ? 1 : a === b ? 0 : undefined;
const lowBytes = (bits) => unionField({ kind: "array", inner: { kind: "u8" }, length: 64 }, bits);

function orderLists(a, b, orderItems) {
  for (let index = 0; index < Math.min(a.length, b.length); index++) {
    const outcome = orderItems(a[index], b[index]);
    if (outcome !== 0) return outcome;
  }
  return order(a.length, b.length);
}

/** The value that all-zero bytes stand for, or undefined if they stand for none. */
export function zeroOf(type) {
  return blank(type, () => undefined, zeroOf, type.values?.indexOf(0));
}

/** Rust's `Default`, or undefined for a type without one. */
export function defaultOf(type) {
  return blank(type, () => whole(type, [defaultOf(partType(type))]), defaultOf);
}

function whole(type, parts, tag) {
  return parts.includes(undefined) ? undefined : node(type, parts, tag);
}

function blank(type, pointer, blankOf, tag = 0) {
  if (isPointer(type)) return pointer();
  switch (type.kind) {
    case "struct":
      return whole(type, fieldTypes(type).map(blankOf));
    case "enum":
      return tag < 0 ? undefined : whole(type, fieldTypes(type, tag).map(blankOf), tag);
    case "array":
      return whole(type, Array.from({ length: type.length }, () => blankOf(type.inner)));
    case "resource":
      return whole(type, [blankOf(type.inner)]);
    case "option":
      return node(type, [], 0);
    case "slice":
      return node(type, []);
    case "union":
      return atom(type, 0n);
    case "host":
    case "any":
      return undefined;
    case "char":
      return atom(type, "\0");
    case "chars":
      return atom(type, "");
    default:
      return atom(type, parseLeaf(type, isText(type) ? "" : "0"));
  }
}

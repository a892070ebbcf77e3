// The types of the program language, as plain data. Fields and variants are known by position.
import { remembered } from "./remembered.ts";

/** Bytes of each scalar. A word is as wide as the target's pointer. */
export const SCALARS = {
  u8: 1,
  u16: 2,
  u32: 4,
  u64: 8,
  u128: 16,
  usize: "word",
  i8: 1,
  i16: 2,
  i32: 4,
  i64: 8,
  i128: 16,
  isize: "word",
  f32: 4,
  f64: 8,
  bool: 1,
  char: 4,
  unit: 0,
  ptr: "word",
};

// One name looks like a built-in and one needs quoting, since names reach generated code.
export const FIELD_NAMES = ["a", "b", "length", `it's "d"`, "e", "f"];
export const VARIANT_NAMES = ["A", "B", "C", "D"];

export const leaf = (kind) => ({ kind });
export const box = (inner) => ({ kind: "box", inner });
export const slice = (inner) => ({ kind: "slice", inner });
export const vec = (element) => ({ kind: "vec", inner: slice(element) });
export const array = (inner, length) => ({ kind: "array", inner, length });
export const option = (inner) => ({ kind: "option", inner });
export const struct = (fields, options = {}) => ({ kind: "struct", fields, ...options });
export const resource = (inner, cloneable) => ({ kind: "resource", inner, cloneable });
export const evolving = (kind, stages, position) => ({ kind, stages, position });
export const STRING = { kind: "string", inner: leaf("str") };
export const GROWABLE_STRING = { ...STRING, growable: true };
export const CSTRING = { kind: "string", inner: leaf("cstr") };
/** Its value is an address, so what it points `to` is no part of it. */
export const ref = (to) => ({ kind: "ref", to });
export const chars = (size, terminated) => ({ kind: "chars", size, terminated });
// These two change only where a value's bits lie, so they are traits of a number or a bare enum.
export const bigEndian = (type) => ({ ...type, bigEndian: true });
export const bits = (type, width) => ({ ...type, width });
/** Only a record's list of fields holds this. The field's value has the inner type. */
export const aligned = (inner, align) => ({ kind: "aligned", inner, align });
export const TRACER = resource(leaf("u32"), true);

const among = (...kinds) => (type) => kinds.includes(type.kind);
export const isPointer = among("box", "string", "evolveBox", "evolveSlice", "vec");
export const isText = among("str", "cstr");
export const isUnsized = among("slice", "str", "cstr", "any");
export const isSequence = among("array", "slice");
export const isBigInt = among("u64", "i64", "u128", "i128");
export const isFloat = among("f32", "f64");
export const isInteger = (type) => /^([ui](\d+|size)|ptr)$/.test(type.kind);

/** Whether it has a capacity, which is the size of its block. */
export const isGrowable = (type) => type.kind === "vec" || type.growable === true;
export const isCString = (type) => type.kind === "string" && type.inner.kind === "cstr";

/** The number that stands for variant `tag` in memory. */
export const discriminant = (type, tag) => type.values?.[tag] ?? tag;

/** What a field's type is outside its record. */
export function standalone(type) {
  if (type.kind === "aligned") return type.inner;
  return type.width === undefined ? type : { ...type, width: undefined };
}

/** The types that `type` is written in terms of. A recursive type's `self` is a leaf here. */
export function children(type) {
  return type.fields ?? type.variants?.flat() ?? type.stages ?? (type.inner ? [type.inner] : []);
}

export function reaches(type, matches) {
  return matches(type) || children(type).some((child) => reaches(child, matches));
}

export function reachesKind(type, ...kinds) {
  return reaches(type, among(...kinds));
}

export const isPlain = remembered((type) =>
  !reaches(type, (part) => isPointer(part) || among("resource", "host", "any")(part))
);

export function isCloneable(type) {
  if (type.stages) return isCloneable(partType(type));
  return type.kind !== "host" && type.cloneable !== false && children(type).every(isCloneable);
}

/** The type of part `index` of a value of `type` that holds variant `tag`. */
export function partType(type, index = 0, tag = 0) {
  if (type.kind === "evolveBox") return type.stages[type.position];
  if (type.kind === "evolveSlice") return slice(type.stages[type.position]);
  const declared = type.inner ?? (type.fields ?? type.variants[tag])[index];
  const part = declared.kind === "aligned" ? declared.inner : declared;
  return type.recursive ? tieKnot(part, type) : part;
}

function tieKnot(part, whole) {
  if (part.kind === "self") return whole;
  return among("box", "vec", "option", "slice")(part)
    ? { ...part, inner: tieKnot(part.inner, whole) }
    : part;
}

export function fieldTypes(type, tag = 0) {
  return (type.fields ?? type.variants[tag]).map((_, index) => partType(type, index, tag));
}

/** A readable name. Two types are the same exactly when their names are. */
export const describe = remembered((type) =>
  (type.bigEndian ? "big-endian " : "") + spell(type) + (type.width ? `:${type.width}` : "")
);

export function sameType(a, b) {
  return describe(a) === describe(b);
}

function spell(type) {
  const list = (types) => types.map(describe).join(", ");
  switch (type.kind) {
    case "struct":
    case "union": {
      const packed = type.packed ? ` packed(${type.packed})` : "";
      const align = type.align ? ` align(${type.align})` : "";
      return `${type.kind}${packed}${align} {${list(type.fields)}}`;
    }
    case "enum": {
      const variants = type.variants.map((fields, tag) =>
        VARIANT_NAMES[tag] + (type.bare ? "" : `(${list(fields)})`) +
        (type.values ? ` = ${type.values[tag]}` : "")
      );
      return `enum repr(${type.repr}) {${variants.join(", ")}}`;
    }
    case "string":
      return isCString(type) ? "cstring" : type.growable ? "growableString" : "string";
    case "ref":
      return `ref<${describe(type.to)}>`;
    case "chars":
      return `${type.terminated ? "" : "unterminated "}chars(${type.size})`;
    case "aligned":
      return `aligned(${type.align}) ${describe(type.inner)}`;
    case "array":
      return `[${describe(type.inner)}; ${type.length}]`;
    case "slice":
      return `[${describe(type.inner)}]`;
    case "box":
    case "vec":
    case "option":
      return `${type.kind}<${describe(type.inner)}>`;
    case "resource":
      return `${type.cloneable ? "resource" : "unique"}<${describe(type.inner)}>`;
    case "evolveBox":
    case "evolveSlice":
      return `${type.kind}<${list(type.stages)} @${type.position}>`;
    default:
      return type.kind;
  }
}

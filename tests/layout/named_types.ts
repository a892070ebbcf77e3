// The interpreter's types with names of their own, and what the docs say other languages call them.
// A record has `names`, with a list for each variant, and an enum has `variantNames`. `given` is the
// option `name`. A type that holds itself is a cycle of objects.
import { stages, t } from "../../mod.ts";
import { layout, tagType } from "../reference/layout.ts";
import { isCString, isPointer, leaf, partType } from "../reference/types.ts";

export const isRecord = ({ kind }) => ["struct", "union", "enum"].includes(kind);
/** Whether it is written as its name. */
export const isDeclared = (type) => isRecord(type) && !type.bigEndian;
export const isErased = ({ kind, inner }) => kind === "box" && /^(host|any)$/.test(inner.kind);
export const hasFields = (type) => type.variants.some((fields) => fields.length > 0);

/** The type as other languages see it, with no destructor. */
export const seen = (type) => /^(resource|aligned)$/.test(type.kind) ? seen(type.inner) : type;

/** The fields of a record, or of one variant. A bitfield's offset has its bit as eighths. */
export function membersOf(type, target, tag = 0) {
  const { offsets } = layout(type, target);
  return (type.fields ?? type.variants[tag]).map((field, at) => ({
    name: type.names[tag][at],
    type: seen(field),
    offset: offsets?.[tag][at] ?? 0,
    isRaised: layout(field, target).align > layout(seen(field), target).align,
  }));
}

/** The types that a type holds or points to. */
export function partsOf(type) {
  if (type.stages) return [partType(type)];
  return type.fields ?? type.variants?.flat() ?? [type.inner ?? type.to ?? []].flat();
}

export function reachedFrom(...types) {
  const found = new Set(types);
  for (const type of found) for (const part of partsOf(type)) found.add(part);
  return [...found];
}

/** C's own tag is an `int` if the values allow it. */
export function tagOf({ repr, values = [] }) {
  if (repr !== "C") return tagType({ repr });
  return leaf(values.some((value) => value >= 2 ** 31) ? "u32" : "i32");
}

/** The number that a bitfield or a big-endian value is stored as. */
export function numberOf(type) {
  return (type.kind !== "enum" ? type : type.width ? tagType(type) : tagOf(type)).kind;
}

const LEAVES = { unit: "()", ptr: "*mut c_void", host: "usize", cstr: "CStr" };

/** A type in Rust's notation. */
export function notation(outer, nameOf = ({ label }) => label) {
  const type = seen(outer);
  const part = () => notation(partsOf(type)[0], nameOf);
  if (type.bigEndian) return `BigEndian<${numberOf(type)}>`;
  if (isRecord(type)) return nameOf(type);
  if (isErased(type)) return "Erased";
  if (isCString(type)) return "NonNull<c_char>";
  return {
    array: () => `[${part()}; ${type.length}]`,
    slice: () => `[${part()}]`,
    chars: () => `[c_char; ${type.size}]`,
    box: () => `Box<${part()}>`,
    vec: () => `FfiVec<${notation(type.inner.inner, nameOf)}>`,
    string: () => type.growable ? "FfiString" : "Box<str>",
    evolveBox: () => `NonNull<${part()}>`,
    ref: () => `*mut ${type.to.kind === "cstr" ? "c_char" : part()}`,
    option: () => `${isPointer(type.inner) ? "Option" : "Optional"}<${part()}>`,
  }[type.kind]?.() ?? LEAVES[type.kind] ?? type.kind;
}

const descriptors = new WeakMap();
const zipped = (keys, values) => Object.fromEntries(keys.map((key, at) => [key, values[at]]));

/** The library's descriptor. */
export function descriptorOf(type) {
  if (!descriptors.has(type)) {
    descriptors.set(type, t.lazy(() => descriptors.get(type)));
    const built = build(type);
    descriptors.set(type, type.width ? t.bits(built, type.width) : built);
    if (type.bigEndian) descriptors.set(type, t.bigEndian(built));
  }
  return descriptors.get(type);
}

function build(type) {
  const { kind, given: name, packed, align, repr, variantNames } = type;
  const inner = () => descriptorOf(type.inner);
  const fields = (types, tag = 0) => zipped(type.names[tag], types.map(descriptorOf));
  switch (kind) {
    case "struct":
      return t.struct(fields(type.fields), { name, packed, align });
    case "union":
      return t.union(fields(type.fields), { name });
    case "enum": {
      const values = type.values && zipped(variantNames, type.values);
      if (type.bare) return t.enum(values ?? variantNames, { name, repr });
      return t.enum(zipped(variantNames, type.variants.map(fields)), { name, repr, values });
    }
    case "array":
    case "aligned":
      return t[kind](inner(), type.length ?? align);
    case "box":
    case "slice":
    case "option":
      return t[kind](inner());
    case "ref":
      return t.ref(descriptorOf(type.to));
    case "chars":
      return t.chars(type.size, { terminated: type.terminated });
    case "string":
      return isCString(type) ? t.cstring : type.growable ? t.growableString : t.string;
    case "vec":
      return t.vec(descriptorOf(type.inner.inner));
    case "stages":
      return stages(...type.stages.map(descriptorOf));
    case "evolveBox":
      return t.evolveBox(stages(...type.stages.map(descriptorOf)), type.position);
    case "resource":
      return t.resource(inner(), { drop() {} });
    case "host":
      return t.host();
    default:
      return t[kind];
  }
}

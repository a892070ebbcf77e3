// The description of docs/reference/record-format.md, with none of the library's code.
import { layout, tagType } from "./layout.ts";
import {
  discriminant,
  FIELD_NAMES,
  isCString,
  isPointer,
  partType,
  VARIANT_NAMES,
} from "./types.ts";

const TARGET = "native64";

/** Unlike the layout's own tag, C's is signed unless a value needs the top bit. */
function tagOf(type) {
  if (type.repr !== "C") return tagType(type).kind;
  return type.values?.some((value) => value >= 2 ** 31) ? "u32" : "i32";
}

/**
 * What is stored of a type, as a tree that has a type wherever the format has an id. Where a type
 * holds itself, the tree has "self".
 */
export function descriptionOf(type) {
  const { kind, inner, width } = type;
  if (width) {
    const signed = (kind === "enum" ? tagType(type).kind : kind).startsWith("i");
    return { form: "bits", of: descriptionOf({ ...type, width: undefined }), width, signed };
  }
  if (type.bigEndian) {
    return { form: "bigEndian", of: descriptionOf({ ...type, bigEndian: undefined }) };
  }
  switch (kind) {
    case "struct":
    case "union": {
      const { packed, align } = type;
      return { form: kind, packed, align, size: sizeOf(type), fields: fieldsOf(type, type.fields) };
    }
    case "enum": {
      const variants = type.variants.map((fields, tag) => ({
        name: VARIANT_NAMES[tag],
        value: discriminant(type, tag),
        fields: type.bare ? undefined : fieldsOf(type, fields, tag),
      }));
      return { form: kind, repr: type.repr, tag: tagOf(type), size: sizeOf(type), variants };
    }
    case "option": {
      const offset = isPointer(inner) ? 0 : layout(type, TARGET).offsets[1][0];
      return { form: kind, of: descriptionOf(inner), size: sizeOf(type), offset };
    }
    case "array":
      return { form: kind, of: descriptionOf(inner), length: type.length };
    case "slice":
      return { form: kind, of: descriptionOf(inner) };
    case "vec":
      return { form: kind, of: descriptionOf(inner.inner) };
    case "box":
    case "evolveBox":
      return inner?.kind === "str" ? "string" : { form: "box", of: descriptionOf(partType(type)) };
    case "chars":
      return { form: kind, length: type.size, terminated: type.terminated };
    default:
      return isCString(type) ? "cstring" : type.growable ? "growableString" : kind;
  }
}

const sizeOf = (type) => layout(type, TARGET).size;

function fieldsOf(owner, fields, tag = 0) {
  return fields.map((field, index) => {
    const at = layout(owner, TARGET).offsets?.[tag][index] ?? 0;
    const isAligned = field.kind === "aligned";
    return {
      name: FIELD_NAMES[index],
      type: descriptionOf(isAligned ? field.inner : field),
      offset: Math.floor(at),
      shift: field.width && 8 * (at % 1),
      align: isAligned ? field.align : undefined,
    };
  });
}

/** A stored description as the same sort of tree. */
export function unfolded({ root, types }) {
  const isRecord = (id) => ["struct", "enum"].includes(types[id].form);
  const typeAt = (id, around) => {
    if (typeof id === "string") return id;
    return isRecord(id) && around.includes(id) ? "self" : copy(types[id], [...around, id]);
  };
  const copy = (part, around) => {
    if (typeof part !== "object") return part;
    if (Array.isArray(part)) return part.map((item) => copy(item, around));
    const entries = Object.entries(part)
      .map(([key, it]) => [key, (key === "of" || key === "type" ? typeAt : copy)(it, around)]);
    return Object.fromEntries(entries);
  };
  return typeAt(root, []);
}

import type { Codec } from "../../codec/codec.ts";
import { type Descriptor, descriptorOf, sizedDescriptorOf } from "../../codec/descriptor.ts";
import { type Path, pathText } from "../../codec/messages.ts";
import { type Member, shapeOf } from "../../codec/shape.ts";
import type { Target } from "../../layout/target.ts";
import { sliceOf } from "../../types/shared/elements.ts";
import { padded } from "./envelope.ts";
import { rootOf } from "./errors.ts";
import { type FieldSchema, MOST_TYPES, type Schema, type TypeId } from "./schema.ts";
import type { TypeSchema } from "./schema.ts";
import { holdsWord, STORED_TARGET } from "./stored_layout.ts";

/** A type that can be stored, and what is stored of it. */
export interface Described {
  readonly type: Descriptor;
  readonly schema: Schema;
  readonly text: string;
  /** The text as it lies in encoded bytes. */
  readonly bytes: Uint8Array;
  /** The oldest version of the format that has this type. */
  readonly version: number;
}

export const ELEMENTS: Path["key"] = { name: "[]" };

const REFUSED: Readonly<Record<string, string>> = {
  any: "is a t.any, whose type only this process knows. Use a t.enum of the types that it may hold",
  host: "is a t.host, and a JavaScript value means nothing in another process",
  ptr: "is a t.ptr, and an address means nothing in another process: use a t.box, or an index",
  ref: "is a t.ref, and an address means nothing in another process: use a t.box, or an index",
  resource: "is a t.resource, and what its destructor releases means nothing in another process",
};

const described = new WeakMap<Descriptor, Described>();

/** Throws a `TypeError` that names the field, if the type cannot be stored. */
export function describeType(action: string, type: Descriptor): Described {
  if (!described.has(type)) described.set(type, describeAnew(action, type));
  return described.get(type)!;
}

/** What is stored of a set whose records are of this type. */
export function describeRecords(call: string, action: string, type: unknown): Described {
  if (descriptorOf(type, call).recipe.form === "slice") {
    throw new TypeError(`Cannot ${action}: ${call} takes the type of one record, not a t.slice`);
  }
  return describeType(action, sliceOf(sizedDescriptorOf(type, call).resolved));
}

export function recordCodec({ type }: Described, target: Target): Codec {
  return type.children[0].codec(target);
}

/** Numbers types as it meets them, so that neither a cycle nor depth needs recursion. */
function describeAnew(action: string, whole: Descriptor): Described {
  const met = new Map<Descriptor, { id: number; path: Path }>();
  const refusal = (path: Path, reason: string) =>
    new TypeError(`Cannot ${action}: ${pathText(path)} ${reason}`);
  let version = 1;

  function idOf({ resolved: type }: Descriptor, path: Path): TypeId {
    const { form } = type.recipe;
    if (Object.hasOwn(REFUSED, form)) throw refusal(path, REFUSED[form]);
    if (form === "vec" || form === "growableString") version = 2;
    if (form === "str" || form === "cstr" || form === "growableString") return form;
    const shape = type.sized ? shapeOf(type.codec(STORED_TARGET)) : undefined;
    if (shape?.form === "scalar") {
      if (shape.scalar !== "ptr") return shape.scalar === "()" ? "unit" : shape.scalar;
      throw refusal(path, REFUSED.ptr);
    }
    if (shape?.form === "pointer" && shape.pointee.form === "str") return "string";
    if (shape?.form === "pointer" && shape.pointee.form === "cstring") return "cstring";
    if (!met.has(type)) met.set(type, { id: met.size, path });
    if (met.size <= MOST_TYPES) return met.get(type)!.id;
    throw new TypeError(
      `Cannot ${action}: it is made of more than ${MOST_TYPES} types. A t.lazy must give ` +
        "a type that exists already, and not build a new one at each level",
    );
  }

  function describe(type: Descriptor, path: Path): TypeSchema {
    const inner = (at = path) => idOf(type.children[0], at);
    const elements = { parent: path, key: ELEMENTS };
    if (!type.sized) return { form: "slice", of: inner(path.parent ? elements : path) };
    const codec = type.codec(STORED_TARGET);
    const shape = shapeOf(codec);
    const { size } = shape;
    // A type's children are its fields, variant after variant.
    const children = type.children.values();
    const fieldsOf = (members: readonly Member[], parent: Path): FieldSchema[] =>
      members.map(({ name, offset, shape, align }) => ({
        name,
        type: idOf(children.next().value!, { parent, key: name }),
        offset,
        shift: shape.form === "bits" ? shape.shift : undefined,
        align,
      }));

    switch (shape.form) {
      case "struct":
      case "union": {
        const { name, packed, align } = shape.repr;
        const fields = fieldsOf(shape.members, path);
        if (shape.form === "union" && holdsWord(shape)) {
          const reason = "is a union that holds a usize or an isize. Its bytes differ between " +
            "targets, and nothing says which field to convert. Use u32 or u64";
          throw refusal(path, reason);
        }
        return { form: shape.form, name, packed, align, size, fields };
      }
      case "enum": {
        const isBare = codec.kind.viewer === undefined;
        const variants = shape.variants.map(({ name, value, members }) => ({
          name,
          value,
          fields: isBare ? undefined : fieldsOf(members, { parent: path, key: name }),
        }));
        const { name, text: repr } = shape.repr;
        return { form: "enum", name, repr, tag: shape.tag.scalar, size, variants };
      }
      case "option":
        return { form: "option", of: inner(), size, offset: shape.offset };
      case "nullable":
        return { form: "option", of: inner(), size, offset: 0 };
      case "array":
        return { form: "array", of: inner(elements), length: shape.length };
      case "vec":
        return { form: "vec", of: inner(elements) };
      case "pointer":
        return { form: "box", of: inner() };
      case "bigEndian":
        return { form: "bigEndian", of: inner() };
      case "bits":
        return { form: "bits", of: inner(), width: shape.width, signed: shape.signed };
      case "chars":
        return { form: "chars", length: shape.length, terminated: shape.terminated };
      default:
        throw refusal(path, `is a ${type.name}, for which the format has no place`);
    }
  }

  const root = idOf(whole, rootOf(whole));
  const schema = { root, types: Array.from(met, ([type, { path }]) => describe(type, path)) };
  const text = JSON.stringify(schema);
  return { type: whole, schema, text, bytes: padded(text), version };
}

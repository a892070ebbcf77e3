import { descriptorOf } from "../../codec/descriptor.ts";
import type { SizedType, Type } from "../../codec/type.ts";
import * as t from "../../t.ts";
import type { EnumRepr } from "../../types/shared/tag.ts";
import { type Described, describeType } from "./describe_type.ts";
import { checkStoredType, readSchema } from "./difference.ts";
import { damaged } from "./errors.ts";
import type { FieldSchema, Schema, TypeId, TypeSchema } from "./schema.ts";

/** The type that a stored description stands for, where no program is at hand to give it. */
export function rebuildType(action: string, text: string | Uint8Array): Described {
  const schema = readSchema(action, text);
  try {
    const described = describeType(action, descriptorOf(rootType(schema), action));
    checkStoredType(action, text, described);
    return described;
  } catch (cause) {
    throw Object.assign(damaged(action, "it describes a type that cannot exist"), { cause });
  }
}

function rootType({ root, types }: Schema): Type {
  const built = new Map<number, Type | undefined>();
  const sized = (id: TypeId) => typeOf(id) as SizedType;
  /** Built late, since it may be a type that is being built. */
  const late = (id: TypeId) => t.lazy(() => sized(id));
  const needsLazy = (id: TypeId) => typeof id !== "string" && types[id].form !== "slice";
  const field = ({ type, align }: FieldSchema) =>
    align === undefined ? sized(type) : t.aligned(sized(type), align);
  const fieldsOf = (fields: readonly FieldSchema[]) =>
    Object.fromEntries(fields.map((it) => [it.name, field(it)]));

  function typeOf(id: TypeId): Type {
    if (typeof id === "string") return Reflect.get(t, id);
    if (!built.has(id)) {
      // A type that holds itself with no box between then gets undefined, which `t` refuses.
      built.set(id, undefined);
      built.set(id, build(types[id]));
    }
    return built.get(id)!;
  }

  function build(type: TypeSchema): Type {
    switch (type.form) {
      case "struct": {
        const { name, packed, align } = type;
        return t.struct(fieldsOf(type.fields), { name, packed, align });
      }
      case "union":
        return t.union(fieldsOf(type.fields), { name: type.name });
      case "enum": {
        const { name, variants } = type;
        const isCounted = variants.every(({ value }, index) => value === index);
        const pairs = variants.map(({ name, value }) => [name, value]);
        const values = isCounted ? undefined : Object.fromEntries(pairs);
        const options = { name, repr: type.repr as EnumRepr, values };
        if (!variants[0].fields) return t.enum(variants.map(({ name }) => name), options);
        const lists = variants.map(({ name, fields }) => [name, fieldsOf(fields!)] as const);
        return t.enum(Object.fromEntries(lists), options);
      }
      case "box":
        return t.box(needsLazy(type.of) ? late(type.of) : typeOf(type.of));
      case "slice":
        return t.slice(late(type.of));
      case "vec":
        return t.vec(late(type.of));
      case "option":
        return t.option(sized(type.of));
      case "array":
        return t.array(sized(type.of), type.length);
      case "bigEndian":
        return t.bigEndian(sized(type.of));
      case "bits":
        return t.bits(sized(type.of), type.width);
      case "chars":
        return t.chars(type.length, { terminated: type.terminated });
    }
  }

  return typeOf(root);
}

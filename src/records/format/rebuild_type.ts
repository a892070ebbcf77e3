import { type Descriptor, descriptorOf } from "../../codec/descriptor.ts";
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
    const type: Descriptor = descriptorOf(new Builder(schema).typeOf(schema.root), action);
    const described = describeType(action, type);
    checkStoredType(action, text, described);
    return described;
  } catch (cause) {
    throw Object.assign(damaged(action, "it describes a type that cannot exist"), { cause });
  }
}

class Builder {
  readonly #schema: Schema;
  readonly #built = new Map<number, Type | undefined>();

  constructor(schema: Schema) {
    this.#schema = schema;
  }

  typeOf(id: TypeId): Type {
    if (typeof id === "string") return Reflect.get(t, id);
    if (!this.#built.has(id)) {
      // A type that holds itself with no box between then gets undefined, which `t` refuses.
      this.#built.set(id, undefined);
      this.#built.set(id, this.#build(this.#schema.types[id]));
    }
    return this.#built.get(id)!;
  }

  #sized(id: TypeId): SizedType {
    return this.typeOf(id) as SizedType;
  }

  #build(type: TypeSchema): Type {
    switch (type.form) {
      case "struct": {
        const { name, packed, align } = type;
        return t.struct(this.#fields(type.fields), { name, packed, align });
      }
      case "union":
        return t.union(this.#fields(type.fields), { name: type.name });
      case "enum": {
        const { name, variants } = type;
        const values = Object.fromEntries(variants.map(({ name, value }) => [name, value]));
        const isCounted = variants.every(({ value }, index) => value === index);
        const options = {
          name,
          repr: type.repr as EnumRepr,
          values: isCounted ? undefined : values,
        };
        if (!variants[0].fields) return t.enum(variants.map(({ name }) => name), options);
        const lists = variants.map(({ name, fields }) => [name, this.#fields(fields!)] as const);
        return t.enum(Object.fromEntries(lists), options);
      }
      case "box":
        return t.box(this.#pointee(type.of));
      case "slice":
        return t.slice(t.lazy(() => this.#sized(type.of)));
      case "vec":
        return t.vec(t.lazy(() => this.#sized(type.of)));
      case "option":
        return t.option(this.#sized(type.of));
      case "array":
        return t.array(this.#sized(type.of), type.length);
      case "bigEndian":
        return t.bigEndian(this.#sized(type.of));
      case "bits":
        return t.bits(this.#sized(type.of), type.width);
      case "chars":
        return t.chars(type.length, { terminated: type.terminated });
    }
  }

  /** Built late, since it may be a type that is being built. */
  #pointee(id: TypeId): Type {
    const isAtHand = typeof id === "string" || this.#schema.types[id].form === "slice";
    return isAtHand ? this.typeOf(id) : t.lazy(() => this.#sized(id));
  }

  #fields(fields: readonly FieldSchema[]): Record<string, SizedType> {
    return Object.fromEntries(fields.map(({ name, type, align }) => {
      const inner = this.#sized(type);
      return [name, align === undefined ? inner : t.aligned(inner, align)];
    }));
  }
}

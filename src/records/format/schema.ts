// The description of a type that is stored with its values, as JSON.

/** Values are stored as this target lays them out, whichever one wrote them. */
export const STORED_TARGET = "native64";
export const STORED_WORD = 8;

/** The name of a type without parts, or an index into the schema's `types`. */
export type TypeId = string | number;

export interface FieldSchema {
  readonly name: string;
  readonly type: TypeId;
  readonly offset: number;
  /** The bit at which a bitfield starts. */
  readonly shift?: number;
  readonly align?: number;
}

export interface VariantSchema {
  readonly name: string;
  readonly value: number;
  /** Absent where the enum's value is a bare name. */
  readonly fields?: readonly FieldSchema[];
}

export type TypeSchema =
  | {
    readonly form: "struct" | "union";
    readonly name?: string;
    readonly packed?: number;
    readonly align?: number;
    readonly size: number;
    readonly fields: readonly FieldSchema[];
  }
  | {
    readonly form: "enum";
    readonly name?: string;
    readonly repr: string;
    readonly tag: string;
    readonly size: number;
    readonly variants: readonly VariantSchema[];
  }
  | { readonly form: "option"; readonly of: TypeId; readonly size: number; readonly offset: number }
  | { readonly form: "array"; readonly of: TypeId; readonly length: number }
  | { readonly form: "slice" | "vec" | "box" | "bigEndian"; readonly of: TypeId }
  | { readonly form: "bits"; readonly of: TypeId; readonly width: number; readonly signed: boolean }
  | { readonly form: "chars"; readonly length: number; readonly terminated: boolean };

export interface Schema {
  readonly root: TypeId;
  readonly types: readonly TypeSchema[];
}

/** A `t.lazy` that builds a new type at each call would unfold without end. */
export const MOST_TYPES = 10_000;

const NAMED_TYPE =
  /^([ui](8|16|32|64|128|size)|f32|f64|bool|char|unit|c?str(ing)?|growableString)$/;

type Rule = (value: unknown) => boolean;

const isText: Rule = (value) => typeof value === "string";
const isFlag: Rule = (value) => typeof value === "boolean";
const isCount: Rule = (value) => Number.isSafeInteger(value) && (value as number) >= 0;

function optional(rule: Rule): Rule {
  return (value) => value === undefined || rule(value);
}

function listOf(rule: Rule): Rule {
  return (value) => Array.isArray(value) && value.every(rule);
}

function objectOf(rules: Record<string, Rule>): Rule {
  return (value) =>
    typeof value === "object" && value !== null &&
    Object.keys(value).every((key) => Object.hasOwn(rules, key)) &&
    Object.entries(rules).every(([key, rule]) => rule(Reflect.get(value, key)));
}

function schemaRule(count: number): Rule {
  const of: Rule = (id) =>
    typeof id === "string" ? NAMED_TYPE.test(id) : isCount(id) && (id as number) < count;
  const [form, name, align, size] = [isText, optional(isText), optional(isCount), isCount];
  const fields = listOf(objectOf({ name: isText, type: of, offset: isCount, shift: align, align }));
  const variants = listOf(
    objectOf({ name: isText, value: Number.isSafeInteger, fields: optional(fields) }),
  );
  const forms = new Map(Object.entries({
    struct: objectOf({ form, name, packed: align, align, size, fields }),
    union: objectOf({ form, name, size, fields }),
    enum: objectOf({ form, name, repr: isText, tag: isText, size, variants }),
    option: objectOf({ form, of, size, offset: isCount }),
    array: objectOf({ form, of, length: isCount }),
    slice: objectOf({ form, of }),
    vec: objectOf({ form, of }),
    box: objectOf({ form, of }),
    bigEndian: objectOf({ form, of }),
    bits: objectOf({ form, of, width: isCount, signed: isFlag }),
    chars: objectOf({ form, length: isCount, terminated: isFlag }),
  }));
  const isType: Rule = (type) => forms.get(Object(type).form)?.(type) ?? false;
  return objectOf({ root: of, types: listOf(isType) });
}

/** The schema in a stored text, unless that is not one. */
export function parseSchema(text: string | Uint8Array): Schema | undefined {
  let schema;
  try {
    schema = JSON.parse(
      typeof text === "string" ? text : new TextDecoder("utf-8", { fatal: true }).decode(text),
    );
  } catch {
    return undefined;
  }
  const count = schema?.types?.length;
  return isCount(count) && count <= MOST_TYPES && schemaRule(count)(schema) ? schema : undefined;
}

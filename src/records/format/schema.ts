// The description of a type that is stored with its values, as JSON.

/** The name of a type without parts, or an index into the schema's `types`. */
export type TypeId = string | number;

export type TypeSchema = Passing<ReturnType<typeof typeRules>[number]>;
export type FieldSchema = Extract<TypeSchema, { form: "struct" }>["fields"][number];

export interface Schema {
  readonly root: TypeId;
  readonly types: readonly TypeSchema[];
}

/** A `t.lazy` that builds a new type at each call would unfold without end. */
export const MOST_TYPES = 10_000;

const NAMED_TYPE =
  /^([ui](8|16|32|64|128|size)|f32|f64|bool|char|unit|c?str(ing)?|growableString)$/;

/** A check on parsed JSON. `count` is how many types the schema has. */
type Rule<T> = (value: unknown, count: number) => value is T;
type Passing<R> = R extends Rule<infer T> ? T : never;

const isText = (value: unknown) => typeof value === "string";
const isFlag = (value: unknown) => typeof value === "boolean";
const isInteger = (value: unknown): value is number => Number.isSafeInteger(value);
const isCount = (value: unknown): value is number => isInteger(value) && value >= 0;
const isId = (id: unknown, count: number): id is TypeId =>
  isText(id) ? NAMED_TYPE.test(id) : isCount(id) && id < count;

function oneOf<T extends string>(...texts: T[]): Rule<T> {
  return (value): value is T => texts.includes(value as T);
}

function optional<T>(rule: Rule<T>): Rule<T | undefined> {
  return (value, count) => value === undefined || rule(value, count);
}

function listOf<T>(rule: Rule<T>): Rule<readonly T[]> {
  return (value, count): value is T[] =>
    Array.isArray(value) && value.every((item) => rule(item, count));
}

function objectOf<T>(rules: { [Key in keyof T]: Rule<T[Key]> }): Rule<Readonly<T>> {
  return (value, count): value is T =>
    typeof value === "object" && value !== null &&
    Object.keys(value).every((key) => Object.hasOwn(rules, key)) &&
    Object.entries<Rule<unknown>>(rules).every(([key, rule]) => rule(Object(value)[key], count));
}

/** One rule for each form of type. The TypeScript types above follow from these. */
function typeRules() {
  const [of, name, align, size] = [isId, optional(isText), optional(isCount), isCount];
  const fields = listOf(objectOf({ name: isText, type: of, offset: isCount, shift: align, align }));
  const variants = listOf(objectOf({ name: isText, value: isInteger, fields: optional(fields) }));
  return [
    objectOf({ form: oneOf("struct"), name, packed: align, align, size, fields }),
    objectOf({ form: oneOf("union"), name, size, fields }),
    objectOf({ form: oneOf("enum"), name, repr: isText, tag: isText, size, variants }),
    objectOf({ form: oneOf("option"), of, size, offset: isCount }),
    objectOf({ form: oneOf("array"), of, length: isCount }),
    objectOf({ form: oneOf("slice", "vec", "box", "bigEndian"), of }),
    objectOf({ form: oneOf("bits"), of, width: isCount, signed: isFlag }),
    objectOf({ form: oneOf("chars"), length: isCount, terminated: isFlag }),
  ] as const;
}

/** The schema in a stored text, unless that is not one. */
export function parseSchema(text: string | Uint8Array): Schema | undefined {
  try {
    const schema = JSON.parse(
      typeof text === "string" ? text : new TextDecoder("utf-8", { fatal: true }).decode(text),
    );
    const [rules, count] = [typeRules(), schema.types.length];
    const isType = (type: unknown): type is TypeSchema => rules.some((rule) => rule(type, count));
    const isSchema = objectOf({ root: isId, types: listOf(isType) });
    return count <= MOST_TYPES && isSchema(schema, count) ? schema : undefined;
  } catch {
    return undefined;
  }
}

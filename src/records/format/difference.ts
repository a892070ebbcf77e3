import { type Path, pathText } from "../../codec/messages.ts";
import { type Described, ELEMENTS } from "./describe_type.ts";
import { damaged, rootOf } from "./errors.ts";
import { parseSchema, type Schema, type TypeId, type TypeSchema } from "./schema.ts";

/** Two types that must be one. */
interface Pair {
  readonly stored: TypeId;
  readonly wanted: TypeId;
  readonly path: Path;
}

/** Two answers that must be equal. One about `layout` is a symptom, if anything else differs. */
interface Fact {
  readonly about: string;
  readonly path: Path;
  readonly stored: string;
  readonly wanted: string;
  readonly layout?: boolean;
}

type Findings = Generator<Pair | Fact>;

/** A type, a field or a variant. */
interface Part {
  readonly name?: string;
  readonly type?: TypeId;
  readonly value?: number;
  readonly fields?: readonly Part[];
  readonly variants?: readonly Part[];
}

const SHOWN_DEPTH = 4;
const SHOWN_CHARACTERS = 80;

export function readSchema(action: string, text: string | Uint8Array): Schema {
  const schema = parseSchema(text);
  if (schema !== undefined) return schema;
  throw damaged(action, "the description of its type is not valid");
}

/**
 * Throws a `TypeError` with the first difference, unless `text` describes the wanted type. With
 * `byName`, the stored type may have more fields, in any order and at any offset.
 */
export function checkStoredType(
  action: string,
  text: string | Uint8Array,
  wanted: Described,
  { byName = false, advice = "" } = {},
) {
  const { bytes } = wanted;
  const isSameText = typeof text === "string"
    ? text === wanted.text
    : text.length === bytes.length && text.every((byte, index) => byte === bytes[index]);
  if (isSameText) return;
  const fact = firstDifference(readSchema(action, text), wanted, byName);
  if (fact === undefined) return;
  throw new TypeError(
    `Cannot ${action}: another type is stored. ${fact.about} ${pathText(fact.path)} is ` +
      `${shortened(fact.stored)} in the stored type, and ${shortened(fact.wanted)} in this one` +
      advice,
  );
}

/** Whether `text` describes the wanted type. */
export function isStoredAs(text: string, wanted: Described): boolean {
  const stored = parseSchema(text);
  return stored !== undefined && firstDifference(stored, wanted) === undefined;
}

/** A type's name in messages. */
export function spell(schema: Schema, id: TypeId, depth = SHOWN_DEPTH): string {
  if (typeof id === "string") return id;
  if (depth === 0) return "…";
  const type = schema.types[id];
  const inner = "of" in type ? spell(schema, type.of, depth - 1) : "";
  const name = "name" in type && type.name !== undefined ? ` ${type.name}` : "";
  return outline(type, inner) + name;
}

/** All that tells types apart, but for their parts and their layout. */
function outline(type: TypeSchema | string, inner: string): string {
  if (typeof type === "string") return type;
  switch (type.form) {
    case "array":
      return `array(${inner}, ${type.length})`;
    case "bits":
      return `bits(${inner}, ${type.width})`;
    case "chars":
      return `chars(${type.length}${type.terminated ? "" : ", unterminated"})`;
    default:
      return "of" in type ? `${type.form}(${inner})` : type.form;
  }
}

export function shortened(text: string): string {
  return text.length > SHOWN_CHARACTERS ? `${text.slice(0, SHOWN_CHARACTERS)}…` : text;
}

/**
 * Goes in the order of the declarations. Types that have been paired, also by way of others, are
 * taken as equal. That ends cycles, and two cycles cost their sum and not their product.
 */
function firstDifference(
  stored: Schema,
  { type, schema }: Described,
  byName = false,
): Fact | undefined {
  const pending: (Pair | Fact)[] = [
    { stored: stored.root, wanted: schema.root, path: rootOf(type) },
  ];
  const equal = new Map<string, string>();
  const classOf = (type: string) => {
    let root = type;
    while (equal.has(root)) root = equal.get(root)!;
    if (root !== type) equal.set(type, root);
    return root;
  };
  let symptom: Fact | undefined;
  for (let next = pending.pop(); next !== undefined; next = pending.pop()) {
    if (!("about" in next)) {
      // By name the two sides are not equals, so nothing follows from other pairs.
      const [left, right] = byName
        ? [classOf(`${next.stored} ${next.wanted}`), "paired"]
        : [classOf(`stored ${next.stored}`), classOf(`wanted ${next.wanted}`)];
      if (left === right) continue;
      equal.set(left, right);
      for (const item of [...compare(stored, schema, next, byName)].reverse()) pending.push(item);
    } else if (next.stored !== next.wanted) {
      if (!next.layout) return next;
      symptom ??= next;
    }
  }
  return byName ? undefined : symptom;
}

function* compare(left: Schema, right: Schema, pair: Pair, byName: boolean): Findings {
  const { path } = pair;
  const stored = typeof pair.stored === "string" ? pair.stored : left.types[pair.stored];
  const wanted = typeof pair.wanted === "string" ? pair.wanted : right.types[pair.wanted];
  if (outline(stored, "") !== outline(wanted, "")) {
    const names = { stored: spell(left, pair.stored), wanted: spell(right, pair.wanted) };
    return yield { about: "The type of", path, ...names };
  }
  if (typeof stored === "string" || typeof wanted === "string") return;
  if ("of" in stored && "of" in wanted) {
    const isRun = ["array", "vec"].includes(wanted.form) ||
      (wanted.form === "slice" && path.parent);
    const inside = isRun ? { parent: path, key: ELEMENTS } : path;
    yield { stored: stored.of, wanted: wanted.of, path: inside };
  }
  yield* compareParts(stored as Part, wanted as Part, path, byName);
}

/** `packed`, `align` and `repr` count only through these, so one that moves nothing may change. */
const LAYOUT = {
  tag: "The tag of",
  signed: "The signedness of",
  offset: "The offset of",
  shift: "The first bit of",
  size: "The size of",
};

function* compareParts(a: Part, b: Part, path: Path, byName: boolean): Findings {
  const fact = (about: string, answer: (part: Part) => unknown, layout = false): Fact => (
    { about, path, stored: String(answer(a)), wanted: String(answer(b)), layout }
  );
  if (b.type !== undefined) yield { stored: a.type!, wanted: b.type, path };
  if (b.value !== undefined) {
    yield fact("The variant", ({ fields }) => fields ? "an object with a tag" : "a bare name");
    yield fact("The value of", ({ value }) => value);
  }
  const [noun, wanted = []] = b.variants ? ["Variant", b.variants] : ["Field", b.fields];
  const stored: readonly (Part | undefined)[] = byName && !b.variants
    ? wanted.map(({ name }) => a.fields?.find((field) => field.name === name))
    : a.variants ?? a.fields ?? [];
  if (stored.includes(undefined)) {
    const missing = { parent: path, key: wanted[stored.indexOf(undefined)].name! };
    return yield { about: "The field", path: missing, stored: "absent", wanted: "present" };
  }
  for (let index = 0; index < Math.max(stored.length, wanted.length); index++) {
    const [left, right] = [stored[index], wanted[index]];
    if (left === undefined || left.name !== right?.name) {
      const [stored, wanted] = [left, right].map((part) => JSON.stringify(part?.name) ?? "absent");
      return yield { about: `${noun} ${index + 1} of`, path, stored, wanted };
    }
    yield* compareParts(left, right, { parent: path, key: right.name! }, byName);
  }
  for (const [key, about] of Object.entries(LAYOUT)) {
    yield fact(about, (part) => Reflect.get(part, key), true);
  }
}

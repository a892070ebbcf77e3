import { type Path, pathText } from "../../codec/messages.ts";
import { type Described, ELEMENTS } from "./describe_type.ts";
import { damaged, rootOf } from "./errors.ts";
import {
  type FieldSchema,
  parseSchema,
  type Schema,
  type TypeId,
  type TypeSchema,
  type VariantSchema,
} from "./schema.ts";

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
  const stored = readSchema(action, text);
  const fact = firstDifference(stored, wanted, byName);
  if (fact === undefined) return;
  throw new TypeError(
    `Cannot ${action}: another type is stored. ${fact.about} ${pathText(fact.path)} is ` +
      `${shortened(fact.stored)} in the stored type, and ${shortened(fact.wanted)} in this one` +
      (isSliceOf(stored, wanted) ? ". Many records decode as t.slice(type)" : advice),
  );
}

function isSliceOf(stored: Schema, wanted: Described): boolean {
  const root = stored.types[stored.root as number];
  return root?.form === "slice" && wanted.type.sized &&
    firstDifference({ ...stored, root: root.of }, wanted) === undefined;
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

function* compare(
  left: Schema,
  right: Schema,
  pair: Pair,
  byName: boolean,
): Generator<Pair | Fact> {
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
  if ("fields" in stored && "fields" in wanted) {
    yield* compareFields(stored.fields, wanted.fields, path, byName);
  }
  if ("variants" in stored && "variants" in wanted) {
    yield* compareVariants(stored.variants, wanted.variants, path, byName);
  }
  yield* compareLayouts(stored, wanted, path);
}

/** Compares the names of two lists, and gives each pair of items that have one name. */
function* alongside<Item extends { readonly name: string }>(
  noun: string,
  stored: readonly Item[],
  wanted: readonly Item[],
  path: Path,
  compareItems: (stored: Item, wanted: Item, path: Path) => Iterable<Pair | Fact>,
): Generator<Pair | Fact> {
  const nameOf = (item?: Item) => item === undefined ? "absent" : JSON.stringify(item.name);
  for (let index = 0; index < Math.max(stored.length, wanted.length); index++) {
    const names = { stored: nameOf(stored[index]), wanted: nameOf(wanted[index]) };
    if (names.stored !== names.wanted) {
      return yield { about: `${noun} ${index + 1} of`, path, ...names };
    }
    yield* compareItems(stored[index], wanted[index], { parent: path, key: wanted[index].name });
  }
}

function compareFields(
  left: readonly FieldSchema[],
  right: readonly FieldSchema[],
  owner: Path,
  byName: boolean,
) {
  const namesakes = () => right.flatMap(({ name }) => left.filter((field) => field.name === name));
  const missing = right.find(({ name }) => byName && !left.some((field) => field.name === name));
  if (missing !== undefined) {
    const path = { parent: owner, key: missing.name };
    return [{ about: "The field", path, stored: "absent", wanted: "present" }];
  }
  return alongside("Field", byName ? namesakes() : left, right, owner, (stored, wanted, path) => [
    { stored: stored.type, wanted: wanted.type, path },
    ...compareLayouts(stored, wanted, path),
  ]);
}

function compareVariants(
  left: readonly VariantSchema[],
  right: readonly VariantSchema[],
  owner: Path,
  byName: boolean,
) {
  const styleOf = ({ fields }: VariantSchema) => fields ? "an object with a tag" : "a bare name";
  return alongside("Variant", left, right, owner, (stored, wanted, path) => [
    { about: "The variant", path, stored: styleOf(stored), wanted: styleOf(wanted) },
    { about: "The value of", path, stored: `${stored.value}`, wanted: `${wanted.value}` },
    ...compareFields(stored.fields ?? [], wanted.fields ?? [], path, byName),
  ]);
}

/** `packed`, `align` and `repr` count only through these, so one that moves nothing may change. */
const LAYOUT = {
  tag: "The tag of",
  signed: "The signedness of",
  offset: "The offset of",
  shift: "The first bit of",
  size: "The size of",
};

function compareLayouts(stored: object, wanted: object, path: Path): Fact[] {
  return Object.entries(LAYOUT).map(([key, about]) => ({
    about,
    path,
    stored: String(Reflect.get(stored, key)),
    wanted: String(Reflect.get(wanted, key)),
    layout: true,
  }));
}

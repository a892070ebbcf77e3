import { type Path, pathText } from "../../codec/messages.ts";
import { type Walk, walk } from "../../engine/walk.ts";
import { type Described, ELEMENTS } from "./describe_type.ts";
import { damaged, rootOf } from "./errors.ts";
import { parseSchema, type Schema, type TypeId, type TypeSchema } from "./schema.ts";

/** A type, a field or a variant. */
interface Part {
  readonly name?: string;
  readonly type?: TypeId;
  readonly value?: number;
  readonly fields?: readonly Part[];
  readonly variants?: readonly Part[];
}

/** `packed`, `align` and `repr` count only through these, so one that moves nothing may change. */
const LAYOUT = {
  tag: "The tag of",
  signed: "The signedness of",
  offset: "The offset of",
  shift: "The first bit of",
  size: "The size of",
};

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
  const difference = firstDifference(stored, wanted, byName);
  if (difference === undefined) return;
  const remedy = isSliceOf(stored, wanted) ? ". Many records decode as t.slice(type)" : advice;
  throw new TypeError(`Cannot ${action}: another type is stored. ${difference}${remedy}`);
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

function differs(about: string, path: Path, stored: unknown, wanted: unknown): string | undefined {
  if (stored === wanted) return undefined;
  return `${about} ${pathText(path)} is ${shortened(String(stored))} in the stored type, and ` +
    `${shortened(String(wanted))} in this one`;
}

/** Goes in the order of the declarations. A layout is only a symptom, if anything else differs. */
function firstDifference(stored: Schema, wanted: Described, byName = false): string | undefined {
  const { type, schema } = wanted;
  const equal = new Map<string, string>();
  let cause: string | undefined, symptom: string | undefined;

  function classOf(type: string): string {
    let root = type;
    while (equal.has(root)) root = equal.get(root)!;
    if (root !== type) equal.set(type, root);
    return root;
  }

  /**
   * Types that have been paired, also by way of others, are taken as equal. That ends cycles, and
   * two cycles cost their sum and not their product. By name, nothing follows from other pairs.
   */
  function* compareTypes(left: TypeId, right: TypeId, path: Path): Walk {
    const [one, other] = byName
      ? [classOf(`${left} ${right}`), "paired"]
      : [classOf(`stored ${left}`), classOf(`wanted ${right}`)];
    if (one === other || cause !== undefined) return;
    equal.set(one, other);
    const a = typeof left === "string" ? left : stored.types[left];
    const b = typeof right === "string" ? right : schema.types[right];
    if (outline(a, "") !== outline(b, "")) {
      cause = differs("The type of", path, spell(stored, left), spell(schema, right));
    } else if (typeof a === "object" && typeof b === "object") {
      const isRun = ["array", "vec"].includes(b.form) || (b.form === "slice" && path.parent);
      const inside = isRun ? { parent: path, key: ELEMENTS } : path;
      if ("of" in a && "of" in b) yield compareTypes(a.of, b.of, inside);
      yield compareParts(a as Part, b as Part, path);
    }
  }

  function* compareParts(a: Part, b: Part, path: Path): Walk {
    if (b.type !== undefined) yield compareTypes(a.type!, b.type, path);
    if (b.value !== undefined) {
      const forms = [a, b].map(({ fields }) => fields ? "an object with a tag" : "a bare name");
      cause ??= differs("The variant", path, forms[0], forms[1]) ??
        differs("The value of", path, a.value, b.value);
    }
    const [noun, rights = []] = b.variants ? ["Variant", b.variants] : ["Field", b.fields];
    const lefts: readonly (Part | undefined)[] = byName && !b.variants
      ? rights.map(({ name }) => a.fields?.find((field) => field.name === name))
      : a.variants ?? a.fields ?? [];
    if (lefts.includes(undefined)) {
      const missing = { parent: path, key: rights[lefts.indexOf(undefined)].name! };
      cause ??= differs("The field", missing, "absent", "present");
    }
    for (let at = 0; at < Math.max(lefts.length, rights.length); at++) {
      const names = [lefts[at], rights[at]].map((part) => JSON.stringify(part?.name) ?? "absent");
      cause ??= differs(`${noun} ${at + 1} of`, path, names[0], names[1]);
      if (cause !== undefined) return;
      yield compareParts(lefts[at]!, rights[at], { parent: path, key: rights[at].name! });
    }
    for (const [key, about] of Object.entries(LAYOUT)) {
      symptom ??= differs(about, path, Reflect.get(a, key), Reflect.get(b, key));
    }
  }

  walk(compareTypes(stored.root, schema.root, rootOf(type)));
  return byName ? cause : cause ?? symptom;
}

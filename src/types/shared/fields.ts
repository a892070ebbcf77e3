import { type Codec, type Parts, traitsOf } from "../../codec/codec.ts";
import { Descriptor, fieldDescriptorOf } from "../../codec/descriptor.ts";
import { ALIGNED, type Kind, PADDED, type Reader, type Writer } from "../../codec/kind.ts";
import {
  describe,
  isRecord,
  LABEL,
  type Path,
  writeError,
  wrongType,
} from "../../codec/messages.ts";
import { PLACE, placeOf, VIEW_KEY } from "../../codec/place.ts";
import { type Member, shapeOf } from "../../codec/shape.ts";
import type { SizedType, View } from "../../codec/type.ts";
import { type Code, quote } from "../../fast/code.ts";
import type { FieldLayout } from "../../layout/repr.ts";
import type { Target } from "../../layout/target.ts";
import { checkOptionNames } from "../../memory/allocator.ts";
import type { Region } from "../../memory/memory.ts";

/** The fields of a struct, a union or a variant, before they are laid out. */
export interface FieldList {
  readonly names: readonly string[];
  /** Without `t.aligned`, which is a trait of the field and not of its value. */
  readonly types: readonly Descriptor[];
  readonly aligns: readonly (number | undefined)[];
}

type Values = Record<string, unknown>;

/** The keys of an object that describes a type, refused if JavaScript would not keep them. */
export function orderedKeys(record: unknown, use: string): string[] {
  if (record instanceof Descriptor && Object.hasOwn(record, "recipe")) {
    throw new TypeError(
      `Cannot use ${record.name} in ${use}: expected an object of fields, such as { value: t.u8 }`,
    );
  }
  if (!isRecord(record) || Array.isArray(record)) {
    throw new TypeError(`Cannot use ${describe(record)} in ${use}: expected an object`);
  }
  const refuse = (name: string, reason: string) =>
    new TypeError(`Cannot use the name ${quote(name)} in ${use}: ${reason}`);
  // In a literal, `__proto__: x` sets the prototype and makes no key.
  const prototype = Object.getPrototypeOf(record);
  if (Object.hasOwn(record, "__proto__") || (prototype && Object.getPrototypeOf(prototype))) {
    throw refuse("__proto__", "JavaScript treats it as the prototype. Pass a plain object");
  }
  if (Object.getOwnPropertySymbols(record).length > 0) {
    throw new TypeError(`Cannot use a symbol as a name in ${use}`);
  }
  const keys = Object.keys(record);
  const numeric = keys.find((key) => /^(0|[1-9]\d*)$/.test(key));
  if (numeric !== undefined) throw refuse(numeric, "JavaScript would move it to the front");
  return keys;
}

export function fieldList(fields: unknown, use: string): FieldList {
  const names = orderedKeys(fields, use);
  const declared = names.map((name) =>
    fieldDescriptorOf((fields as Values)[name], `the field ${quote(name)} of ${use}`)
  );
  const aligns = declared.map(({ recipe }) => recipe.field?.align);
  expectNumbers(names);
  return {
    names,
    aligns,
    types: declared.map((type, at) => aligns[at] ? type.recipe.children![0] : type),
  };
}

/**
 * `{ x: t.f64 }` and a user's `{ x: 0.5 }` share a hidden class, and the first has told V8 that `x`
 * is always an object. It would then allocate every float, even in a record that it never builds.
 * One object of that class with integers in it takes the claim back.
 */
function expectNumbers(names: readonly string[]): void {
  JSON.parse(`{${names.map((name) => `${quote(name)}:0`).join()}}`);
}

/** Refuses an option that is misspelt, rather than lay the type out without it. */
export function checkOptions(options: unknown, use: string, known: readonly string[]): void {
  checkOptionNames(options, use, known);
  const { name } = options as Values;
  if (name === undefined || (typeof name === "string" && name !== "")) return;
  throw new TypeError(`Cannot use ${describe(name)} as the name of a type`);
}

export function layoutsOf({ types, aligns }: FieldList, target: Target): FieldLayout[] {
  return types.map((type, at) => {
    const { size, align, kind } = type.codec(target);
    return kind.bitfield?.layout ?? { size, align: Math.max(align, aligns[at] ?? 1) };
  });
}

/** `shifts` says at which bit each field starts, as the layout found. */
export function codecsOf(
  { names, types }: FieldList,
  target: Target,
  shifts?: readonly number[],
): Codec[] {
  return types.map((type, at) => {
    const codec = type.codec(target);
    return shifts?.[at] ? codec.kind.bitfield!.from(shifts[at]) : codec.inField(names[at]);
  });
}

/** The traits of a record of `size` bytes that has these fields. */
export function traitsOfFields(
  { aligns }: FieldList,
  { codecs, tagSize }: Parts,
  size: number,
): number {
  const hasGaps = codecs.reduce((used, codec) => used + codec.size, tagSize) < size;
  return traitsOf(codecs) | (hasGaps ? PADDED : 0) | (aligns.some(Boolean) ? ALIGNED : 0);
}

export function membersOfFields(
  { aligns }: FieldList,
  { names, offsets, codecs }: Parts,
): Member[] {
  return names.map((name, at) => ({
    name,
    offset: offsets[at],
    shape: shapeOf(codecs[at]),
    ...aligns[at] && { align: aligns[at] },
  }));
}

/** Refuses what is no object of fields. `{ ...view }` is one, but it has lost the view's fields. */
export function checkRecord(value: unknown, expected: string, path: Path): asserts value is Values {
  if (!isRecord(value)) throw wrongType(path, expected, value);
  if (!(VIEW_KEY in value) || placeOf(value) !== undefined) return;
  throw writeError(
    path,
    TypeError,
    "spreading a view or a box copies none of its fields. Write { ...read(view) }",
  );
}

export function writeFields(
  writer: Writer,
  parts: Parts,
  offset: number,
  values: Values,
  path: Path,
) {
  for (let index = 0; index < parts.count; index++) {
    const key = parts.names[index];
    const value = values[key];
    const field = { parent: path, key };
    const isMissing = value === undefined && !(key in values);
    // An array has a method where a field called `at` would be.
    const isOtherThing = (isMissing || typeof value === "function") &&
      (values instanceof Promise || Array.isArray(values));
    if (isOtherThing) throw wrongType(path, `an object with the field ${describe(key)}`, values);
    if (isMissing) throw writeError(field, TypeError, "it is missing");
    writer.write(parts.codecs[index], offset + parts.offsets[index], value, field);
  }
}

export function readFields(
  reader: Reader,
  { count, names, codecs, offsets }: Parts,
  memory: Region,
  address: number,
  into: Values,
): Values {
  for (let index = 0; index < count; index++) {
    reader.put(into, names[index], codecs[index], memory, address + offsets[index]);
  }
  return into;
}

export function blankFields({ names, codecs }: Parts, open: Set<Kind>): Values {
  return Object.fromEntries(names.map((name, index) => [name, codecs[index].kind.blank(open)]));
}

/** The fields as the entries of an object literal. */
export function emitReadFields(
  code: Code,
  { names, codecs, offsets }: Parts,
  at: number,
): string[] {
  return names.map((name, i) =>
    `${quote(name)}: ${codecs[i].kind.emitRead!(code, at + offsets[i])}`
  );
}

/** As `checkRecord`. V8 answers the last tests from the hidden class, unlike `in` or `instanceof`. */
export function emitRequireRecord(code: Code, value: string): void {
  const lacks = (key: string) => `${value}[${key}] === undefined`;
  code.require(
    `typeof ${value} === "object" && ${value} !== null && ${lacks(code.constant(LABEL))}`,
  );
  code.require(`${lacks(quote(VIEW_KEY))} || !(${lacks(code.constant(PLACE))})`);
}

export function emitWriteFields(code: Code, parts: Parts, value: string, at: number): string {
  return parts.names.map((name, index) => {
    const field = code.local(`${value}[${quote(name)}]`);
    const { kind, size, type } = parts.codecs[index];
    // Only a unit, alone or in an option, would take a missing field for a value.
    if (size === 0 || type.recipe.form === "option") {
      code.require(`${field} !== undefined || ${quote(name)} in ${value}`);
    }
    return kind.emitWrite!(code, field, at + parts.offsets[index]);
  }).join("\n");
}

/** The fields of a struct, a union or an enum's variant, in order. */
export type Fields = Readonly<Record<string, SizedType>>;

/** The fields of a struct, a union or a variant, seen in place: their {@link View}. */
export type RecordView<F> = { -readonly [K in keyof F]: View<F[K]> } & { readonly "~fields"?: F };

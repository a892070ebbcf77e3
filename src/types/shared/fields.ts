import { Parts } from "../../codec/codec.ts";
import { Descriptor, fieldDescriptorOf } from "../../codec/descriptor.ts";
import { describe, isRecord } from "../../codec/messages.ts";
import type { SizedType, View } from "../../codec/type.ts";
import { quote } from "../../fast/code.ts";
import type { FieldLayout, RecordLayout } from "../../layout/repr.ts";
import type { Target } from "../../layout/target.ts";

type Positions = Pick<RecordLayout, "offsets" | "shifts">;

/** The fields of a struct, a union or a variant, before they are laid out. */
export class FieldList {
  readonly names: readonly string[];
  /** Without `t.aligned`, which is a trait of the field and not of its value. */
  readonly types: readonly Descriptor[];
  readonly #aligns: readonly (number | undefined)[];

  constructor(fields: unknown, use: string) {
    this.names = orderedKeys(fields, use);
    const declared = this.names.map((name) =>
      fieldDescriptorOf((fields as Fields)[name], `the field ${quote(name)} of ${use}`)
    );
    this.#aligns = declared.map(({ recipe }) => recipe.field?.align);
    this.types = declared.map((type, at) => this.#aligns[at] ? type.recipe.children![0] : type);
    expectNumbers(this.names);
  }

  layouts(target: Target): FieldLayout[] {
    return this.types.map((type, at) => {
      const { size, align, kind } = type.codec(target);
      return kind.bitfield?.layout ?? { size, align: Math.max(align, this.#aligns[at] ?? 1) };
    });
  }

  /** The fields at the bytes and bits that a layout found for them. */
  parts(target: Target, { offsets, shifts }: Positions, label?: string, tagSize = 0): Parts {
    const { names } = this;
    const codecs = this.types.map((type, at) => {
      const codec = type.codec(target);
      return shifts[at] ? codec.kind.bitfield!.from(shifts[at]) : codec.inField(names[at]);
    });
    return new Parts("record", codecs, offsets, { names, aligns: this.#aligns, label, tagSize });
  }
}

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

/**
 * `{ x: t.f64 }` and a user's `{ x: 0.5 }` share a hidden class, and the first has told V8 that `x`
 * is always an object. It would then allocate every float, even in a record that it never builds.
 * One object of that class with integers in it takes the claim back.
 */
function expectNumbers(names: readonly string[]): void {
  JSON.parse(`{${names.map((name) => `${quote(name)}:0`).join()}}`);
}

/** The fields of a struct, a union or an enum's variant, in order. */
export type Fields = Readonly<Record<string, SizedType>>;

/** The fields of a struct, a union or a variant, seen in place: their {@link View}. */
export type RecordView<F> = { -readonly [K in keyof F]: View<F[K]> } & { readonly "~fields"?: F };

import { type Extent, type Header, type HeaderType, valueOf } from "../layout/against/header.ts";
import {
  type CType,
  type Declarations,
  type Field,
  isTagged,
  type LeftOut,
  type Tagged,
  type Typedef,
} from "./c_types.ts";

/** The name of a number, in `t` and in Deno alike. */
export type NumberName = `${"i" | "u"}${8 | 16 | 32 | 64 | 128}` | "f32" | "f64" | "bool";

const NON_INTEGERS: Partial<Record<string, NumberName>> = {
  float: "f32",
  double: "f64",
  _Bool: "bool",
  bool: "bool",
};
const INTEGER = /^(?:(?:un)?signed|char|short|int|long|__int128| )+$/;

/** The types that the declarations need, and all that the compiler says of their sizes and places. */
export class Measures {
  /** Each type that is needed, with its name in C, or else one made from where it is used. */
  readonly names = new Map<Typedef | Tagged, string>();
  /** An opaque type has none. */
  readonly layouts = new Map<CType, HeaderType>();
  readonly extents = new Map<Field, Extent>();
  readonly #numbers = new Map<string | CType, NumberName>();
  readonly #header: Header;
  readonly #leftOut: LeftOut;
  readonly #pending: Promise<void>[] = [];

  private constructor(header: Header, leftOut: LeftOut) {
    this.#leftOut = leftOut;
    this.#header = header;
  }

  static async of(
    { types, linked }: Declarations,
    header: Header,
    leftOut: LeftOut,
  ): Promise<Measures> {
    const measures = new Measures(header, leftOut);
    for (const type of [...types, ...linked.map((it) => it.type)]) measures.#visit(type);
    await Promise.all(measures.#pending);
    return measures;
  }

  /** What a built-in type or an enum is, if it is a number that has a descriptor. */
  number(type: CType): NumberName | undefined {
    if (type.kind !== "builtin") return this.#numbers.get(type);
    return NON_INTEGERS[type.name] ?? this.#numbers.get(type.name);
  }

  /** A type with no tag is reached through `value`, an expression of it, and is named by `place`. */
  #visit(type: CType, value?: string, place = ""): void {
    if (type.kind === "builtin" && INTEGER.test(type.name)) {
      this.#pending.push(this.#measureInteger(type.name, type.name));
    } else if (type.kind === "pointer" || type.kind === "array") {
      const inner = type.kind === "pointer" ? type.to : type.of;
      this.#visit(inner, value && `(*${value})`, `${place}_item`);
    } else if (type.kind === "function") {
      for (const each of [type.result, ...type.parameters]) this.#visit(each);
    } else if (type.kind === "typedef" && !this.names.has(type)) {
      this.names.set(type, type.name);
      this.#pending.push(this.#measure(type, type.name));
      this.#visit(type.type, valueOf(type.name), type.name);
    } else if (isTagged(type) && !this.names.has(type) && (type.name || value)) {
      const spelling = type.name ? `${type.kind} ${type.name}` : `__typeof__(${value})`;
      this.names.set(type, type.name || place);
      this.#pending.push(this.#measure(type, spelling));
      if (type.kind === "enum") this.#pending.push(this.#measureInteger(type, spelling));
      for (const { name, type: inner, isBitfield } of namedFields(type)) {
        if (isBitfield && inner.kind === "enum" && !inner.name) this.#measureBitfield(inner);
        else this.#visit(inner, valueOf(spelling, name), `${type.name || place}_${name}`);
      }
    }
  }

  /** C cannot write a bitfield's type. An enum is an `int`, unsigned unless a constant is negative. */
  #measureBitfield(type: Tagged): void {
    const isSigned = type.constants.map((name) => `${name} < 0`).join(" || ");
    this.names.set(type, "");
    this.#pending.push(
      this.#measureInteger(type, `__typeof__(__builtin_choose_expr(${isSigned}, 0, 0u))`),
    );
  }

  async #measure(type: Typedef | Tagged, spelling: string): Promise<void> {
    const layout = await this.#header.measure(spelling);
    if (layout === undefined) return;
    if (isTagged(type) && layout.size % layout.align !== 0) {
      return void this.#leftOut.set(
        this.names.get(type)!,
        "its alignment is more than its size allows",
      );
    }
    this.layouts.set(type, layout);
    await Promise.all((isTagged(type) ? namedFields(type) : []).map(async (field) => {
      const extent = await this.#header.field(layout, "", field.name);
      if (extent !== undefined) this.extents.set(field, extent);
    }));
  }

  async #measureInteger(key: string | CType, spelling: string): Promise<void> {
    const found = await this.#header.probes.numbers(`sizeof(${spelling})`, `(${spelling})-1 < 0`);
    if (found) this.#numbers.set(key, `${found[1] ? "i" : "u"}${8n * found[0]}` as NumberName);
  }
}

/** The fields that C lets one name, with those inside unnamed members. */
export function namedFields({ fields }: Tagged): Field[] {
  return fields.flatMap((field) =>
    field.name ? [field] : !field.isBitfield && isTagged(field.type) ? namedFields(field.type) : []
  );
}

// Spells the interpreter's types and values in C, as a person would. It shares nothing with `--emit`.
import { tagType } from "../../reference/layout.ts";
import {
  describe,
  discriminant,
  isFloat,
  isPointer,
  SCALARS,
  standalone,
} from "../../reference/types.ts";
import { unionField, utf8 } from "../../reference/values.ts";

const SPELLINGS = {
  f32: "float",
  f64: "double",
  bool: "_Bool",
  char: "uint32_t",
  unit: "struct {}",
  ptr: "void *",
  ref: "void *",
  usize: "size_t",
  isize: "ptrdiff_t",
  u128: "__uint128_t",
  i128: "__int128_t",
  string: "const char *",
};
const FLOATS = {
  NaN: '__builtin_nan("")',
  Infinity: "__builtin_inf()",
  "-Infinity": "-__builtin_inf()",
};

const cString = (text) =>
  `"${utf8(text).map((byte) => `\\${byte.toString(8).padStart(3, "0")}`).join("")}"`;

function cInteger(number) {
  const bits = BigInt.asUintN(128, BigInt(number));
  return `((__uint128_t)${bits >> 64n}ull << 64 | ${BigInt.asUintN(64, bits)}ull)`;
}

/** The unsigned integer that has a number's bits, and so can be swapped. */
const carrierOf = (type) => ({ kind: (type.bare ? tagType(type) : type).kind.replace(/^./, "u") });

function swapped(type, number) {
  const bytes = SCALARS[carrierOf(type).kind];
  if (isFloat(type)) {
    const view = new DataView(new ArrayBuffer(8));
    view[`setFloat${8 * bytes}`](8 - bytes, number);
    number = view.getBigUint64(0);
  }
  return `SWAP(${bytes === "word" ? "sizeof(size_t)" : bytes}, ${cInteger(number)})`;
}

export const C_PRELUDE = `#include <stddef.h>
#include <stdint.h>
#define SWAP128(x) ((__uint128_t)__builtin_bswap64(x) << 64 | __builtin_bswap64((x) >> 64))
#define SWAP(bytes, x) (SWAP128(x) >> (128 - 8 * (bytes)))
`;

export class CSource {
  declarations = [];
  #names = new Map();

  /** The name of a typedef for `type`. */
  spell(type) {
    const key = describe(type);
    if (!this.#names.has(key)) {
      const name = `T${this.#names.size}`;
      this.#names.set(key, name);
      const [before, after = ""] = [this.#definition(type, name)].flat();
      const line = `typedef ${before} ${name}${after};`;
      this.declarations.push(
        type.packed ? `#pragma pack(push, ${type.packed})\n${line}\n#pragma pack(pop)` : line,
      );
    }
    return this.#names.get(key);
  }

  #fields(fields) {
    return fields.map((field, index) => {
      const name = this.spell(standalone(field));
      const alignment = field.kind === "aligned"
        ? `_Alignas(${field.align}) _Alignas(${name})`
        : "";
      return `${alignment} ${name} f${index}${field.width ? ` : ${field.width}` : ""};`;
    }).join(" ");
  }

  #definition(type, name) {
    if (type.bigEndian) return this.spell(carrierOf(type));
    switch (type.kind) {
      case "struct":
      case "union": {
        const attribute = type.align ? ` __attribute__((aligned(${type.align})))` : "";
        return `${type.kind}${attribute} { ${this.#fields(type.fields)} }`;
      }
      case "enum":
        return this.#enum(type, name);
      case "option":
        if (isPointer(type.inner)) return this.spell(type.inner);
        return `struct { uint8_t is_some; ${this.spell(type.inner)} value; }`;
      case "array":
        return [this.spell(type.inner), `[${type.length}]`];
      case "chars":
        return ["char", `[${type.size}]`];
      default:
        return SPELLINGS[type.kind] ?? `${type.kind.replace(/^u/, "uint").replace(/^i/, "int")}_t`;
    }
  }

  /** Under `repr(C)` the tag is a real enum, so its size and its sign are the compiler's choice. */
  #enum(type, name) {
    const constants = type.variants.map((_, tag) => `${name}_${tag} = ${discriminant(type, tag)}`);
    const tag = type.repr === "C" ? `enum { ${constants} }` : this.spell(tagType(type));
    if (type.bare) return tag;
    const isC = type.repr.startsWith("C");
    const variants = type.variants.map((fields, index) =>
      `struct { ${isC ? "" : `${tag} tag;`} ${this.#fields(fields)} } v${index};`
    ).join(" ");
    return isC ? `struct { ${tag} tag; union { ${variants} }; }` : `union { ${variants} }`;
  }

  /** An initializer for one of the interpreter's values. */
  initializer({ type, parts, tag, data }) {
    const fields = () => parts.map((part, index) => `.f${index} = ${this.initializer(part)}`);
    const number = type.kind === "enum" ? discriminant(type, tag) : data;
    if (type.bigEndian) return swapped(type, number);
    switch (type.kind) {
      case "struct":
        return `{ ${fields()} }`;
      case "union":
        return this.#union(type, data);
      case "enum":
        if (type.bare) return cInteger(number);
        return type.repr.startsWith("C")
          ? `{ .tag = ${number}, .v${tag} = { ${fields()} } }`
          : `{ .v${tag} = { ${[`.tag = ${number}`, ...fields()]} } }`;
      case "option":
        if (isPointer(type.inner)) return tag ? this.initializer(parts[0]) : "NULL";
        return tag ? `{ 1, ${this.initializer(parts[0])} }` : "{ 0 }";
      case "array":
        return `{ ${parts.map((part) => this.initializer(part))} }`;
      case "string":
        return cString(parts[0].data);
      case "chars":
        return cString(data);
      case "char":
        return String(data.codePointAt(0));
      case "unit":
        return "{}";
      case "ptr":
      case "ref":
        return `(void *)(size_t)${data ?? 0}ull`;
      default:
        if (!isFloat(type)) return cInteger(data);
        return FLOATS[data] ?? (Object.is(data, -0) ? "-0.0" : data.toExponential());
    }
  }

  /** Through the widest field, which holds every bit that any of them set. */
  #union({ fields }, bits) {
    const widths = fields.map(({ kind, length, width }) => width ?? 8 * (length ?? SCALARS[kind]));
    const index = widths.indexOf(Math.max(...widths));
    const value = unionField(fields[index], bits);
    return `{ .f${index} = ${Array.isArray(value) ? `{ ${value} }` : cInteger(value)} }`;
  }
}

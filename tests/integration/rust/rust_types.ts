// Spells the types of the program language in Rust, and collects the declarations they need.
import { tagType } from "../../reference/layout.ts";
import {
  describe,
  fieldTypes,
  isCString,
  isPointer,
  partType,
  VARIANT_NAMES,
} from "../../reference/types.ts";

const SPELLINGS = {
  unit: "()",
  ptr: "*mut u8",
  ref: "*mut u8",
  host: "usize",
  cstr: "CStr",
  any: "dyn Erased",
};

export class RustTypes {
  declarations = [];
  #names = new Map();
  #decorate;

  /** `decorate(type, name, item)` may add derives and impls to a declaration. */
  constructor(decorate = (_type, _name, item) => item) {
    this.#decorate = decorate;
  }

  spell(type) {
    switch (type.kind) {
      case "struct":
      case "union":
      case "enum":
        return this.#names.get(describe(type)) ?? this.#declare(type);
      case "array":
        return `[${this.spell(type.inner)}; ${type.length}]`;
      case "slice":
        return `[${this.spell(type.inner)}]`;
      case "chars":
        return `[u8; ${type.size}]`;
      case "box":
      case "string":
        if (type.growable) return "String";
        if (isCString(type)) return "Box<u8>";
        return `Box<${type.inner.kind === "host" ? "dyn Erased" : this.spell(type.inner)}>`;
      case "vec":
        return `Vec<${this.spell(type.inner.inner)}>`;
      case "evolveBox":
        return `Box<${this.spell(partType(type))}>`;
      case "option":
        return `${optionName(type)}<${this.spell(type.inner)}>`;
      case "resource":
        return `Resource<${this.spell(type.inner)}>`;
      default:
        return SPELLINGS[type.kind] ?? type.kind;
    }
  }

  #declare(type) {
    const name = `T${this.#names.size}`;
    this.#names.set(describe(type), name);
    const fields = (tag) =>
      fieldTypes(type, tag).map((field, index) => `f${index}: ${this.spell(field)}`).join(", ");
    // Rust gives values to variants with braces only under a `repr` that names an integer.
    const isBare = type.bare || (type.values && type.variants.flat().length === 0);
    const repr = type.values && !isBare && type.repr === "C"
      ? `C, ${tagType(type).kind}`
      : type.repr;
    const variant = (_, tag) =>
      VARIANT_NAMES[tag] + (isBare ? "" : ` { ${fields(tag)} }`) +
      (type.values ? ` = ${type.values[tag]}` : "");
    const body = type.variants ? type.variants.map(variant).join(", ") : fields();
    const hints = [
      repr ?? "C",
      type.packed && `packed(${type.packed})`,
      type.align && `align(${type.align})`,
    ];
    const item = `#[repr(${hints.filter(Boolean).join(", ")})] ${type.kind} ${name} { ${body} }`;
    this.declarations.push(this.#decorate(type, name, item));
    return name;
  }
}

/** Rust promises the layout of `Option` only around a pointer. */
export function optionName(type) {
  return isPointer(type.inner) ? "Option" : "Tagged";
}

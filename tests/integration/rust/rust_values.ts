// Spells values, patterns and places in Rust, and the traits of the declared types.
import {
  box,
  FIELD_NAMES,
  fieldTypes,
  isFloat,
  isPlain,
  partType,
  reaches,
  VARIANT_NAMES,
} from "../../reference/types.ts";
import { defaultOf } from "../../reference/values.ts";
import { optionName } from "./rust_types.ts";

const FLOATS = { NaN: "NAN", Infinity: "INFINITY", "-Infinity": "NEG_INFINITY" };

const escape = (text) =>
  text.replace(/[^\w ,:{}]/gu, (char) => `\\u{${char.codePointAt(0).toString(16)}}`);
const rustString = (text) => `"${escape(text)}"`;
const printing = (text) => `print(${rustString(text)});`;

/** An expression or a pattern for a struct, variant, option or array, given those of its parts. */
function compound(type, name, parts, tag) {
  if (type.kind === "array") return `[${parts.join(", ")}]`;
  if (type.kind === "option") return `${optionName(type)}::${tag ? `Some(${parts[0]})` : "None"}`;
  const path = type.kind === "enum" ? `${name}::${VARIANT_NAMES[tag]}` : name;
  return `${path} { ${parts.map((part, index) => `f${index}: ${part}`).join(", ")} }`;
}

export function expression(rust, type, literal) {
  if (literal.handle) return `${literal.handle}.take()`;
  if (typeof literal === "string") return leafExpression(type, literal);
  if (type.kind === "vec") return `${boxExpression(rust, box(type.inner), literal[0])}.into_vec()`;
  if (type.kind === "box" || type.kind === "string") return boxExpression(rust, type, literal[0]);
  const parts = (literal.parts ?? literal).map((part, index) =>
    expression(rust, partType(type, index, literal.tag), part)
  );
  if (type.kind === "resource") return `Resource(${parts[0]})`;
  if (type.kind === "slice") return `[${parts.join(", ")}]`;
  return compound(type, rust.spell(type), parts, literal.tag);
}

export function boxExpression(rust, type, literal) {
  const pointee = expression(rust, type.inner, literal);
  if (typeof literal === "string" && /str$/.test(type.inner.kind)) {
    return `<${rust.spell(type)}>::from(${pointee})`;
  }
  return `(Box::new(${pointee}) as ${rust.spell(type)})`;
}

function leafExpression(type, text) {
  if (isFloat(type) && text in FLOATS) return `${type.kind}::${FLOATS[text]}`;
  switch (type.kind) {
    case "unit":
      return "()";
    case "bool":
      return text;
    case "char":
      return `'${escape(text)}'`;
    case "str":
      return rustString(text);
    case "cstr":
      return `c${rustString(text)}`;
    case "ptr":
      return `(${text}usize as *mut u8)`;
    default:
      return text + type.kind;
  }
}

/**
 * Statements that move the wanted owning parts of `source` into their handles. `value` is the tree
 * that `source` holds. rustc drops whatever the pattern leaves behind.
 */
export function moveParts(rust, source, value, name, isWanted = () => true) {
  const moves = [];
  let count = 0;
  const pattern = ({ type, parts, tag }) => {
    if (["box", "vec", "resource"].includes(type.kind)) {
      const part = `${name}_${count++}`;
      if (!isWanted(part)) return "_";
      moves.push(`${part}.put(moved_${part});`);
      return `moved_${part}`;
    }
    return isPlain(type) ? "_" : compound(type, rust.spell(type), parts.map(pattern), tag);
  };
  return `let ${pattern(value)} = ${source} else { unreachable!() }; ${moves.join(" ")}`;
}

/** The place at `path` inside the place `root`, which has `type`. */
export function place(rust, root, type, [step, ...rest]) {
  if (!step) return root;
  const inner = partType(type, step.index, step.tag);
  const descend = (next) => place(rust, next, inner, rest);
  if (type.kind === "box" || type.kind === "vec") return descend(`(*${root})`);
  if (type.kind === "resource") return descend(`${root}.0`);
  if (type.kind === "struct") return descend(`${root}.f${step.index}`);
  if (step.tag === undefined) return descend(`${root}[${step.index}]`);
  const fields = type.variants?.[step.tag] ?? [inner];
  const parts = fields.map((_, index) => index === step.index ? "part" : "_");
  const pattern = compound(type, rust.spell(type), parts, step.tag);
  return descend(`(*match &mut ${root} { ${pattern} => part, _ => unreachable!() })`);
}

/** Rust's arrays have a `Default` only up to 32 elements. */
export const reachesLongArray = (type) =>
  reaches(type, ({ kind, length }) => kind === "array" && length > 32);

/** A declaration with its traits. Cloning, comparing and dropping are rustc's own. */
export function withTraits(type, name, item) {
  const tags = (type.variants ?? [type.fields]).map((_, tag) => tag);
  const arms = (body) =>
    tags.map((tag) => {
      const names = fieldTypes(type, tag).map((_, index) => `p${index}`);
      // A packed struct has only scalars, which are copied out because they cannot be borrowed.
      const bindings = names.map((each) => type.packed ? each : `ref ${each}`);
      return `${compound(type, name, bindings, tag)} => ${body(names, tag)}`;
    }).join(", ");
  const shown = (fields, tag) => {
    if (type.bare) return `{ ${printing(`"${VARIANT_NAMES[tag]}"`)} }`;
    const start = printing(type.variants ? `{tag:"${VARIANT_NAMES[tag]}"` : "{");
    const entries = fields.map((field, index) =>
      `${
        printing(`${type.variants || index > 0 ? "," : ""}${FIELD_NAMES[index]}:`)
      } ${field}.show();`
    );
    return `{ ${start} ${entries.join(" ")} ${printing("}")} }`;
  };
  const rebuilt = (fields, tag) =>
    compound(type, name, fields.map((each) => `${each}.rebuild()`), tag);
  const blank = fieldTypes(type).map((field) =>
    field.kind === "array" && field.length === 0 ? "[]" : "Default::default()"
  );
  return [
    `#[derive(Clone, PartialEq, PartialOrd${type.packed ? ", Copy" : ""})] ${item}`,
    `impl Show for ${name} { fn show(&self) { match *self { ${arms(shown)} } } }`,
    `impl Rebuild for ${name} { fn rebuild(&self) -> Self { match *self { ${arms(rebuilt)} } } }`,
    defaultOf(type) && !reachesLongArray(type)
      ? `impl Default for ${name} { fn default() -> Self { ${compound(type, name, blank, 0)} } }`
      : "",
  ].join("\n");
}

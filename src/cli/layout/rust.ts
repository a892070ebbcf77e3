import type { Shape, ShapeOf } from "../../codec/shape.ts";
import type { Layout } from "../../layout/layout.ts";
import { pointerSize } from "../../layout/target.ts";
import { type Catalogue, type Declared, isBareEnum, partsOf } from "./catalogue.ts";
import { indented, renameNote, Scope } from "./identifiers.ts";
import { nameAll, type NamedAlias, type NamedBlock } from "./naming.ts";
import { type Body, fieldsBody, type TextOf } from "./rust_fields.ts";
import * as support from "./rust_support.ts";
import { typeText } from "./type_text.ts";

function reachable(...roots: Shape[]): Shape[] {
  const found = new Set(roots);
  for (const shape of found) for (const part of partsOf(shape)) found.add(part.shape);
  return [...found];
}

/** Whatever Rust can derive for it, since a generated file cannot be edited to add more. */
function deriveLines(shape: Declared): string[] {
  const isOpaque = reachable(shape).some((part) =>
    part.form === "union" ||
    (part.form === "pointer" && ["stage", "erased", "cstring"].includes(part.pointee.form)) ||
    (part.form === "struct" && part.repr.packed !== undefined && !part.plain)
  );
  const traits = [
    ...(shape.plain ? ["Clone", "Copy"] : isOpaque ? [] : ["Clone"]),
    ...(isOpaque ? [] : ["Debug", "PartialEq"]),
  ];
  return traits.length === 0 ? [] : [`#[derive(${traits.join(", ")})]`];
}

function reprOf(shape: Declared): string {
  if (shape.form !== "enum") {
    const { packed, align } = shape.repr;
    return `C${packed ? `, packed(${packed})` : ""}${align ? `, align(${align})` : ""}`;
  }
  const { repr: { text }, tag } = shape;
  // Rust refuses `repr(C, u8)` without fields, where it would mean the same as `repr(u8)`.
  if (isBareEnum(shape)) return tag.scalar === "u32" ? "u32" : text.replace("C, ", "");
  // It gives values to variants with fields only where the tag's type is named.
  return text === "C" && hasValues(shape) ? `C, ${tag.scalar}` : text;
}

function hasValues({ variants }: ShapeOf<"enum">): boolean {
  return variants.some(({ value }, index) => value !== index);
}

function variantsBody(shape: ShapeOf<"enum">, textOf: TextOf): Body {
  const names = new Scope(support.isKeyword).claimAll(shape.variants.map(({ name }) => name));
  const isValued = hasValues(shape);
  const bodies = shape.variants.map(({ name, value, members }, at): Body => {
    const [note, end] = [renameNote(names[at], name), isValued ? ` = ${value},` : ","];
    if (members.length === 0) return { lines: [`${names[at]}${end}${note}`], checks: [] };
    const owner = `${textOf(shape)}, ${names[at]} = ${value}${shape.tag.scalar}`;
    const start = shape.repr.isC ? members[0].offset : shape.tag.size;
    const { lines, checks } = fieldsBody(members, { owner, form: "enum", start }, textOf);
    return { lines: [`${names[at]} {${note}`, ...indented(lines), `}${end}`], checks };
  });
  return {
    lines: bodies.flatMap(({ lines }) => lines),
    checks: bodies.flatMap(({ checks }) => checks),
  };
}

function layoutCheck(type: string, { size, align }: Layout): string {
  return `assert_layout!(${type}, size ${size}, align ${align});`;
}

function declaration(shape: Declared, name: string, textOf: TextOf): string {
  const type = textOf(shape);
  const { lines, checks, methods = [] } = shape.form === "enum"
    ? variantsBody(shape, textOf)
    : fieldsBody(shape.members, { owner: type, form: shape.form, start: 0 }, textOf);
  return [
    `#[repr(${reprOf(shape)})]`,
    ...deriveLines(shape),
    support.ALLOW,
    `pub ${shape.form} ${type} {${renameNote(type, name)}`,
    ...indented(lines),
    "}",
    ...methods.length > 0 ? [support.ALLOW, `impl ${type} {`, ...indented(methods), "}"] : [],
    layoutCheck(type, shape),
    ...checks,
  ].join("\n");
}

function aliasDeclaration({ identifier, name, shape }: NamedAlias, textOf: TextOf): string {
  const line = `pub type ${identifier} = ${textOf(shape)};${renameNote(identifier, name)}`;
  return [support.ALLOW, line, layoutCheck(identifier, shape)].join("\n");
}

function blockDeclaration({ sizeName, alignName, size, align, stageNames }: NamedBlock): string {
  const allow = "#[allow(dead_code, non_upper_case_globals)]";
  return [
    `// The layout to allocate and free with, at each of ${stageNames.join(", ")}.`,
    ...[allow, `pub const ${sizeName}: usize = ${size};`],
    ...[allow, `pub const ${alignName}: usize = ${align};`],
  ].join("\n");
}

/** A Rust module that declares the types, and compiles only if rustc lays them out the same. */
export function emitRust(catalogue: Catalogue): string {
  const { target, declared } = catalogue;
  const named = [...catalogue.aliases, ...catalogue.blocks.flatMap(({ stages }) => stages)];
  const shapes = reachable(...declared.keys(), ...named.map(({ shape }) => shape));
  const grows = shapes.some(({ form }) => form === "vec");
  const scope = new Scope((name) => support.isKeyword(name) || support.isTypeName(name, grows));
  const { identifiers, aliases, blocks } = nameAll(catalogue, scope);
  const textOf: TextOf = (shape) => typeText(shape, (shape) => identifiers.get(shape)!);
  const word = pointerSize(target);
  const body = [
    layoutCheck("usize", { size: word, align: word }),
    ...Array.from(declared, ([shape, name]) => declaration(shape, name, textOf)),
    ...aliases.map((alias) => aliasDeclaration(alias, textOf)),
    ...blocks.map(blockDeclaration),
  ].join("\n\n");
  const heading =
    `// Generated by evolvebox layout --emit rust --target ${target}. Do not edit.\n` +
    "// It needs edition 2018 or later.";
  return [heading, ...support.preamble(body, grows), body].join("\n\n");
}

import type { Member, Shape, ShapeOf } from "../../codec/shape.ts";
import { renameNote, Scope } from "./identifiers.ts";
import { isKeyword } from "./rust_support.ts";
import { scalarIn } from "./type_text.ts";

export type TextOf = (shape: Shape) => string;

export interface Body {
  readonly lines: string[];
  readonly checks: string[];
  readonly methods?: string[];
}

/** The struct, union or variant that some fields belong to. */
interface Parent {
  /** What comes before the field in `assert_offset!`. */
  readonly owner: string;
  readonly form: "struct" | "union" | "enum";
  /** Where a first field of bytes would lie. */
  readonly start: number;
}

function accessors(get: string, set: string, bytes: string, start: number, shape: ShapeOf<"bits">) {
  const type = scalarIn(shape);
  const place = `self.${bytes}, ${start}, ${shape.width}, ${shape.signed}`;
  const value = `get_bits(&${place}) ${type === "bool" ? "!= 0" : `as ${type}`}`;
  return [
    `pub fn ${get}(&self) -> ${type} { ${value} }`,
    `pub fn ${set}(&mut self, value: ${type}) { set_bits(&mut ${place}, value as i128) }`,
  ];
}

/** Rust has neither `_Alignas` nor bitfields, so empty arrays and arrays of bytes stand for them. */
export function fieldsBody(members: readonly Member[], parent: Parent, textOf: TextOf): Body {
  const scope = new Scope(isKeyword);
  const names = scope.claimAll(members.map(({ name }) => name));
  const body = { lines: [] as string[], checks: [] as string[], methods: [] as string[] };
  const add = (name: string, type: string, offset?: number, note = "") => {
    body.lines.push(`${parent.form === "enum" ? "" : "pub "}${name}: ${type},${note}`);
    if (offset !== undefined) {
      body.checks.push(`assert_offset!(${parent.owner}, ${name}, ${offset});`);
    }
  };
  const units = new Set<string>();
  let bytes: string | undefined;
  let start = parent.start;
  for (const [at, { name, shape, offset, align = 1 }] of members.entries()) {
    const end = parent.form === "union" ? 0 : offset + shape.size;
    if (shape.form !== "bits") {
      if (align > shape.align) add(scope.claim("_align"), `[Align${align}; 0]`);
      add(names[at], textOf(shape), offset, renameNote(names[at], name));
      start = end;
      continue;
    }
    bytes ??= scope.claim("_bits");
    const bit = 8 * (offset - start) + shape.shift;
    units.add(scalarIn(shape));
    const place = `in bits ${bit}..${bit + shape.width} of ${bytes}`;
    body.lines.push(`// ${names[at]}: ${textOf(shape)}, ${place}${renameNote(names[at], name)}`);
    if (parent.form === "struct") {
      const setter = scope.claim(`set_${names[at]}`);
      body.methods.push(...accessors(names[at], setter, bytes, bit, shape));
    }
    if (parent.form !== "union" && members[at + 1]?.shape.form === "bits") continue;
    add(bytes, `[u8; ${offset + shape.size - start}]`, start);
    [bytes, start] = [undefined, end];
  }
  // A bitfield aligns what holds it as its declared type would.
  for (const unit of units) {
    if (!/^([ui]8|bool)$/.test(unit)) add(scope.claim("_align"), `[${unit}; 0]`);
  }
  return body;
}

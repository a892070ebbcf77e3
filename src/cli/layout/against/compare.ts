import type { Member, Shape } from "../../../codec/shape.ts";
import { counted } from "../../command.ts";
import { type Catalogue, isBareEnum, isDeclared } from "../catalogue.ts";
import type { Extent, Header, HeaderField, HeaderType } from "./header.ts";

/** A `difference` fails the check. A `warning` does not, nor does what stays `unchecked`. */
export interface Finding {
  readonly kind: "difference" | "warning" | "unchecked";
  /** The path of the field or the variant, if it is not about the type as a whole. */
  readonly field?: string;
  readonly message: string;
}

export interface Comparison {
  readonly name: string;
  /** What it was compared with, as C spells it. */
  readonly headerType?: string;
  readonly status: "same" | "differs" | "missing" | "unchecked";
  /** In the order of the fields. */
  readonly findings: readonly Finding[];
}

/** A place in a type, on both sides. */
interface Position {
  readonly type: HeaderType;
  /** What the outermost type is called here. */
  readonly owner: string;
  readonly headerPath: string;
  readonly path: string;
  readonly offset: number;
  /** Whether C may well know the fields here by other names. */
  readonly isOptional?: boolean;
}

const NO_FIELD = "the header has no such field";
export const NO_CONSTANT = "the header has no such constant";
const NO_VALUES = "the header has no constants for this enum's values. Give it their prefix as " +
  'its name, as in t.enum(variants, { name: "level" }) for LEVEL_LOW';

const all = async (lists: Promise<Finding[]>[]) => (await Promise.all(lists)).flat();
const joined = (path: string, name: string) => path ? `${path}.${name}` : name;

function extentText({ start, width }: Extent, inBits: boolean): string {
  return inBits
    ? `${counted(width, "bit")} at offset ${Math.floor(start / 8)}, bit ${start % 8}`
    : `${counted(width / 8, "byte")} at offset ${start / 8}`;
}

function differs(field: string | undefined, here: string, there: string): Finding[] {
  if (here === there) return [];
  return [{ kind: "difference", field, message: `${here} here, but ${there} in the header` }];
}

function extentOf(shape: Shape, offset: number): Extent {
  const isBits = shape.form === "bits";
  return {
    start: 8 * offset + (isBits ? shape.shift : 0),
    width: isBits ? shape.width : 8 * shape.size,
  };
}

/** An array of these may stand for anything of its size. */
function isByte(shape: Shape): boolean {
  return shape.size === 1 && !isDeclared(shape);
}

/**
 * What the same bytes are taken for. An integer and a pointer may stand for each other, and C does
 * not fix the sign of a `char`.
 */
function compareContents(field: string, shape: Shape, { holds }: HeaderField): Finding[] {
  if (shape.form === "nullable") shape = shape.inner;
  const scalar = shape.form === "scalar" ? shape.scalar : "";
  const isPointer = scalar === "ptr" || shape.form === "ref" || shape.form === "pointer";
  if (isPointer && holds === "array") return differs(field, "a pointer", "an array");
  const isArray = shape.form === "chars" || (shape.form === "array" && !isByte(shape.element));
  if (isArray && holds === "pointer") return differs(field, "an array", "a pointer");
  if (holds === "other" || (!scalar && !isPointer)) return [];
  if ((scalar[0] === "f") !== (holds === "float")) {
    return differs(
      field,
      isPointer ? "a pointer" : scalar,
      holds === "float" ? "a float" : "no float",
    );
  }
  const opposite = { i: "unsigned", u: "signed" }[scalar[0]];
  if (holds !== opposite) return [];
  return [{ kind: "warning", field, message: `${scalar} here, but ${holds} in the header` }];
}

class Comparer {
  /** The types that were compared as a field of another, and so need no name in C, and where. */
  readonly reached = new Map<Shape, string>();
  readonly #header: Header;

  constructor(header: Header) {
    this.#header = header;
  }

  async whole(shape: Shape, owner: string, type: HeaderType): Promise<Finding[]> {
    return [
      ...await this.#inside(shape, { type, owner, headerPath: "", path: "", offset: 0 }),
      ...differs(undefined, counted(shape.size, "byte"), counted(type.size, "byte")),
      ...differs(undefined, `aligned to ${shape.align}`, `aligned to ${type.align}`),
    ];
  }

  /** The findings on an enum's values, and whether the header has any of them. */
  async values(shape: Shape, name: string): Promise<[Finding[], boolean]> {
    const variants = shape.form === "enum" ? shape.variants : [];
    const constants = await this.#header.constants(name, variants.map((it) => it.name));
    const findings = variants.flatMap(({ name: field, value }, at): Finding[] => {
      const constant = constants[at];
      return constant === undefined
        ? [{ kind: "unchecked", field, message: NO_CONSTANT }]
        : differs(field, String(value), String(constant.value))
          .map((it) => ({ ...it, message: `${it.message}, as ${constant.name}` }));
    });
    return [findings, constants.some(Boolean)];
  }

  #reach(shape: Shape, { owner }: Position, path: string): void {
    if (!this.reached.has(shape)) this.reached.set(shape, joined(owner, path));
  }

  #inside(shape: Shape, at: Position): Promise<Finding[]> {
    if (shape.form === "array") return this.#element(shape.element, at);
    if (!isDeclared(shape)) return all([]);
    if (shape.form !== "enum") return all(shape.members.map((it) => this.#member(it, at)));
    if (isBareEnum(shape)) return all([]);
    // `--emit c` has a tag, and a struct for each variant. Other headers have their own ways.
    const optional = { ...at, isOptional: true };
    return all([
      this.#member({ name: "tag", offset: 0, shape: shape.tag }, optional),
      ...shape.variants.map(({ name, members }) => this.#variant(name, members, optional)),
    ]);
  }

  async #variant(name: string, members: readonly Member[], at: Position): Promise<Finding[]> {
    if (members.length === 0) return [];
    const path = joined(at.path, name);
    const found = await this.#header.field(at.type, at.headerPath, name);
    if (found === undefined) return [{ kind: "unchecked", field: path, message: NO_FIELD }];
    return all(members.map((it) => this.#member(it, { ...at, headerPath: found.path, path })));
  }

  async #element(element: Shape, at: Position): Promise<Finding[]> {
    if (!at.headerPath || isByte(element)) return [];
    const found = await this.#header.at(at.type, `${at.headerPath}[0]`);
    if (found === undefined) return [];
    return this.#field({ name: "", offset: 0, shape: element }, `${at.path}[0]`, found, at);
  }

  async #member(member: Member, at: Position): Promise<Finding[]> {
    const { name, shape } = member;
    const field = joined(at.path, name);
    const found = await this.#header.field(at.type, at.headerPath, name);
    if (found !== undefined) return this.#field(member, field, found, at);
    if (await this.#isUnnamed(shape, at)) {
      this.#reach(shape, at, field);
      return this.#inside(shape, { ...at, path: field, offset: at.offset + member.offset });
    }
    const mayLack = at.isOptional || name.startsWith("_");
    if (mayLack) return [{ kind: "unchecked", field, message: NO_FIELD }];
    const advice = "Use its name there, or begin the name with _ if it is only padding";
    return [{ kind: "difference", field, message: `${NO_FIELD}. ${advice}` }];
  }

  /** C11 lets a struct or a union go without a name, and its fields then count as its parent's. */
  async #isUnnamed(shape: Shape, at: Position): Promise<boolean> {
    if (shape.form !== "struct" && shape.form !== "union") return false;
    const found = shape.members.map(async ({ name, shape }) =>
      await this.#header.field(at.type, at.headerPath, name) ?? this.#isUnnamed(shape, at)
    );
    return (await Promise.all(found)).some(Boolean);
  }

  async #field(member: Member, path: string, found: HeaderField, at: Position): Promise<Finding[]> {
    const { shape } = member;
    const offset = at.offset + member.offset;
    const own = extentOf(shape, offset);
    const inBits = [own, found].some(({ start, width }) => start % 8 !== 0 || width % 8 !== 0);
    const misplaced = differs(path, extentText(own, inBits), extentText(found, inBits));
    this.#reach("inner" in shape ? shape.inner : shape, at, path);
    if (own.start !== found.start) return misplaced;
    // Where only the size differs, a field inside is the cause, and so comes first.
    const inside = await this.#inside(shape, { ...at, headerPath: found.path, path, offset });
    return [...inside, ...misplaced.length > 0 ? misplaced : compareContents(path, shape, found)];
  }
}

function statusOf(findings: readonly Finding[]): "same" | "differs" {
  return findings.some(({ kind }) => kind === "difference") ? "differs" : "same";
}

/** Compares each type that has a name, its own or an export's, with the header's of that name. */
export async function compareAll(
  { declared, aliases }: Catalogue,
  isExport: (name: string) => boolean,
  header: Header,
): Promise<Comparison[]> {
  const comparer = new Comparer(header);
  const candidates = [
    ...Array.from(declared, ([shape, name]) => (
      { shape, name, isNamed: shape.repr.name !== undefined || isExport(name) }
    )),
    ...aliases.filter(({ shape }) => !isDeclared(shape)).map((it) => ({ ...it, isNamed: true })),
  ];
  const results = await Promise.all(candidates.map(async ({ shape, name, isNamed }) => {
    const others = aliases.filter((alias) => isDeclared(shape) && alias.shape === shape);
    // An enum with no name may still have the header's constants.
    const [type, [values, hasValues]] = await Promise.all([
      header.type(isNamed ? [name, ...others.map(({ name }) => name)] : []),
      comparer.values(shape, name),
    ]);
    if (type === undefined && !hasValues) return undefined;
    const findings = [...type ? await comparer.whole(shape, name, type) : [], ...values];
    return { name, headerType: type?.spelling, status: statusOf(findings), findings };
  }));
  return candidates.flatMap(({ shape, name, isNamed }, at): Comparison[] => {
    const place = comparer.reached.get(shape);
    // The name that the catalogue made up for it would mean nothing to its author.
    if (!isNamed) name = place ?? name;
    if (results[at] !== undefined) return [{ ...results[at], name }];
    if (shape.form === "enum" && place !== undefined) {
      return [{ name, status: "unchecked", findings: [{ kind: "unchecked", message: NO_VALUES }] }];
    }
    if (!isNamed || place !== undefined) return [];
    const isRecord = shape.form === "struct" || shape.form === "union";
    return [{ name, status: isRecord ? "missing" : "unchecked", findings: [] }];
  });
}

import type { Member, Shape } from "../../../codec/shape.ts";
import { counted } from "../../command.ts";
import { isBareEnum, isDeclared } from "../catalogue.ts";
import {
  type Extent,
  type Header,
  type HeaderField,
  type HeaderType,
  type Holds,
  valueOf,
} from "./header.ts";

/** A `difference` fails the check. A `warning` does not, nor does what stays `unchecked`. */
export interface Finding {
  readonly kind: "difference" | "warning" | "unchecked";
  /** The path of the field or the variant, if it is not about the type as a whole. */
  readonly field?: string;
  readonly message: string;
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

const all = async (lists: Promise<Finding[]>[]) => (await Promise.all(lists)).flat();
const joined = (path: string, name: string) => path ? `${path}.${name}` : name;

function extentText({ start, width }: Extent, inBits: boolean): string {
  return inBits
    ? `${counted(width, "bit")} at offset ${Math.floor(start / 8)}, bit ${start % 8}`
    : `${counted(width / 8, "byte")} at offset ${start / 8}`;
}

export function differs(
  field: string | undefined,
  here: string,
  there: string,
  kind: Finding["kind"] = "difference",
): Finding[] {
  if (here === there) return [];
  return [{ kind, field, message: `${here} here, but ${there} in the header` }];
}

export function extentOf({ shape, offset }: Member): Extent {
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
function compareContents(field: string, shape: Shape, holds: Holds): Finding[] {
  if (shape.form === "nullable") shape = shape.inner;
  const scalar = shape.form === "scalar" ? shape.scalar : "";
  const isPointer = scalar === "ptr" || shape.form === "ref" || shape.form === "pointer";
  if (isPointer && holds === "array") return differs(field, "a pointer", "an array");
  const isArray = shape.form === "chars" || (shape.form === "array" && !isByte(shape.element));
  if (isArray && holds === "pointer") return differs(field, "an array", "a pointer");
  if (holds === "other" || (!scalar && !isPointer)) return [];
  if ((scalar[0] === "f") !== (holds === "float")) {
    const here = isPointer ? "a pointer" : scalar;
    return differs(field, here, holds === "float" ? "a float" : "no float");
  }
  const opposite = { i: "unsigned", u: "signed" }[scalar[0]];
  if (holds !== opposite) return [];
  return [{ kind: "warning", field, message: `${scalar} here, but ${holds} in the header` }];
}

/** The type behind a pointer to one value. */
function pointeeOf(shape: Shape): Shape | undefined {
  if (shape.form === "nullable") return pointeeOf(shape.inner);
  if (shape.form !== "ref" && shape.form !== "pointer") return undefined;
  return shape.pointee.form === "value" ? shape.pointee.shape() : undefined;
}

/** Compares shapes with the types of one header, field by field and through pointers. */
export class Comparer {
  /** The types that were compared inside another, and so need no name in C: where, on both sides. */
  readonly reached = new Map<Shape, { readonly path: string; readonly value: string }>();
  /** The header's types that each shape is compared with, so that no pair is compared twice. */
  readonly #paired = new Map<Shape, string[]>();
  readonly #header: Header;

  constructor(header: Header) {
    this.#header = header;
  }

  /** Notes that these two are compared, and gives the types that the shape was paired with before. */
  pair(shape: Shape, spelling: string): string[] {
    const earlier = this.#paired.get(shape) ?? [];
    this.#paired.set(shape, [...earlier, spelling]);
    return earlier;
  }

  async whole(shape: Shape, owner: string, type: HeaderType): Promise<Finding[]> {
    const at = { type, owner, headerPath: "", path: "", offset: 0 };
    return [
      ...await all([this.#inside(shape, at), this.#behind(shape, at)]),
      ...differs(undefined, counted(shape.size, "byte"), counted(type.size, "byte")),
      ...differs(undefined, `aligned to ${shape.align}`, `aligned to ${type.align}`),
    ];
  }

  #reach(shape: Shape, { owner, path, type, headerPath }: Position): void {
    if (this.reached.has(shape)) return;
    const value = valueOf(type.spelling, headerPath);
    this.reached.set(shape, { path: joined(owner, path), value });
  }

  /** Compares what a pointer points to. Bytes, `void` and an opaque type agree with anything. */
  async #behind(pointer: Shape, from: Position): Promise<Finding[]> {
    const shape = pointeeOf(pointer);
    if (shape === undefined || shape.size === 0 || isByte(shape)) return [];
    const value = `*${valueOf(from.type.spelling, from.headerPath)}`;
    const spelling = `__typeof__(${value})`;
    const [type, { holds }, isKnown] = await Promise.all([
      this.#header.measure(spelling),
      this.#header.contents(value),
      isDeclared(shape) && this.#header.isAmong(spelling, this.pair(shape, spelling)),
    ]);
    if (type === undefined || (type.size === 1 && holds !== "other")) {
      this.#reach(shape, from);
      return [];
    }
    const at = { ...from, type, headerPath: "", path: `${from.path}[0]`, offset: 0 };
    this.#reach(shape, at);
    if (isKnown) return [];
    // A pointer to an array, or to a struct, also points to the first thing in it.
    const [own, theirs] = [shape, type].map(({ size }) => counted(size, "byte"));
    const isPart = shape.size < type.size && (holds === "other" || holds === "array");
    const isSeveral = shape.form === "array" || shape.form === "chars";
    return [
      ...await all([this.#inside(shape, at), this.#behind(shape, at)]),
      ...isSeveral ? [] : differs(at.path, own, theirs, isPart ? "warning" : "difference"),
      ...isSeveral ? [] : compareContents(at.path, shape, holds),
    ];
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
      this.#reach(shape, { ...at, path: field });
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
    const own = extentOf({ ...member, offset });
    const inBits = [own, found].some(({ start, width }) => start % 8 !== 0 || width % 8 !== 0);
    const misplaced = differs(path, extentText(own, inBits), extentText(found, inBits));
    const here = { ...at, headerPath: found.path, path, offset };
    this.#reach("inner" in shape ? shape.inner : shape, here);
    if (own.start !== found.start) return misplaced;
    // Where only the size differs, a field inside is the cause, and so comes first.
    const inside = await this.#inside(shape, here);
    if (misplaced.length > 0) return [...inside, ...misplaced];
    const behind = found.holds === "pointer" ? await this.#behind(shape, here) : [];
    return [...inside, ...compareContents(path, shape, found.holds), ...behind];
  }
}

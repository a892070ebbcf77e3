import { box } from "../../box/box_type.ts";
import { StageList } from "../../box/stages.ts";
import { descriptorOf } from "../../codec/descriptor.ts";
import { membersOf, type Pointee, type Shape, type ShapeOf, shapeOf } from "../../codec/shape.ts";
import type { Layout } from "../../layout/layout.ts";
import type { Target } from "../../layout/target.ts";
import type { ExportedTypes } from "./load.ts";

/** A type that Rust and C need a declaration for. */
export type Declared = ShapeOf<"struct" | "union" | "enum">;

export interface Alias {
  readonly name: string;
  readonly shape: Shape;
}

export interface StagesBlock extends Layout {
  readonly name: string;
  readonly stages: readonly Alias[];
}

/** A module's types and all that they reach, under names that may be any text, and may repeat. */
export interface Catalogue {
  readonly target: Target;
  readonly declared: ReadonlyMap<Declared, string>;
  /** The exports that are not declared under their own name. */
  readonly aliases: readonly Alias[];
  readonly blocks: readonly StagesBlock[];
}

// A `t.lazy` that makes a new type on every call reaches types without end.
const MOST_TYPES = 10_000;
const LONGEST_MADE_NAME = 64;

export function isDeclared(shape: Shape): shape is Declared {
  return shape.form === "struct" || shape.form === "union" || shape.form === "enum";
}

export function isBareEnum(shape: Shape): boolean {
  return shape.form === "enum" && membersOf(shape).length === 0;
}

/** The names of a pointer's words. */
export function wordsOf({ size, align, pointee }: Shape & { pointee: Pointee }): string[] {
  const second = pointee.form === "erased" ? "id" : "length";
  return ["address", second, "capacity"].slice(0, size / align);
}

/** The types that a shape holds or points to, each with the name of its place. */
export function partsOf(shape: Shape): Alias[] {
  if (shape.form === "bits") return [{ name: "", shape: shape.inner }];
  if ("pointee" in shape) {
    return "shape" in shape.pointee ? [{ name: "", shape: shape.pointee.shape() }] : [];
  }
  if (shape.form !== "enum") return [...membersOf(shape)];
  return shape.variants.flatMap(({ name, members }) =>
    members.map((member) => ({ name: `${name}_${member.name}`, shape: member.shape }))
  );
}

function capitalized(name: string): string {
  return name.replace(/(?:^|_)(.)/gu, (_, first: string) => first.toUpperCase());
}

/** Rust and C can name a type inside itself only if it is a struct, a union or an enum. */
function checkFinite(start: Shape, name: string): void {
  let shape: Shape | undefined = start;
  for (let depth = 0; depth <= MOST_TYPES; depth++, shape = partsOf(shape)[0]?.shape) {
    if (shape === undefined || isDeclared(shape)) return;
  }
  throw new Error(
    `Cannot describe ${name}: it holds itself with no t.struct or t.enum between. ` +
      "Wrap it in a t.struct, so that Rust and C have a name for it",
  );
}

/** A type without a name takes its export's, or else that of the first place where it is used. */
function declare(roots: readonly Alias[]): Map<Declared, string> {
  const declared = new Map<Declared, string>();
  const seen = new Set<Shape>();
  const queue = [...roots];
  for (const { name: given, shape } of queue) {
    if (seen.has(shape)) continue;
    if (seen.add(shape).size > MOST_TYPES) {
      throw new Error(
        `Cannot describe over ${MOST_TYPES} types. If a t.lazy makes a new type on each call, ` +
          "have it return a constant instead",
      );
    }
    checkFinite(shape, given);
    const name = isDeclared(shape) ? shape.repr.name ?? given : given;
    if (isDeclared(shape)) declared.set(shape, name);
    const isAlias = !isDeclared(shape) && roots.some((root) => root.shape === shape);
    for (const part of partsOf(shape)) {
      const made = name + (isAlias ? "Item" : capitalized(part.name));
      queue.push({ name: [...made].slice(0, LONGEST_MADE_NAME).join(""), shape: part.shape });
    }
  }
  return declared;
}

export function catalogueOf(types: ExportedTypes, target: Target): Catalogue {
  const exported: Alias[] = [];
  const blocks: StagesBlock[] = [];
  for (const [name, type] of types) {
    if (type instanceof StageList) {
      const { size, align, codecs } = type.layout(target);
      const stages = codecs.map(shapeOf).map((shape, at) => ({ name: `${name}Stage${at}`, shape }));
      blocks.push({ name, size, align, stages });
    } else {
      const sized = type.sized ? type : descriptorOf(box(type), "t.box");
      const shape = shapeOf(sized.codec(target));
      exported.push({ name: type.sized ? name : `${name}Box`, shape });
    }
  }
  const declared = declare([...exported, ...blocks.flatMap(({ stages }) => stages)]);
  const aliases = exported.filter(({ name, shape }) => declared.get(shape as Declared) !== name);
  return { target, declared, aliases, blocks };
}

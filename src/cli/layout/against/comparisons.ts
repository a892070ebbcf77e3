import type { Shape } from "../../../codec/shape.ts";
import { type Catalogue, isBareEnum, isDeclared } from "../catalogue.ts";
import type { ExportedTypes } from "../load.ts";
import { Comparer, differs, type Finding } from "./compare.ts";
import { type Header, valueOf } from "./header.ts";

export interface Comparison {
  readonly name: string;
  /** What it was compared with, as C spells it. */
  readonly headerType?: string;
  readonly status: "same" | "differs" | "missing" | "unchecked";
  /** In the order of the fields. */
  readonly findings: readonly Finding[];
}

export const NO_CONSTANT = "the header has no such constant";
const NO_VALUES = "the header has no constants for this enum's values. Give it their prefix as " +
  'its name, as in t.enum(variants, { name: "level" }) for LEVEL_LOW';

/** The names of constants that count an enum's values or fix its size, and that nothing holds. */
const SENTINEL = /(?:^|_)(?:max|count|last|num|end|force|sentinel)(?:_|\d|$)/i;

/** The findings on an enum's values. */
async function compareValues(shape: Shape, name: string, header: Header): Promise<Finding[]> {
  if (shape.form !== "enum") return [];
  const constants = await header.constants(name, shape.variants.map((it) => it.name));
  return shape.variants.flatMap(({ name: field, value }, at): Finding[] => {
    const constant = constants[at];
    if (constant === undefined) return [{ kind: "unchecked", field, message: NO_CONSTANT }];
    return differs(field, String(value), String(constant.value))
      .map((it) => ({ ...it, message: `${it.message}, as ${constant.name}` }));
  });
}

/** Reading a value that an enum lacks throws, so that is a difference unless it is meant. */
function lacking(constants: readonly string[], name: string, isPartial: boolean): Finding[] {
  if (constants.length === 0) return [];
  const message = `the header's enum also has ${constants.join(", ")}`;
  if (isPartial || constants.every((it) => SENTINEL.test(it))) {
    return [{ kind: "warning", message }];
  }
  const advice = `Add what is missing, or pass --partial ${JSON.stringify(name)} if that is meant`;
  return [{ kind: "difference", message: `${message}. ${advice}` }];
}

function statusOf(findings: readonly Finding[]): "same" | "differs" {
  return findings.some(({ kind }) => kind === "difference") ? "differs" : "same";
}

/** Compares each type that has a name, its own or an export's, with the header's of that name. */
export async function compareAll(
  { declared, aliases }: Catalogue,
  exported: ExportedTypes,
  header: Header,
  partial: readonly string[],
): Promise<Comparison[]> {
  const comparer = new Comparer(header);
  const candidates = [
    ...Array.from(declared, ([shape, name]) => (
      { shape, name, isNamed: shape.repr.name !== undefined || exported.has(name) }
    )),
    ...aliases.filter(({ shape }) => !isDeclared(shape)).map((it) => ({ ...it, isNamed: true })),
  ];
  const types = await Promise.all(candidates.map(async ({ shape, name, isNamed }) => {
    const others = aliases.filter((alias) => isDeclared(shape) && alias.shape === shape);
    const type = await header.type(isNamed ? [name, ...others.map(({ name }) => name)] : []);
    if (type !== undefined) comparer.pair(shape, type.spelling);
    return type;
  }));
  const results = await Promise.all(candidates.map(({ shape, name }, at) => {
    const inside = types[at] ? comparer.whole(shape, name, types[at]) : [];
    return Promise.all([inside, compareValues(shape, name, header)]);
  }));

  return candidates.flatMap(({ shape, name, isNamed }, at): Comparison[] => {
    const [type, [inside, values]] = [types[at], results[at]];
    const { path: place, value: reached } = comparer.reached.get(shape) ?? {};
    // The name that the catalogue made up for it would mean nothing to its author.
    if (!isNamed) name = place ?? name;
    const value = type ? valueOf(type.spelling) : reached;
    const listed = shape.form === "enum" ? shape.variants.map((it) => it.value) : [];
    const unlisted = value && isBareEnum(shape) ? header.unlisted(value, listed) : [];
    const lacks = lacking(unlisted, name, partial.includes(name));
    // An enum with no name may still have the header's constants.
    const isFound = type || values.filter((it) => it.kind === "unchecked").length < listed.length;
    if (isFound || statusOf(lacks) === "differs") {
      const findings = [...inside, ...isFound ? values : [], ...lacks];
      return [{ name, headerType: type?.spelling, status: statusOf(findings), findings }];
    }
    if (shape.form === "enum" && place !== undefined) {
      return [{ name, status: "unchecked", findings: [{ kind: "unchecked", message: NO_VALUES }] }];
    }
    if (!isNamed || place !== undefined) return [];
    const isRecord = shape.form === "struct" || shape.form === "union";
    return [{ name, status: isRecord ? "missing" : "unchecked", findings: [] }];
  });
}

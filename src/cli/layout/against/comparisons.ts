import type { Shape } from "../../../codec/shape.ts";
import { type Catalogue, isBareEnum, isDeclared } from "../catalogue.ts";
import { Comparer, type Finding } from "./compare.ts";
import { type Header, valueOf } from "./header.ts";

export interface Comparison {
  readonly name: string;
  /** What it was compared with, as C spells it. */
  readonly headerType?: string;
  readonly status: "same" | "differs" | "missing" | "unchecked";
  /** In the order of the fields. */
  readonly findings: readonly Finding[];
}

const NO_VALUES = "the header has no constants for this enum's values. Give it their prefix as " +
  'its name, as in t.enum(variants, { name: "level" }) for LEVEL_LOW';

/** The names of constants that count an enum's values or fix its size, and that nothing holds. */
const SENTINEL = /(?:^|_)(?:max|count|last|num|end|force|sentinel)(?:_|\d|$)/i;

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

/** The header's constants that each enum lacks, given an expression of the header's enum. */
function unlistedIn(shapes: [Shape, string | undefined][], header: Header): Map<Shape, string[]> {
  const enums = shapes.flatMap(([shape, value]) =>
    shape.form === "enum" && isBareEnum(shape) && value !== undefined
      ? [{ shape, value, listed: shape.variants.map((it) => it.value) }]
      : []
  );
  return new Map(header.unlisted(enums).map((names, at) => [enums[at].shape, names]));
}

function statusOf(findings: readonly Finding[]): "same" | "differs" {
  return findings.some(({ kind }) => kind === "difference") ? "differs" : "same";
}

/** Compares each type that has a name, its own or an export's, with the header's of that name. */
export async function compareAll(
  { declared, aliases }: Catalogue,
  isExport: (name: string) => boolean,
  header: Header,
  partial: readonly string[],
): Promise<Comparison[]> {
  const comparer = new Comparer(header);
  const candidates = [
    ...Array.from(declared, ([shape, name]) => (
      { shape, name, isNamed: shape.repr.name !== undefined || isExport(name) }
    )),
    ...aliases.filter(({ shape }) => !isDeclared(shape)).map((it) => ({ ...it, isNamed: true })),
  ];
  const types = await Promise.all(candidates.map(async ({ shape, name, isNamed }) => {
    const others = aliases.filter((alias) => isDeclared(shape) && alias.shape === shape);
    const type = await header.type(isNamed ? [name, ...others.map(({ name }) => name)] : []);
    if (type !== undefined) comparer.expect(shape, type.spelling);
    return type;
  }));
  const results = await Promise.all(candidates.map(async ({ shape, name }, at) => {
    // An enum with no name may still have the header's constants.
    const [findings, [values, hasValues]] = await Promise.all([
      types[at] ? comparer.whole(shape, name, types[at]) : [],
      comparer.values(shape, name),
    ]);
    return types[at] || hasValues ? [...findings, ...values] : undefined;
  }));
  const unlisted = unlistedIn(
    candidates.map(({ shape }, at) => {
      const value = types[at] ? valueOf(types[at].spelling) : comparer.reached.get(shape)?.value;
      return [shape, value];
    }),
    header,
  );

  return candidates.flatMap(({ shape, name, isNamed }, at): Comparison[] => {
    const place = comparer.reached.get(shape)?.path;
    // The name that the catalogue made up for it would mean nothing to its author.
    if (!isNamed) name = place ?? name;
    const lacks = lacking(unlisted.get(shape) ?? [], name, partial.includes(name));
    if (results[at] !== undefined || statusOf(lacks) === "differs") {
      const findings = [...results[at] ?? [], ...lacks];
      return [{ name, headerType: types[at]?.spelling, status: statusOf(findings), findings }];
    }
    if (shape.form === "enum" && place !== undefined) {
      return [{ name, status: "unchecked", findings: [{ kind: "unchecked", message: NO_VALUES }] }];
    }
    if (!isNamed || place !== undefined) return [];
    const isRecord = shape.form === "struct" || shape.form === "union";
    return [{ name, status: isRecord ? "missing" : "unchecked", findings: [] }];
  });
}

import { Codec, pairCache, Parts } from "../../codec/codec.ts";
import { sameType } from "../../codec/descriptor.ts";
import { quote } from "../../fast/code.ts";
import { recordKind } from "../../types/shared/record.ts";

/** Bytes that go from the old record to the new one as they are. */
export interface Span {
  readonly source: number;
  readonly destination: number;
  size: number;
}

/** How one struct becomes another, once it is known which fields are named. */
export interface Conversion {
  readonly from: Codec;
  readonly to: Codec;
  readonly carried: readonly Span[];
  /** The new fields that are written as values. */
  readonly written: Parts;
  /** A new record with only those fields in it. */
  readonly partial: Codec;
  /** The old fields that own something and are not carried. */
  readonly dropped: Parts;
}

const conversions = /* @__PURE__ */ pairCache<Conversion>();

export function conversionOf(call: string, from: Codec, to: Codec, named: string[]): Conversion {
  return conversions(from, to, JSON.stringify(named), () => newConversion(call, from, to, named));
}

function fieldsOf(call: string, { type, kind, name }: Codec): Parts {
  if (type.recipe.form === "struct") return kind.fields!;
  throw new TypeError(`Cannot call ${call}: ${name} is not a struct. Use evolve()`);
}

function newConversion(call: string, from: Codec, to: Codec, named: string[]): Conversion {
  const [old, next] = [fieldsOf(call, from), fieldsOf(call, to)];
  const unknown = named.find((name) => !next.names.includes(name));
  if (unknown !== undefined) {
    throw new TypeError(`Cannot call ${call}: ${to.name} has no field ${quote(unknown)}`);
  }
  // For each new field, the old one whose bytes it gets, or -1. A bitfield has no bytes of its own.
  const origins = next.names.map((name, index) => {
    if (named.includes(name)) return -1;
    const origin = originOf(call, from, name, next.codecs[index]);
    return next.codecs[index].kind.copyBits === undefined ? origin : -1;
  });
  const written = select(next, (index) => origins[index] < 0);
  return {
    from,
    to,
    carried: spansOf(old, next, origins),
    written,
    partial: new Codec(to.type, recordKind(written, to)),
    dropped: select(old, (index) => !old.codecs[index].plain && !origins.includes(index)),
  };
}

function originOf(call: string, from: Codec, name: string, field: Codec): number {
  const { names, codecs } = from.kind.fields!;
  const index = names.indexOf(name);
  if (index >= 0 && sameType(codecs[index].type, field.type)) return index;
  const reason = index < 0
    ? `${from.name} has no field of that name`
    : codecs[index].name === field.name
    ? `its old type is another descriptor named ${field.name}`
    : `its type changes from ${codecs[index].name} to ${field.name}`;
  throw new TypeError(
    `Cannot call ${call}: the field ${quote(name)} needs a function or a constant, since ${reason}`,
  );
}

function select({ codecs, offsets, names }: Parts, wanted: (index: number) => boolean): Parts {
  const some = <V>(list: readonly V[]) => list.filter((_, index) => wanted(index));
  return new Parts("record", some(codecs), some(offsets), { names: some(names) });
}

/** Fields that are neighbours before and after, and as far apart, go as one span. */
function spansOf(old: Parts, next: Parts, origins: number[]): Span[] {
  const spans: Span[] = [];
  for (const [index, origin] of origins.entries()) {
    if (origin < 0) continue;
    const [source, destination] = [old.offsets[origin], next.offsets[index]];
    const { size } = next.codecs[index];
    const last = origin > 0 && origins[index - 1] === origin - 1 ? spans.at(-1) : undefined;
    if (last !== undefined && source - last.source === destination - last.destination) {
      last.size = source + size - last.source;
    } else spans.push({ source, destination, size });
  }
  return spans.filter(({ size }) => size > 0);
}

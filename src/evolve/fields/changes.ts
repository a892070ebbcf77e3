import { IntoIter } from "../../box/into_iter.ts";
import type { Codec } from "../../codec/codec.ts";
import { describe, isRecord } from "../../codec/messages.ts";
import { type AllocContext, placeOf } from "../../codec/place.ts";
import type { Input, View } from "../../codec/type.ts";
import { checkValue } from "../../engine/draft.ts";
import { quote } from "../../fast/code.ts";
import { Handle } from "../../ownership/handle.ts";
import { closerOf } from "../../ownership/hosts.ts";
import { reachableFrom } from "../../ownership/orphans.ts";
import { type Conversion, conversionOf } from "./conversion.ts";

/**
 * The new fields that have an old one of the same name and type.
 * @internal
 */
export type Carried<Old, New> = {
  [K in keyof New & keyof Old]: [Old[K], New[K]] extends [New[K], Old[K]] ? K : never;
}[keyof New & keyof Old];

/**
 * A field's new value, or a function that gives it.
 * @internal
 */
export type Change<Old, Field> = Input<Field> | ((old: View<Old>, index: number) => Input<Field>);

/** What `evolveFields` takes: each field of `New` that `Old` lacks, and any other that changes. */
export type FieldChanges<Old, New> = [Old, New] extends
  [{ readonly "~fields": infer O }, { readonly "~fields": infer N }] ?
    & { readonly [K in Exclude<keyof N, Carried<O, N>>]: Change<Old, N[K]> }
    & { readonly [K in Carried<O, N>]?: Change<Old, N[K]> }
  : never;

export type Source = (old: unknown, index: number) => unknown;

/** A conversion, with a function or a constant for each field that it writes. */
export interface Changes {
  readonly conversion: Conversion;
  readonly sources: readonly unknown[];
}

/** Reads the user's object once, and refuses all that can be refused before any record is touched. */
export function readChanges(call: string, from: Codec, to: Codec, changes: unknown): Changes {
  if (!isRecord(changes) || Symbol.iterator in changes || changes instanceof Promise) {
    throw new TypeError(
      `Cannot call ${call}: expected an object of the fields that change, got ${describe(changes)}`,
    );
  }
  const given = new Map(Object.entries(changes));
  const conversion = conversionOf(call, from, to, [...given.keys()]);
  const isInherited = (name: string) => name in changes && !given.has(name) && !(name in {});
  const missed = to.kind.fields!.names.find(isInherited);
  if (missed !== undefined) {
    const reason = `the change to ${quote(missed)} is inherited or hidden`;
    throw new TypeError(`Cannot call ${call}: ${reason}. Give a plain object`);
  }
  const sources = conversion.written.names.map((name) =>
    given.has(name) ? given.get(name) : (old: Record<string, unknown>) => old[name]
  );
  return { conversion, sources };
}

/** Throws unless each constant fits its field and, if `isRepeated`, can be written many times. */
export function checkConstants(
  call: string,
  context: AllocContext,
  { conversion: { to, written }, sources }: Changes,
  isRepeated: boolean,
): void {
  for (const [index, constant] of sources.entries()) {
    if (typeof constant === "function") continue;
    const key = written.names[index];
    const items = [...reachableFrom(constant)];
    const isReadOnce = items.some(servesOnce);
    const isUsedUp = isReadOnce || items.some((item) => item instanceof Handle);
    if (items.some((item) => placeOf(item) !== undefined) || isRepeated && isUsedUp) {
      throw new TypeError(
        `Cannot call ${call}: the constant for ${quote(key)} holds a handle, a view or an ` +
          "iterator, which might not last for every record. Give plain data, or a function",
      );
    }
    if (isReadOnce) continue;
    const path = { parent: { key: to }, key };
    checkValue({ call, context, type: written.codecs[index], value: constant, path });
  }
}

/** Whether a trial write could leave nothing for the real one. A trial moves no handle. */
function servesOnce(item: unknown): boolean {
  if (item instanceof Handle) return item instanceof IntoIter;
  const { next, [Symbol.iterator]: iterate } = Object(item);
  return typeof next === "function" || closerOf(item) !== undefined ||
    typeof iterate === "function" && iterate.call(item) === iterate.call(item);
}

import type { Codec } from "../codec/codec.ts";
import { checkIndex, describe, type Path } from "../codec/messages.ts";
import { type LeasedPlace, PLACE, type Place } from "../codec/place.ts";
import { hashValue } from "../engine/compare.ts";
import { formatValue } from "../engine/format.ts";
import { readPlace } from "../engine/read.ts";
import { OwnershipError } from "../memory/errors.ts";
import { INSPECT, symbolMembers } from "../memory/symbol_members.ts";
import { asText } from "../ownership/forgotten_value.ts";
import { refuseUnknownKeys } from "./unknown_keys.ts";

export function openPlace({ lease, codec, address }: LeasedPlace): Place {
  const { allocator, heap } = lease.cell;
  return { allocator, heap, memory: lease.open(), address, codec };
}

/** What every view can do besides reach its parts. A field named `toJSON` overrides that one. */
export abstract class BaseView {
  declare readonly [PLACE]: () => LeasedPlace;

  static readonly "~symbols": unknown = /* @__PURE__ */ symbolMembers(this, () => ({
    [INSPECT]() {
      return formatView(this[PLACE]());
    },
  }));

  static readonly "~unknownKeys": unknown = /* @__PURE__ */ refuseUnknownKeys(this, noSuchField);

  toJSON(): unknown {
    return readPlace(openPlace(this[PLACE]()), "json");
  }

  /** Every `deepEqual` compares tags, and would otherwise find any two views equal. */
  get [Symbol.toStringTag](): string {
    try {
      const place = openPlace(this[PLACE]());
      return `View ${formatValue(place)} #${hashValue(place)}`;
    } catch (error) {
      // Printing tools also ask prototypes and copies, which show nothing.
      if (error instanceof OwnershipError || error instanceof RangeError) throw error;
      return "View";
    }
  }

  [Symbol.toPrimitive](hint: string): string {
    return asText(formatView(this[PLACE]()), hint);
  }
}

function formatView(viewed: LeasedPlace): string {
  try {
    return formatValue(openPlace(viewed));
  } catch (error) {
    return `<${(error as Error).message}>`;
  }
}

export function refuseTag(): never {
  throw new TypeError("Cannot assign a view's tag: assign the whole enum, with the new fields");
}

function noSuchField(view: BaseView, key: string): Error {
  const { name } = view[PLACE]().codec;
  return new TypeError(`Cannot write ${describe(key)}: this view of ${name} has no such field`);
}

export function fieldPath(codec: Codec, key: string | number): Path {
  return { parent: { key: codec }, key };
}

/** A field or an element of what a view shows. */
export function partAt(
  call: string,
  { lease, codec, address }: LeasedPlace,
  key: unknown,
): LeasedPlace {
  const memory = lease.open();
  const parts = codec.kind.members ?? codec.kind.parts?.(memory, address);
  const index = parts?.style === "run" ? key as number : parts?.names.indexOf(key as string) ?? -1;
  if (parts?.style === "run") checkIndex(index, parts.count);
  else if (index < 0) {
    throw new TypeError(`Cannot call ${call}: ${codec.name} has no field ${describe(key)}`);
  }
  return { lease, codec: parts!.codec(index), address: address + parts!.offset(index) };
}

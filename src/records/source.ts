import type { Codec } from "../codec/codec.ts";
import { describe } from "../codec/messages.ts";
import { placeOf } from "../codec/place.ts";
import { openCell, Owner } from "../engine/owner.ts";
import type { Source } from "./format/encoder.ts";

/** Where the value of a handle or a view lies. */
export function sourceOf(call: string, value: unknown): Source & { readonly codec: Codec } {
  const cell = value instanceof Owner ? openCell(value) : undefined;
  const place = cell ? { lease: cell, codec: cell.codec, address: cell.address } : placeOf(value);
  if (place === undefined) {
    throw new TypeError(
      `Cannot call ${call}: expected a box, a Vec or a view, got ${describe(value)}. ` +
        "Plain values have no type: put them in one first",
    );
  }
  const { lease, codec, address } = place;
  const { allocator: { target }, heap } = lease.cell;
  const length = codec.type.sized ? 0 : codec.kind.meta!;
  return { target, memory: lease.open(), heap, address, length, codec };
}

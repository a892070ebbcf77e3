import type { Codec } from "../codec/codec.ts";
import type { Descriptor } from "../codec/descriptor.ts";
import type { Draft } from "./draft.ts";

/**
 * Finishes a value at the start of `draft`, or throws and takes nothing. `prepare` runs last before
 * any handle moves, and may still refuse.
 */
export function build(
  draft: Draft,
  type: Descriptor | Codec,
  value: unknown,
  prepare: (codec: Codec) => void,
): Codec {
  try {
    const codec = draft.stage(type, value);
    draft.allocate();
    prepare(codec);
    draft.commit();
    return codec;
  } catch (error) {
    throw draft.abandon(error);
  }
}

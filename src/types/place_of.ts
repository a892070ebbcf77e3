import type { Guard } from "./cell.ts";
import type { Codec } from "./codec.ts";

/** The method by which a view says what it looks at. A symbol cannot clash with a field. */
export const PLACE: unique symbol = Symbol("place");

export interface Viewed {
  readonly guard: Guard;
  readonly codec: Codec;
  readonly address: number;
}

export function placeOf(value: unknown): Viewed | undefined {
  if (typeof value !== "object" || value === null) return undefined;
  return (value as { [PLACE]?: () => Viewed })[PLACE]?.();
}

/**
 * Where an allocator keeps what `Box.new` has worked out for the types last boxed in it. If the
 * types kept that instead, they would keep the allocator's memory from being collected.
 */
export const MOULDS: unique symbol = Symbol("moulds");

export const MOULD_SLOTS = 32;

export interface WithMoulds {
  readonly [MOULDS]: unknown[];
}

export function mouldSlots(): unknown[] {
  return new Array(MOULD_SLOTS).fill(undefined);
}

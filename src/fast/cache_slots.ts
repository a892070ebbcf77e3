export const CACHE_SLOTS = 32;

/**
 * An allocator that keeps what `Box.new` has worked out for the types last boxed in it. If the types
 * kept that instead, they would keep the allocator's memory from being collected.
 */
export interface WithCaches {
  readonly "~caches": unknown[];
}

export function cacheSlots(): unknown[] {
  return new Array(CACHE_SLOTS).fill(undefined);
}

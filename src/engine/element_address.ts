const LOW_ADDRESSES = 2 ** 30;

/** Whether a block that ends here may use the faster form of `emitElementAddress`. */
export function isLow(end: number): boolean {
  return end < LOW_ADDRESSES;
}

/**
 * An expression for the address of element `i`. In low memory the mask changes nothing, and tells
 * V8 that no offset added to it can overflow.
 */
export function emitElementAddress(start: string, size: number, low: boolean): string {
  return low ? `${start} + Math.imul(i, ${size}) & ${LOW_ADDRESSES - 1}` : `${start} + i * ${size}`;
}

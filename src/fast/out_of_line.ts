/**
 * Hides a slow path from V8's inliner. Inlined, it would make the fast path beside it too large to
 * be inlined into its own callers.
 */
export function outOfLine<A extends unknown[], R>(slow: (...args: A) => R): (...args: A) => R {
  // An element is no constant to V8, and this one call site sees every slow path.
  const hidden = [slow];
  return (...args) => hidden[0](...args);
}

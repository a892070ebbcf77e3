/**
 * Gives a class members whose keys are symbols of our own. Call it from a static field marked as
 * pure: a computed key in the class itself makes some bundlers keep the class, used or not.
 */
export function symbolMembers<T>(Class: { prototype: T }, make: () => ThisType<T>): unknown {
  const members = make();
  for (const key of Object.getOwnPropertySymbols(members)) {
    const member = Object.getOwnPropertyDescriptor(members, key);
    Object.defineProperty(Class.prototype, key, { ...member, enumerable: false });
  }
  return members;
}

/** Where Deno, Node and Bun look for the way to print an object. */
export const INSPECT: unique symbol = /* @__PURE__ */ Symbol.for("nodejs.util.inspect.custom");

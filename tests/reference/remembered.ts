/** `compute`, worked out once for each object. Types and values never change, so this is safe. */
export function remembered(compute) {
  const known = new WeakMap();
  return (object) => {
    if (!known.has(object)) known.set(object, compute(object));
    return known.get(object);
  };
}

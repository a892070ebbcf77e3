/** Gives an object other values until the end of the `using` scope. */
export function replaced(object, values) {
  const before = Object.keys(values)
    .map((key) => [key, Object.getOwnPropertyDescriptor(object, key)]);
  for (const [key, value] of Object.entries(values)) {
    Object.defineProperty(object, key, { value, writable: true, configurable: true });
  }
  return {
    [Symbol.dispose]() {
      for (const [key, old] of before) {
        if (old) Object.defineProperty(object, key, old);
        else delete object[key];
      }
    },
  };
}

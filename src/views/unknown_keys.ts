// A key that an object lacks is sought along its prototypes. A proxy placed behind every real
// member therefore sees only mistakes, and costs the real members nothing.

/** Makes a write throw what `refusal` gives, unless it is to a setter or to a subclass's member. */
export function refuseUnknownKeys<V extends object>(
  { prototype }: { prototype: V },
  refusal: (view: V, key: string) => Error,
): unknown {
  adoptInherited(prototype);
  // A write over a method would hide it on one object, and never reach the proxy.
  for (const [key, member] of Object.entries(Object.getOwnPropertyDescriptors(prototype))) {
    if (key === "constructor" || member.set !== undefined) continue;
    const { value, get = () => value } = member;
    Object.defineProperty(prototype, key, {
      get,
      set(this: V) {
        throw refusal(this, key);
      },
    });
  }
  return trap(prototype, {
    set(target, key, value, view) {
      if (typeof key === "string") throw refusal(view, key);
      return Reflect.set(target, key, value, view);
    },
  });
}

/**
 * Makes `elements[i]` throw, which in untyped code would neither read nor write memory. With
 * `fixesMethods`, so does a write over a method, in strict code.
 */
export function refuseBrackets(
  { prototype }: { prototype: object },
  fixesMethods = false,
): unknown {
  adoptInherited(prototype);
  for (const [key, { writable }] of Object.entries(Object.getOwnPropertyDescriptors(prototype))) {
    if (writable && fixesMethods) Object.defineProperty(prototype, key, { writable: false });
  }
  return trap(prototype, {
    // Else `Array.prototype.forEach` and its like would take every element for a hole.
    has: (target, key) => isNumber(key) || Reflect.has(target, key),
    get: (target, key, self) => isNumber(key) ? refuse(key) : Reflect.get(target, key, self),
    set: (target, key, value, self) =>
      isNumber(key) ? refuse(key) : Reflect.set(target, key, value, self),
  });
}

function trap(prototype: object, handler: ProxyHandler<object>): unknown {
  const inherited = Object.create(Object.getPrototypeOf(prototype));
  return Object.setPrototypeOf(prototype, new Proxy(inherited, handler));
}

/** Copies inherited members down, so that they too lie ahead of the proxy. */
function adoptInherited(prototype: object): void {
  for (let from = prototype; (from = Object.getPrototypeOf(from)) !== Object.prototype;) {
    copyMissingMembers(from, prototype);
  }
}

export function copyMissingMembers(from: object, to: object): void {
  for (const key of Reflect.ownKeys(from).filter((key) => !Object.hasOwn(to, key))) {
    Object.defineProperty(to, key, Object.getOwnPropertyDescriptor(from, key)!);
  }
}

function isNumber(key: string | symbol): key is string {
  return typeof key === "string" && String(Number(key)) === key;
}

function refuse(key: string): never {
  throw new TypeError(
    `Cannot use [${key}] on elements in memory: call at() or set(), or typedArray() for numbers`,
  );
}

/** Takes a method's place, and receives that method, bound to its object, before the arguments. */
export type Interceptor = (
  original: (...input: unknown[]) => unknown,
  ...input: never[]
) => unknown;

/**
 * Replaces those of the methods that a client has, until the result is called. It is done on the
 * client itself, because a migration may reach it through an ORM that was made earlier.
 */
export function interceptMethods(
  client: object,
  interceptors: Readonly<Record<string, Interceptor>>,
): () => void {
  const undos = Object.entries(interceptors).map(([name, interceptor]) => {
    const method = Reflect.get(client, name), isOwn = Object.hasOwn(client, name);
    if (typeof method !== "function") return () => {};
    Reflect.set(client, name, (...input: never[]) => interceptor(method.bind(client), ...input));
    return () => isOwn ? Reflect.set(client, name, method) : Reflect.deleteProperty(client, name);
  });
  return () => undos.forEach((undo) => undo());
}

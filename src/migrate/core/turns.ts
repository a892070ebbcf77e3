const lastTurns = new WeakMap<object, Promise<void>>();

/**
 * Waits until no other run in this process is using the client, and returns the function that
 * ends this run's turn. The database's lock cannot do this: it belongs to the connection.
 */
export async function takeTurn(client: object): Promise<() => void> {
  const previous = lastTurns.get(client);
  let end!: () => void;
  lastTurns.set(client, new Promise((resolve) => end = resolve));
  await previous;
  return end;
}

import { type MigrationConnection, valuesOf, waitForClient } from "../../core/connection.ts";
import { MigrationError } from "../../error.ts";
import type { WatchedConnection } from "../unawaited.ts";

/** A stricter default would hide what the previous holder of the lock has committed. */
export const BEGIN = "BEGIN ISOLATION LEVEL READ COMMITTED";

interface Client {
  query(sql: string, parameters?: unknown[]): Promise<{ rows: unknown[] }>;
  /** PGlite's way to send SQL as it is, which `pg` does for a query without parameters. */
  exec?(sql: string): Promise<unknown>;
  on?(event: "error", listener: () => void): unknown;
  off?(event: "error", listener: () => void): unknown;
}

interface Pool {
  connect(): Promise<Client & { release(discard: boolean): void }>;
}

/** A client or a pool of `pg`, or a PGlite. */
export type PgSource = Client | (Pool & { totalCount: number });

/** Takes a connection from a pool, or waits until a client is free. */
export async function connectPg(source: PgSource): Promise<MigrationConnection<Client>> {
  if ("totalCount" in source) {
    const borrowed = await source.connect();
    return wrap(borrowed, (discard) => borrowed.release(discard));
  }
  refuseUnconnected(source);
  return wrap(source, await waitForClient(source));
}

/** `pg` would queue the first query for ever. Only its private fields tell, so this may miss. */
function refuseUnconnected(client: Client): void {
  const { _connected, _connecting } = client as { _connected?: boolean; _connecting?: boolean };
  if (_connected !== false || _connecting !== false) return;
  throw new MigrationError("Cannot migrate the database: call the client's connect() first", {
    code: "connection",
  });
}

function wrap(client: Client, release: (discard: boolean) => void): WatchedConnection<Client> {
  const exec = async (sql: string) => void await (client.exec?.(sql) ?? client.query(sql));
  let used = false, lost = false;
  // `pg` reports a lost connection as an event too, and without a listener that ends the process.
  const onError = () => lost = true;
  client.on?.("error", onError);

  return {
    handle: client,
    async run(sql, parameters) {
      await (parameters ? client.query(sql, parameters) : exec(sql));
    },
    async query(sql) {
      const rows = (await client.query(sql))?.rows;
      if (Array.isArray(rows)) return rows.map(valuesOf);
      throw new Error("the client's query() does not resolve to { rows }, as that of pg does");
    },
    begin() {
      used = true;
      return exec(BEGIN);
    },
    commit: () => exec("COMMIT"),
    rollback: () => exec("ROLLBACK"),
    onQuery: (listener) => overhear(client, listener),
    close() {
      // A connection that is lost may report it again.
      if (!lost) client.off?.("error", onError);
      // A migration may have changed the session's settings, which a pool would pass on.
      release(used || lost);
    },
  };
}

/** A function receives the client itself, so its methods are stood in for until the result is called. */
function overhear(client: Client, listener: () => void): () => void {
  const undos = (["query", "exec"] as const).filter((name) => client[name]).map((name) => {
    const method = client[name]!, isOwn = Object.hasOwn(client, name);
    Reflect.set(client, name, (...input: unknown[]) => {
      listener();
      return Reflect.apply(method, client, input);
    });
    return () => isOwn ? Reflect.set(client, name, method) : Reflect.deleteProperty(client, name);
  });
  return () => undos.forEach((undo) => undo());
}

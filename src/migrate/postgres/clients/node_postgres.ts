import { type Connection, valuesOf, waitForClient } from "../../core/connection.ts";
import { interceptMethods, type Interceptor } from "../../core/intercept.ts";
import { cannotMigrate } from "../../core/failure.ts";
import { transact } from "../functions.ts";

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
export async function connectPg(source: PgSource): Promise<Connection<Client>> {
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
  throw cannotMigrate("call the client's connect() first", { code: "connection" });
}

function wrap(client: Client, release: (discard: boolean) => void): Connection<Client> {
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
    interceptQueries: (rewrite) => intercept(client, rewrite),
    close() {
      // A connection that is lost may report it again.
      if (!lost) client.off?.("error", onError);
      // A migration may have changed the session's settings, which a pool would pass on.
      release(used || lost);
    },
  };
}

function intercept(client: Client, rewrite: (sql: string) => string): () => void {
  const send: Interceptor = (original, query: string | { text?: string }, ...rest) => {
    if (typeof query === "string") return original(rewrite(query), ...rest);
    const text = rewrite(query?.text ?? "");
    return original(query?.text && text !== query.text ? { text } : query, ...rest);
  };
  return interceptMethods(client, {
    query: send,
    exec: send,
    transaction: (_, work: (transaction: object) => unknown) => pgliteTransaction(client, work),
    // An ORM gives back the connection that it thinks it has borrowed.
    release() {},
  });
}

/** PGlite's own `transaction` sends its `BEGIN` and `COMMIT` by a private way. */
function pgliteTransaction(client: Client, work: (transaction: object) => unknown) {
  let closed = false;
  const send = (sql: string) => closed || client.query(sql);
  const forward = (name: string) => [name, Reflect.get(client, name)?.bind(client)];
  return transact(send, () =>
    work({
      ...Object.fromEntries(["query", "exec", "sql", "listen"].map(forward)),
      rollback: () => client.query("ROLLBACK").then(() => void (closed = true)),
    }));
}

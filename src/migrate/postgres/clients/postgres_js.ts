import { type Connection, waitForClient } from "../../core/connection.ts";
import { transact } from "../functions.ts";
import { BEGIN } from "./node_postgres.ts";

/** The `sql` of postgres.js: a pool, which has `reserve`, or one of its connections. */
export interface Sql {
  (...template: unknown[]): unknown;
  unsafe(sql: string, parameters?: unknown[], options?: object): Query;
  file?(...input: unknown[]): unknown;
  reserve?(): Promise<Sql>;
  release?(): void;
  options?: object;
}

interface Query extends Promise<{ state?: { pid?: number } }> {
  values(): Promise<unknown[][]>;
}

type Readable = AsyncIterable<unknown> & { _read?(): void };

const ENDED_BY_SERVER = "57P01";

/** Reserves a connection of a pool, or waits until one that the caller has reserved is free. */
export async function connectPostgresJs(source: Sql): Promise<Connection<Sql>> {
  const sql = source.reserve ? await reserve(source) : source;
  const release = await waitForClient(sql);
  let isLost = () => false;
  function close(): void {
    release();
    // Version 3 would lend a closed connection out again.
    if (sql !== source && !isLost()) sql.release!();
  }

  let processID: number | undefined;
  try {
    const onexecute = (connection: { reserved: unknown }) => {
      const { reserved } = connection;
      isLost = () => connection.reserved !== reserved;
      return true;
    };
    processID = (await sql.unsafe("SELECT 1", [], { onexecute })).state?.pid;
  } catch (error) {
    close();
    throw error;
  }

  let rewrite: ((text: string) => string) | undefined;
  const intercepted = intercept(sql, (text) => {
    // Version 3 would end the process with an uncaught error, or send it on a new connection.
    if (!isLost()) return rewrite?.(text) ?? text;
    throw Object.assign(new Error("the connection was closed"), { code: "CONNECTION_CLOSED" });
  });
  const handle = Object.assign(intercepted, { processID, options: source.options });
  async function run(text: string, parameters?: unknown[]): Promise<void> {
    const result = await handle.unsafe(text, parameters ?? []);
    if (Symbol.asyncIterator in result) await drain(result as Readable);
  }
  return {
    handle,
    run,
    query: async (text) => Array.from(await handle.unsafe(text, []).values()),
    begin: () => run(BEGIN),
    commit: () => run("COMMIT"),
    rollback: () => run("ROLLBACK"),
    interceptQueries(given) {
      rewrite = given;
      return () => rewrite = undefined;
    },
    close,
  };
}

/** `COPY TO STDOUT` gives a stream, and holds the connection until that is read. */
async function drain(stream: Readable): Promise<void> {
  for await (const _ of stream);
  // If the last rows filled the stream, version 3 has paused the socket, and only this resumes it.
  stream._read?.();
}

/**
 * A query goes first, for version 3. With `fetch_types: false` it never answers a `reserve` that
 * has to connect, and it gives the error that ended a connection to the next one's first query.
 */
async function reserve(pool: Sql): Promise<Sql> {
  try {
    await pool.unsafe("SELECT 1");
  } catch (error) {
    if (Object(error).code !== ENDED_BY_SERVER) throw error;
    await pool.unsafe("SELECT 1");
  }
  return await pool.reserve!();
}

/**
 * The same `sql`, whose queries pass through `check`. It also has the methods of a pool that ORMs
 * call, each of which stays on this connection.
 */
function intercept(sql: Sql, check: (text: string) => string): Sql {
  function tag(...input: unknown[]): unknown {
    const { raw, 0: first } = Object(input[0]);
    const text = raw?.length === 1 ? first : "", checked = check(text);
    return checked === text ? sql(...input) : sql.unsafe(checked);
  }
  // The callback comes last, after the transaction's options or the savepoint's name.
  const scope = (savepoint?: string) => (...input: ((sql: Sql) => unknown)[]) =>
    transact(intercepted.unsafe, () => {
      const result = input.at(-1)!(intercepted);
      return Array.isArray(result) ? Promise.all(result) : result;
    }, savepoint);
  const intercepted: Sql = Object.assign(tag, sql, {
    unsafe: (text: string, ...rest: never[]) => sql.unsafe(check(text), ...rest),
    file: (...input: unknown[]) => (check(""), sql.file!(...input)),
    begin: scope(),
    savepoint: scope("evolvebox"),
    reserve: () => Promise.resolve(Object.assign(tag.bind(null), intercepted, { release() {} })),
    release() {
      throw new Error("a migration may not release the run's connection");
    },
  });
  return intercepted;
}

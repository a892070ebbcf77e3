import { waitForClient } from "../../core/connection.ts";
import type { WatchedConnection } from "../unawaited.ts";
import { BEGIN } from "./node_postgres.ts";

/** The `sql` of postgres.js: a pool, which has `reserve`, or one of its connections. */
export interface Sql {
  (...template: unknown[]): unknown;
  unsafe(sql: string, parameters?: unknown[], options?: object): Query;
  file?(...input: unknown[]): unknown;
  reserve?(): Promise<Sql>;
  release?(): void;
}

interface Query extends Promise<{ state?: { pid?: number } }> {
  values(): Promise<unknown[][]>;
}

type Readable = AsyncIterable<unknown> & { _read?(): void };

const ENDED_BY_SERVER = "57P01";

/** Reserves a connection of a pool, or waits until one that the caller has reserved is free. */
export async function connectPostgresJs(source: Sql): Promise<WatchedConnection<Sql>> {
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

  let listener: (() => void) | undefined;
  const handle = Object.assign(guard(sql, () => isLost(), () => listener?.()), { processID });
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
    onQuery(given) {
      listener = given;
      return () => listener = undefined;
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
 * The same `sql`, which refuses queries once its connection is lost. Version 3 would end the
 * process with an uncaught error, or send them on a new connection, outside the transaction.
 */
function guard(sql: Sql, isLost: () => boolean, onCall: () => void): Sql {
  function checked<Input extends unknown[], Output>(call: (...input: Input) => Output) {
    return (...input: Input): Output => {
      onCall();
      if (!isLost()) return call.apply(sql, input);
      throw Object.assign(new Error("the connection was closed"), { code: "CONNECTION_CLOSED" });
    };
  }
  return Object.assign(checked(sql), sql, {
    unsafe: checked(sql.unsafe),
    file: sql.file && checked(sql.file),
    release() {
      throw new Error("a migration may not release the run's connection");
    },
  });
}

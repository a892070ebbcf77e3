// As much of libSQL's server as its client needs: version 2 of its protocol, in JSON over HTTP.
import { Buffer } from "node:buffer";
import { DatabaseSync } from "node:sqlite";
import { splitStatements } from "../../../src/migrate/sql/statements.ts";
import { folderOf } from "../../support/files.ts";

const UNSUPPORTED =
  /^(VACUUM|ANALYZE|CREATE\s+TEMP|PRAGMA\s+(\w+\.)?(ignore_check_constraints|case_sensitive_like|(journal_mode|page_size|legacy_alter_table|recursive_triggers|trusted_schema|query_only|reverse_unordered_selects|writable_schema)\s*=))/i;
const TIMEOUT = { message: "Transaction timed out", code: "TRANSACTION_TIMEOUT" };
const EXPIRED = { message: "The stream has expired due to inactivity", code: "STREAM_EXPIRED" };

function decode({ type, value, base64 }) {
  if (type === "blob") return Buffer.from(base64, "base64");
  return type === "integer" ? BigInt(value) : value ?? null;
}

function encode(value) {
  if (value === null) return { type: "null" };
  if (typeof value === "bigint") return { type: "integer", value: String(value) };
  if (value instanceof Uint8Array) {
    return { type: "blob", base64: Buffer.from(value).toString("base64") };
  }
  return { type: typeof value === "number" ? "float" : "text", value };
}

function errorOf({ message }) {
  if (message === TIMEOUT.message) return TIMEOUT;
  return {
    message: `SQLite error: ${message}`,
    code: /is locked/.test(message) ? "SQLITE_BUSY" : "SQLITE_UNKNOWN",
  };
}

/** One connection, which the client finds again by its baton. */
class Stream {
  texts = new Map();
  /** Whether the next statement finds that a waiting writer has taken the lock. */
  timesOut = false;

  constructor(readonly db: DatabaseSync) {}

  run({ sql, sql_id, args = [] }) {
    sql ??= this.texts.get(sql_id);
    if (this.timesOut) {
      this.timesOut = false;
      this.db.exec("ROLLBACK");
      throw new Error(TIMEOUT.message);
    }
    if (UNSUPPORTED.test(sql)) throw new Error(`unsupported statement: ${sql}`);
    const statement = this.db.prepare(sql);
    statement.setReadBigInts(true);
    statement.setReturnArrays(true);
    const cols = statement.columns().map(({ name }) => ({ name }));
    const rows = statement.all(...args.map(decode)).map((row) => row.map(encode));
    return { cols, rows, affected_row_count: 0 };
  }

  batch({ steps }) {
    const results = [], errors = [];
    const holds = ({ type, step, cond, conds }) =>
      type === "ok" ? !!results[step] : type === "not" ? !holds(cond) : conds.every(holds);
    for (const [at, { condition, stmt }] of steps.entries()) {
      results[at] = errors[at] = null;
      try {
        if (!condition || holds(condition)) results[at] = this.run(stmt);
      } catch (error) {
        errors[at] = errorOf(error);
      }
    }
    return { step_results: results, step_errors: errors };
  }

  answer(request) {
    const { type } = request;
    if (type === "execute") return { type, result: this.run(request.stmt) };
    if (type === "batch") return { type, result: this.batch(request.batch) };
    if (type === "store_sql") this.texts.set(request.sql_id, request.sql);
    if (type === "close") this.db.close();
    for (const { text } of type === "sequence" ? splitStatements(request.sql, "sqlite") : []) {
      this.run({ sql: text });
    }
    return { type };
  }
}

/** Serves an empty database on loopback. */
export function startLibsqlServer() {
  const folder = folderOf();
  const open = () => new DatabaseSync(folder.file("a.db"));
  const db = open();
  db.exec("PRAGMA journal_mode = WAL");
  const streams = new Map<string, Stream>();
  /** `requests` counts those in a transaction. At number `at`, the transaction ends as `how` says. */
  const state = { requests: 0, at: -1, how: "timeout" as "timeout" | "expiry" };

  const server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, async (request) => {
    const body = await request.json();
    const baton = body.baton ?? crypto.randomUUID();
    if (!body.baton) streams.set(baton, new Stream(open()));
    const stream = streams.get(baton)!;
    if (stream.db.isOpen && stream.db.isTransaction && state.requests++ === state.at) {
      if (state.how === "timeout") stream.timesOut = true;
      else stream.db.close();
    }
    if (!stream.db.isOpen) return Response.json(EXPIRED, { status: 400 });
    const results = body.requests.map((each) => {
      try {
        return { type: "ok", response: stream.answer(each) };
      } catch (error) {
        return { type: "error", error: errorOf(error) };
      }
    });
    return Response.json({ baton: stream.db.isOpen ? baton : null, base_url: null, results });
  });

  return Object.assign(state, {
    url: `http://127.0.0.1:${server.addr.port}`,
    /** A connection of the test's own. */
    db,
    async [Symbol.asyncDispose]() {
      await server.shutdown();
      for (const each of [db, ...[...streams.values()].map(({ db }) => db)]) {
        if (each.isOpen) each.close();
      }
      folder[Symbol.dispose]();
    },
  });
}

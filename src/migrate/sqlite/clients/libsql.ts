import {
  type Connection,
  type MigrationDriver,
  type Parameter,
  waitForClient,
} from "../../core/connection.ts";
import { isOutage, openTransactionError } from "../../core/failure.ts";
import { splitStatements } from "../../sql/statements.ts";
import { classify } from "../classify.ts";

type Input = string | { sql: string; args?: Parameter[] } | [string, Parameter[]?];

interface Executor {
  execute(statement: Input, args?: Parameter[]): Promise<{ rows: ArrayLike<unknown>[] }>;
  executeMultiple(sql: string): Promise<void>;
  batch(statements: Input[]): Promise<unknown>;
}

interface Transaction extends Executor {
  readonly closed: boolean;
  close(): void;
}

interface Client extends Executor {
  readonly closed: boolean;
  readonly protocol: string;
  transaction(mode: "write" | "deferred"): Promise<Transaction>;
}

/**
 * Wraps a client of `@libsql/client` for `migrateAsync`. A function receives `execute`, `batch`
 * and `executeMultiple`, which run in the client's write transaction.
 *
 * @example
 * ```ts ignore
 * import { equal } from "node:assert/strict";
 * import { createClient } from "@libsql/client";
 * import { libsqlDriver, migrateAsync } from "@evolvebox/core";
 *
 * const client = createClient({ url: "file:pets.db" });
 * await migrateAsync(libsqlDriver(client), [
 *   { name: "pets", sql: "CREATE TABLE pet (name TEXT)" },
 *   (db) => db.execute({ sql: "INSERT INTO pet VALUES (?)", args: ["Rex"] }),
 * ]);
 * equal((await client.execute("SELECT name FROM pet")).rows[0].name, "Rex");
 * client.close();
 * ```
 */
export function libsqlDriver<T extends Record<"execute" | "batch" | "executeMultiple", unknown>>(
  client: { transaction(mode: "write"): Promise<T>; transaction(): Promise<T> },
): MigrationDriver<Pick<T, "execute" | "batch" | "executeMultiple">> {
  const source = client as unknown as Client;
  if (typeof source?.transaction !== "function" || typeof source.executeMultiple !== "function") {
    throw new TypeError("Cannot make a driver: it needs a client from @libsql/client");
  }
  return {
    dialect: "sqlite",
    connect: async () => wrap(source, await waitForClient(source, () => refuseForgetful(source))),
  } as MigrationDriver<never>;
}

/**
 * Before version 0.18, a client gives its connection away to a transaction, and then opens another.
 * In memory, that is an empty database.
 */
async function refuseForgetful(client: Client): Promise<void> {
  if (client.protocol !== "file") return;
  if ((await client.execute("PRAGMA database_list")).rows[0][2] !== "") return;
  const failsWith = (sql: string, expected: RegExp) =>
    client.execute(sql).then(
      () => false,
      (error) => expected.test(String(error)) || Promise.reject(error),
    );
  // Later versions end a transaction that a call leaves open.
  if (await failsWith("BEGIN", /within a transaction/)) throw openTransactionError();
  if (await failsWith("ROLLBACK", /no transaction is active/)) return;
  // Every connection reaches the one database that has a shared cache.
  const attachShared = "ATTACH 'file::memory:?cache=shared' AS evolvebox";
  if (await failsWith(attachShared, /already attached/)) return;
  await client.execute("DETACH evolvebox");
  throw new Error(
    "this version of @libsql/client loses a database in memory at its first transaction. " +
      "Use version 0.18 or later, or a file",
  );
}

/**
 * On a file, `execute` leaves a statement that met a lock unfinished until the garbage collector
 * finds it, and meanwhile its connection can neither commit nor let go of a lock. So there, every
 * lock is taken with `executeMultiple`, which cleans up.
 */
async function readLocally(client: Client, sql: string): ReturnType<Executor["execute"]> {
  const transaction = await client.transaction("deferred");
  try {
    await transaction.executeMultiple("SELECT 1 FROM sqlite_master LIMIT 0");
    return await transaction.execute(sql);
  } finally {
    transaction.close();
  }
}

function wrap(client: Client, close: () => void): Connection<Executor> {
  const local = client.protocol === "file";
  let transaction: Transaction | undefined;
  let restoreKeys = false;
  // A closed client says that it is closed. Its transaction would look as if it had rolled back.
  const current = () => client.closed ? client : transaction ?? client;

  async function release(): Promise<void> {
    const restore = restoreKeys;
    transaction?.close();
    transaction = undefined;
    restoreKeys = false;
    // No await since `close`: a local client lends the connection that it got back last.
    if (restore) await client.executeMultiple("PRAGMA foreign_keys = ON");
  }

  async function end(verb: "COMMIT" | "ROLLBACK"): Promise<void> {
    // Not `commit()`, which gives the connection away before its foreign keys are on again.
    await transaction!.executeMultiple(restoreKeys ? `${verb}; PRAGMA foreign_keys = ON` : verb);
    restoreKeys = false;
    await release();
  }

  return {
    handle: handleFor(() => transaction),
    async run(sql, args) {
      await (args ? current().execute({ sql, args }) : current().executeMultiple(sql));
    },
    runAll: (statements) => current().executeMultiple(statements.join(";\n")),
    async query(sql) {
      const reader = local && !transaction ? readLocally(client, sql) : current().execute(sql);
      return (await reader).rows.map((row) => Array.from(row));
    },
    async begin(keysOff) {
      transaction = await client.transaction(local ? "deferred" : "write");
      const { rows } = await transaction.execute("PRAGMA foreign_keys");
      restoreKeys = keysOff && Number(rows[0][0]) !== 0;
      if (!restoreKeys && !local) return;
      // The pragma is ignored inside a transaction, and only a transaction keeps one connection.
      // So it steps out and in again, in one call, while it is still empty. On a file the lock is
      // exclusive, or a reader could make the commit fail.
      await transaction.executeMultiple(
        `ROLLBACK; ${restoreKeys ? "PRAGMA foreign_keys = OFF;" : ""}
          BEGIN ${local ? "EXCLUSIVE" : "IMMEDIATE"}`,
      );
    },
    commit: () => end("COMMIT"),
    async rollback() {
      try {
        if (transaction && !transaction.closed) await end("ROLLBACK");
      } finally {
        await release();
      }
    },
    close,
  };
}

/** What a function receives: the transaction, without any way to end it. */
function handleFor(current: () => Transaction | undefined): Executor {
  // After such an error a server may go on in autocommit, so a function that catches it is stopped.
  let outage: { error: unknown; of: Transaction } | undefined;

  async function send<T>(
    inputs: readonly Input[],
    request: (to: Transaction) => Promise<T>,
  ): Promise<T> {
    for (const input of inputs) {
      const sql = typeof input === "string" ? input : Array.isArray(input) ? input[0] : input.sql;
      for (const statement of splitStatements(sql, "sqlite")) {
        if (["commit", "rollback", "sets-version"].includes(classify(statement))) {
          throw new Error(`a migration may not run ${statement.text}`);
        }
      }
    }
    const transaction = current();
    if (transaction === undefined) throw new Error("the migration's transaction has ended");
    if (outage?.of === transaction) throw outage.error;
    try {
      return await request(transaction);
    } catch (error) {
      if (isOutage(error)) outage = { error, of: transaction };
      throw error;
    }
  }
  return {
    execute: (statement, args) =>
      send([statement], (to) => to.execute(args ? { sql: statement as string, args } : statement)),
    executeMultiple: (sql) => send([sql], (to) => to.executeMultiple(sql)),
    batch: (statements) => send(statements, (to) => to.batch(statements)),
  };
}

import { type Connection, type MigrationDriver, waitForClient } from "../../core/connection.ts";
import { nameOf, tokensOf } from "../../sql/tokenizer.ts";
import { type DurableStorage, isDurableStorage, selectRows } from "../clients/calls.ts";

interface Storage extends DurableStorage {
  transaction(work: (transaction: { rollback(): void }) => Promise<void>): Promise<void>;
  sync(): Promise<void>;
}

/** A transaction or a savepoint that is open. */
interface Level {
  readonly name: string | undefined;
  end(keep: boolean): Promise<void>;
}

/**
 * Wraps the `ctx.storage` of a Durable Object that has SQLite for `migrateAsync`. A migration that
 * is a function receives that storage.
 *
 * @example
 * ```ts ignore
 * import { DurableObject } from "cloudflare:workers";
 * import { durableObjectDriver, migrateAsync } from "@evolvebox/core";
 *
 * const migrations = [{ name: "pets", sql: "CREATE TABLE pet (name TEXT)" }];
 *
 * export class Kennel extends DurableObject {
 *   constructor(ctx: DurableObjectState, env: Env) {
 *     super(ctx, env);
 *     ctx.blockConcurrencyWhile(() => migrateAsync(durableObjectDriver(ctx.storage), migrations));
 *   }
 * }
 * ```
 */
export function durableObjectDriver<S extends DurableStorage>(storage: S): MigrationDriver<S> {
  if (!isDurableStorage(storage)) {
    throw new TypeError("Cannot make a driver: it needs the ctx.storage of a Durable Object");
  }
  const connect = async () => wrap(storage as S & Storage, await waitForClient(storage));
  return { dialect: "sqlite", connect };
}

/** The runtime refuses `BEGIN` and `SAVEPOINT`, so each is a call of `transaction()` that is held open. */
function wrap<S extends Storage>(storage: S, close: () => void): Connection<S> {
  const levels: Level[] = [];
  let restoreKeys = false;

  function open(name?: string): Promise<void> {
    return new Promise((opened, failed) => {
      const ended = storage.transaction(async (transaction) => {
        const keep = await new Promise<boolean>((decide) => {
          levels.push({ name, end: (keep) => (decide(keep), ended) });
          opened();
        });
        if (!keep) transaction.rollback();
      });
      ended.catch(failed);
    });
  }

  async function endFrom(depth: number, keep: boolean): Promise<void> {
    while (levels.length > depth) await levels.pop()!.end(keep);
  }

  async function end(keep: boolean): Promise<void> {
    await endFrom(0, keep);
    if (restoreKeys) await setKeys(1);
    restoreKeys = false;
  }

  const readKeys = () => selectRows(storage, "PRAGMA foreign_keys")[0][0];

  async function setKeys(value: 0 | 1): Promise<void> {
    storage.sql.exec(`PRAGMA foreign_keys = ${value}`);
    if (readKeys() === value) return;
    // A recent write keeps a transaction of the runtime's open, in which the pragma is ignored.
    await storage.sync();
    storage.sql.exec(`PRAGMA foreign_keys = ${value}`);
  }

  async function runSavepoint(tokens: readonly string[]): Promise<void> {
    const name = nameOf(tokens.at(-1)!);
    if (tokens[0] !== "SAVEPOINT") {
      const depth = levels.findLastIndex((level) => level.name === name);
      if (depth < 0) throw new Error(`no such savepoint: ${name}`);
      await endFrom(depth, tokens[0] === "RELEASE");
    }
    if (tokens[0] !== "RELEASE") await open(name);
  }

  return {
    handle: storage,
    sqliteHost: "cloudflare",
    run(sql, parameters = []) {
      if (/^(SAVEPOINT|RELEASE|ROLLBACK)\b/i.test(sql)) {
        return runSavepoint(tokensOf(sql, "sqlite"));
      }
      // A statement runs only as far as its rows are read.
      for (const _ of storage.sql.exec(sql, ...parameters).raw());
    },
    query: (sql) => selectRows(storage, sql),
    async begin(keysOff) {
      restoreKeys = keysOff && readKeys() === 1;
      if (restoreKeys) await setKeys(0);
      await open();
    },
    commit: () => end(true),
    rollback: () => end(false),
    close,
  };
}

import { type MigrationDriver, queryRows } from "../../core/connection.ts";
import type { Engine, StoredState } from "../../core/engine.ts";
import { cannotMigrate, entryError, messageOf } from "../../core/failure.ts";
import type { Settings } from "../../core/options.ts";
import { refusal } from "../../core/step.ts";
import { type Task, wait } from "../../core/task.ts";
import { sqliteEngine } from "../engine.ts";
import { keepCounters } from "../guards/counters.ts";
import { refuseDanglingKeys } from "../guards/dangling_keys.ts";
import { skipDumpedTables } from "../guards/dumps.ts";
import { refuseRestoredRows, watchRebuilds } from "../guards/rebuilds.ts";
import { NOT_RESERVED } from "../schema/catalogue.ts";
import type { SqliteStep } from "../step.ts";
import { Batch, type D1Binding, Overtaken } from "./batch.ts";
import { guardBatch } from "./batch_guard.ts";
import { PredictedSchema } from "./predicted_schema.ts";

/** Each lost race means that another Worker has committed, so this is seldom reached. */
const MOST_RETRIES = 20;

/**
 * Wraps a Cloudflare D1 binding for `migrateAsync`. D1 has no open transaction, so all that is
 * pending is sent as one atomic batch, and a migration cannot be a function.
 *
 * @example
 * ```ts ignore
 * import { d1Driver, migrateAsync } from "@evolvebox/core";
 *
 * const migrations = [{ name: "pets", sql: "CREATE TABLE pet (name TEXT)" }];
 *
 * export default {
 *   async fetch(request: Request, env: Env) {
 *     await migrateAsync(d1Driver(env.DB), migrations);
 *     return Response.json(await env.DB.prepare("SELECT name FROM pet").raw());
 *   },
 * };
 * ```
 */
export function d1Driver(
  db: { prepare(sql: string): unknown; batch(statements: never[]): Promise<unknown> },
): MigrationDriver<never> {
  if (typeof db?.prepare !== "function" || typeof db.batch !== "function") {
    throw new TypeError("Cannot make a driver: it needs a D1 binding, such as env.DB");
  }
  return { dialect: "sqlite", connect: () => Promise.resolve(new D1Connection(db as D1Binding)) };
}

class D1Connection extends Batch {
  ownEngine = (settings: Settings): Engine => d1Engine(this, settings);
}

/** SQLite's engine, but it takes no lock, and its guards add statements where they would ask. */
function d1Engine(batch: Batch, settings: Settings): Engine<SqliteStep> {
  refuseOptions(settings);
  const engine = sqliteEngine(batch, settings);
  const { historyTable, tables } = engine;
  let catalogue: PredictedSchema, last: SqliteStep | undefined, retries = 0;
  return {
    ...engine,
    readAll: readInOneQuery,
    toStep(entry) {
      if (entry.run) throw entryError(entry, NO_FUNCTIONS, { code: "invalid" });
      const step = engine.toStep(entry);
      const savepoint = step.statements.find(({ verb }) => verb === "SAVEPOINT");
      if (savepoint) throw refusal(entry, savepoint, "D1 refuses SAVEPOINT. Remove it");
      return step;
    },
    *lock(steps) {
      catalogue = new PredictedSchema(batch);
      yield* catalogue.update();
      last = steps.at(-1);
    },
    // deno-lint-ignore require-yield
    *guards(steps) {
      const endsDryRun = settings.dryRun && steps.at(-1) === last;
      const context = { connection: batch, catalogue, found: { breaks: [], warnings: [] } };
      return [
        catalogue,
        guardBatch(batch, catalogue, steps, settings.dryRun),
        keepCounters(context, (query) => wait(batch.remember(query))),
        refuseDanglingKeys(context),
        refuseRestoredRows(catalogue, (query, error) => wait(batch.failIf(query, () => error))),
        watchRebuilds(context),
        skipDumpedTables(engine),
        { check: () => wait(endsDryRun ? batch.tryOut() : undefined) },
      ];
    },
    retryDelay: ({ cause }) =>
      cause instanceof Overtaken && retries++ < MOST_RETRIES ? 0 : undefined,
  };

  function* readInOneQuery(): Task<StoredState> {
    const sql = `SELECT version, name, checksum, applied_at FROM ${historyTable} WHERE version > 0
      UNION ALL SELECT 0, name, NULL, NULL FROM sqlite_master
      WHERE type = 'table' AND ${NOT_RESERVED} ORDER BY 1`;
    try {
      const all = yield* queryRows(batch, sql);
      const names = all.flatMap(([version, name]) => version === 0 ? String(name) : []);
      return { tables: names, rows: all.slice(names.length), userVersion: 0 };
    } catch (error) {
      if (!/no such table/.test(messageOf(error))) throw error;
      return { tables: yield* tables(), rows: undefined, userVersion: 0 };
    }
  }
}

const NO_FUNCTIONS = "it is a function, and D1 has no open transaction in which to call one. " +
  "Write it as SQL, or do that work in your Worker after migrating, or use a Durable Object";

function refuseOptions({ foreignKeys, enforceCompatibility }: Settings): void {
  const reason = foreignKeys !== "auto"
    ? `D1 cannot turn foreign keys off, so the option foreignKeys must be "auto"`
    : enforceCompatibility &&
      "D1 cannot stop between two migrations for enforceCompatibility. Run evolvebox check instead";
  if (reason) throw cannotMigrate(reason, { code: "invalid" });
}

import type { Connection, MigrationDriver } from "./core/connection.ts";
import { type Engine, quietly } from "./core/engine.ts";
import { databaseFailure } from "./core/failure.ts";
import type { Settings } from "./core/options.ts";
import type { AnySqliteDatabase } from "./core/sqlite_database.ts";
import { runAsync, runSync, type Task, wait } from "./core/task.ts";
import { postgresEngine } from "./postgres/engine.ts";
import { connectSqlite } from "./sqlite/clients/synchronous.ts";
import { checkDatabase } from "./sqlite/clients/unfit.ts";
import { sqliteEngine } from "./sqlite/engine.ts";
import type { Inspector } from "./sqlite/guards/compatibility.ts";

/** Does `work` on a synchronous SQLite connection. */
export function withSqlite<T>(
  db: AnySqliteDatabase,
  settings: Settings,
  work: (engine: Engine) => Task<T>,
  reporter?: Inspector,
): T {
  checkDatabase(db);
  return runSync(withConnection(
    () => ({ ...connectSqlite(db, settings.timeout), isSynchronous: true }),
    (connection) => work(sqliteEngine(connection, settings, reporter)),
  ));
}

/** Does `work` on a connection from a driver. */
export function withDriver<T>(
  driver: MigrationDriver<unknown>,
  settings: Settings,
  work: (engine: Engine) => Task<T>,
): Promise<T> {
  const dialect = driver?.dialect;
  if (typeof driver?.connect !== "function" || (dialect !== "sqlite" && dialect !== "postgres")) {
    throw new TypeError(
      "Cannot use the driver: wrap the client in postgresDriver(), libsqlDriver(), " +
        "sqliteDriver(), d1Driver() or durableObjectDriver()",
    );
  }
  return runAsync(withConnection(() => driver.connect(), function* (connection) {
    const engine = dialect === "postgres"
      ? yield* postgresEngine(connection, settings)
      : connection.ownEngine?.(settings) ?? sqliteEngine(connection, settings);
    return yield* work(engine);
  }));
}

/** Closes the connection whatever happens, and lets only a `MigrationError` out. */
function* withConnection<T>(
  connect: () => Connection | Promise<Connection>,
  work: (connection: Connection) => Task<T>,
): Task<T> {
  let connection: Connection | undefined;
  try {
    connection = yield* wait(connect());
    return yield* work(connection);
  } catch (error) {
    throw databaseFailure(error);
  } finally {
    yield* quietly(() => connection?.close());
  }
}

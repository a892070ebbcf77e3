import type { MigrationConnection, MigrationDriver } from "../drivers/connection.ts";
import { checkDatabase, connectSqlite, type SqliteDatabase } from "../drivers/sqlite.ts";
import { databaseFailure } from "../failure.ts";
import { runAsync, runSync, type Task, wait } from "../task.ts";
import { type Engine, quietly } from "./engine.ts";
import { postgresEngine } from "./postgres.ts";
import { sqliteEngine } from "./sqlite.ts";

/** Does `work` on a synchronous SQLite connection. */
export function withSqlite<Db extends SqliteDatabase, T>(
  db: Db,
  timeout: number,
  work: (engine: Engine<Db>) => Task<T>,
): T {
  checkDatabase(db);
  return runSync(withConnection(
    () => connectSqlite(db, timeout),
    (connection) => work(sqliteEngine(connection, { asynchronous: false, timeout })),
  ));
}

/** Does `work` on a connection from a driver. */
export function withDriver<Db, T>(
  driver: MigrationDriver<Db>,
  timeout: number,
  work: (engine: Engine<Db>) => Task<T>,
): Promise<T> {
  const dialect = driver?.dialect;
  if (typeof driver?.connect !== "function" || (dialect !== "sqlite" && dialect !== "postgres")) {
    throw new TypeError(
      "Cannot use the driver: wrap the client in postgresDriver() or libsqlDriver()",
    );
  }
  return runAsync(withConnection(() => driver.connect(), function* (connection) {
    const engine = dialect === "postgres"
      ? yield* postgresEngine(connection, timeout)
      : sqliteEngine(connection, { asynchronous: true, timeout });
    return yield* work(engine);
  }));
}

/** Closes the connection whatever happens, and lets only a `MigrationError` out. */
function* withConnection<Db, T>(
  connect: () => MigrationConnection<Db> | Promise<MigrationConnection<Db>>,
  work: (connection: MigrationConnection<Db>) => Task<T>,
): Task<T> {
  let connection: MigrationConnection<Db> | undefined;
  try {
    connection = yield* wait(connect());
    return yield* work(connection);
  } catch (error) {
    throw databaseFailure(error);
  } finally {
    yield* quietly(() => connection?.close());
  }
}

import { toEntries } from "../../migrate/core/entry.ts";
import { toSettings } from "../../migrate/core/options.ts";
import {
  baselineAsync,
  migrateAsync,
  type MigrationDriver,
  postgresDriver,
} from "../../migrate/mod.ts";
import { withDriver } from "../../migrate/open.ts";
import type { Invocation } from "../command.ts";
import type { List } from "../folder.ts";
import type { Database } from "./database.ts";
import type { ServerNotice } from "./load_pg.ts";
import { labelOf } from "./postgres_connection.ts";
import { connectOnPath, refuseMissingSchema } from "./postgres_schema.ts";
import { inquiry } from "./standing.ts";

/** A `BEGIN` or a `ROLLBACK` that had nothing to do, which may be the runner's own. */
const IDLE_TRANSACTION_CONTROL = /^25(001|P01)$/;

/** A database on a PostgreSQL server, through `pg`. */
export function postgresDatabase(url: URL, notice: Invocation["notice"]): Database {
  async function open<T>(
    list: List,
    { historyTable }: { readonly historyTable?: string },
    work: (driver: MigrationDriver<unknown>) => Promise<T>,
  ): Promise<T> {
    const settings = toSettings({ historyTable }, toEntries(list));
    const client = await connectOnPath(url);
    client.on("notice", (sent) => {
      if (isForUser(sent)) notice(`${sent.severity}: ${sent.message}`);
    });
    try {
      await refuseMissingSchema(client, url, settings);
      return await work(postgresDriver(client));
    } finally {
      await client.end();
    }
  }

  return {
    dialect: "postgres",
    label: labelOf(url),
    exists: true,
    status: (list, options) =>
      open(list, options, (driver) => withDriver(driver, ...inquiry(list, options))),
    migrate: (list, options) =>
      open(list, options, (driver) => migrateAsync(driver, list, options)),
    baseline: (list, options) =>
      open(list, options, (driver) => baselineAsync(driver, list, options)),
  };
}

/** A warning, or what a migration raises. The rest is mostly "already exists, skipping". */
function isForUser({ severity, code, routine }: ServerNotice): boolean {
  if (routine === "exec_stmt_raise") return true;
  return severity === "WARNING" && !IDLE_TRANSACTION_CONTROL.test(code);
}

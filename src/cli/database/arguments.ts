import { existsSync } from "node:fs";
import { basename } from "node:path";
import { type Invocation, UsageError } from "../command.ts";
import type { Database } from "./database.ts";
import { locate, POSTGRES_SCHEME } from "./location.ts";
import { postgresDatabase } from "./postgres.ts";
import { sqliteDatabase } from "./sqlite.ts";
import { isFolder } from "./sqlite_file.ts";

/** What help says of the argument `[database]`. */
export const DATABASE_NOTES = "The database is a SQLite file, or a file:, sqlite: or " +
  "postgres:// URL.\nIt defaults to DATABASE_URL";

/** What is left where a variable was to be filled in. As a path, it would become a new database. */
const UNEXPANDED = /^(\$[{(\w]|%\w+%|\{\{|(undefined|null)$)/;

/** The database and the folder of a command line. A lone argument that is a folder is the folder. */
export function databaseAndFolder(invocation: Invocation, mustExist: boolean) {
  const { positionals: [first, second], variable, notice } = invocation;
  const isLone = first !== undefined && second === undefined && !POSTGRES_SCHEME.test(first);
  if (isLone && isFolder(locate(first).path) && variable("DATABASE_URL")) {
    return { database: databaseOf(invocation, undefined, mustExist), folder: first };
  }
  const database = databaseOf(invocation, first, mustExist);
  // A misspelt folder, or a variable that was not set, may have been meant for another database.
  const isOdd = (isLone && /^[^.:]+$/.test(basename(first))) || UNEXPANDED.test(first ?? "");
  if (isOdd && !database.exists) {
    notice(`There is no file or folder ${first}, so it is taken for a new SQLite file`);
  }
  return { database, folder: second };
}

/** The database that an argument names, or else DATABASE_URL. */
export function databaseOf(invocation: Invocation, argument?: string, mustExist = true): Database {
  const { variable, notice } = invocation, fromVariable = argument === undefined;
  const address = argument ?? variable("DATABASE_URL")?.trim();
  if (!address) {
    throw new UsageError("Missing argument <database>: give a file or a URL, or set DATABASE_URL");
  }
  if (fromVariable && UNEXPANDED.test(address) && !existsSync(address)) {
    throw new UsageError(
      "Cannot use DATABASE_URL: it names another variable, or one that was not set. Give it the " +
        "path or the URL itself",
    );
  }
  const database = POSTGRES_SCHEME.test(address)
    ? postgresDatabase(address, invocation)
    : sqliteDatabase(locate(address), invocation);
  if (fromVariable) notice(`Using DATABASE_URL: ${database.label}`);
  // A URL's parameters and the PG* variables have a say in which database that is.
  else if (database.dialect === "postgres") notice(`Using ${database.label}`);
  if (database.exists || !mustExist) return database;
  throw new Error(`Cannot open ${database.label}: it does not exist`);
}

import { existsSync } from "node:fs";
import { basename } from "node:path";
import { type Command, type Invocation, UsageError } from "../command.ts";
import { DEFAULT_FOLDER } from "../folder.ts";
import type { Database } from "./database.ts";
import { locate, POSTGRES_SCHEME } from "./location.ts";
import { postgresDatabase } from "./postgres.ts";
import { readPostgresUrl } from "./postgres_url.ts";
import { sqliteDatabase } from "./sqlite.ts";
import { isFolder, sqliteOptionsOf } from "./sqlite_file.ts";

/** What a command that takes a database and a folder declares. */
export const DATABASE_AND_FOLDER: Pick<Command, "positionals" | "notes"> = {
  positionals: ["[database]", "[folder]"],
  notes: "The database is a SQLite file, or a file:, sqlite: or postgres:// URL.\n" +
    'It defaults to DATABASE_URL, and the folder to "migrations".',
};

const SQLITE_ONLY = [
  "backup",
  "enforce-compatibility",
  "foreign-keys",
  "double-quoted-strings",
  "load-extension",
];

/** What is left where a variable was to be filled in. As a path, it would become a new database. */
const UNEXPANDED = /^(\$[{(\w]|%\w+%|\{\{|(undefined|null)$)/;

/** The database and the folder of a command line. A lone argument that is a folder is the folder. */
export function databaseAndFolder(invocation: Invocation): { database: Database; folder: string } {
  const { positionals, variable, notice } = invocation;
  const isOnlyFolder = positionals.length === 1 && isFolder(positionals[0]) &&
    variable("DATABASE_URL");
  const [address, folder = DEFAULT_FOLDER] = isOnlyFolder
    ? [undefined, ...positionals]
    : positionals;
  const database = databaseOf(address, invocation);
  // It may be a misspelt folder, meant for the database of DATABASE_URL.
  if (positionals.length === 1 && !database.exists && /^[^.:$%{]+$/.test(basename(address ?? ""))) {
    notice(`There is no folder ${address}, so it is taken for a new SQLite file`);
  }
  return { database, folder };
}

/** The database that an argument names, or else DATABASE_URL. */
export function databaseOf(argument: string | undefined, invocation: Invocation): Database {
  const { variable, notice } = invocation, fromVariable = argument === undefined;
  const address = argument ?? variable("DATABASE_URL")?.trim();
  if (!address) {
    throw new UsageError("Missing argument <database>: give a file or a URL, or set DATABASE_URL");
  }
  const isUnexpanded = UNEXPANDED.test(address) && !existsSync(address);
  if (fromVariable && isUnexpanded) {
    throw new UsageError(
      "Cannot use DATABASE_URL: it names another variable, or one that was not set. Give it the " +
        "path or the URL itself",
    );
  }
  const database = databaseAt(address, invocation);
  if (fromVariable) notice(`Using DATABASE_URL: ${database.label}`);
  // A URL's parameters and the PG* variables have a say in which database that is.
  else if (database.dialect === "postgres") notice(`Using ${database.label}`);
  else if (isUnexpanded) {
    notice(`${address} looks like a variable that is not set. It is taken for a new SQLite file`);
  }
  return database;
}

/** The database at a path or a URL. */
function databaseAt(address: string, invocation: Invocation): Database {
  const { values, lists, flags, variable, notice } = invocation;
  if (!POSTGRES_SCHEME.test(address)) {
    return sqliteDatabase(locate(address), sqliteOptionsOf(invocation));
  }
  const option = SQLITE_ONLY.find((name) => flags.has(name) || values[name] || lists[name]);
  if (option) {
    const remedy = option === "backup" ? ". Back up with pg_dump" : "";
    throw new UsageError(`Cannot use --${option} with PostgreSQL: it is for SQLite${remedy}`);
  }
  return postgresDatabase(readPostgresUrl(address, variable), notice);
}

import { existsSync, statSync } from "node:fs";
import { basename } from "node:path";
import { type Command, type Invocation, UsageError } from "../command.ts";
import { DEFAULT_FOLDER } from "../folder.ts";
import type { Database } from "./database.ts";
import { locate } from "./location.ts";
import { postgresDatabase } from "./postgres.ts";
import { sqliteDatabase } from "./sqlite.ts";

/** What a command that takes a database and a folder declares. */
export const DATABASE_AND_FOLDER: Pick<Command, "positionals" | "notes"> = {
  positionals: ["[database]", "[folder]"],
  notes: "The database is a SQLite file, or a file:, sqlite: or postgres:// URL.\n" +
    'It defaults to DATABASE_URL, and the folder to "migrations".',
};

/** The options that PostgreSQL has no use for, and what serves there. */
const SQLITE_ONLY = {
  "backup": ". Back up with pg_dump",
  "enforce-compatibility": "",
  "foreign-keys": "",
  "double-quoted-strings": "",
};

/** What is left where a variable was to be filled in. As a path, it would become a new database. */
const UNEXPANDED = /^(\$[{(\w]|%\w+%|\{\{|(undefined|null)$)/;

/** The database and the folder of a command line. A lone argument that is a folder is the folder. */
export function databaseAndFolder(invocation: Invocation): { database: Database; folder: string } {
  const { positionals, variable, notice } = invocation;
  const onlyFolder = positionals.length === 1 && isFolder(positionals[0]);
  const fromVariable = positionals.length === 0 || onlyFolder
    ? variable("DATABASE_URL")?.trim()
    : undefined;
  const [address, folder = DEFAULT_FOLDER] = fromVariable
    ? [fromVariable, ...positionals]
    : positionals;
  if (address === undefined) {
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
  else if (isUnexpanded) {
    notice(
      `${address} looks like a variable that was not filled in. It is taken for a new SQLite file`,
    );
  } // It may be a misspelt folder, meant for the database of DATABASE_URL.
  else if (positionals.length === 1 && !database.exists && /^[^.:]+$/.test(basename(address))) {
    notice(`There is no folder ${address}, so it is taken for a new SQLite file`);
  }
  return { database, folder };
}

function databaseAt(address: string, { values, flags, variable, notice }: Invocation): Database {
  const location = locate(address);
  if ("path" in location) return sqliteDatabase(location, flags.has("double-quoted-strings"));
  for (const [option, remedy] of Object.entries(SQLITE_ONLY)) {
    if (!flags.has(option) && values[option] === undefined) continue;
    throw new UsageError(`Cannot use --${option} with PostgreSQL: it is for SQLite${remedy}`);
  }
  // `pg` reads it for itself. Having been read here, it is kept out of messages.
  variable("PGPASSWORD");
  return postgresDatabase(location.url, notice);
}

function isFolder(path: string): boolean {
  return existsSync(path) && statSync(path).isDirectory();
}

import { existsSync, statSync } from "node:fs";
import { dirname, resolve } from "node:path";
import type { DatabaseSync } from "node:sqlite";
import { type Invocation, UsageError } from "../command.ts";
import { timeoutOf } from "../migration_options.ts";

export const IN_MEMORY = ":memory:";

export type Work<T> = (db: DatabaseSync) => T | Promise<T>;

/** How to open a SQLite database. */
export interface SqliteOptions {
  readonly readOnly?: boolean;
  readonly doubleQuotedStrings: boolean;
  /** The paths of the extensions to load. */
  readonly extensions: readonly string[];
  readonly timeout: number;
}

/** The values of `--double-quoted-strings`, `--load-extension` and `--timeout`. */
export function sqliteOptionsOf(invocation: Invocation): SqliteOptions {
  return {
    doubleQuotedStrings: invocation.flags.has("double-quoted-strings"),
    extensions: invocation.lists["load-extension"] ?? [],
    timeout: timeoutOf(invocation),
  };
}

/** Opens an empty database in memory for the length of `work`. */
export function inMemory<T>(invocation: Invocation, work: Work<T>): Promise<T> {
  return withDatabase(IN_MEMORY, work, sqliteOptionsOf(invocation));
}

/** False too for a folder that may not be entered. */
export const isFolder = (path: string): boolean =>
  existsSync(`${path}/.`) && statSync(path).isDirectory();

/** Whether there is a file at the path. Refuses a path that could never be a database. */
export function databaseExists(path: string): boolean {
  if (isFolder(path)) {
    throw new UsageError(`Cannot open ${path}: it is a folder, and the database comes first`);
  }
  if (isFolder(dirname(path))) return existsSync(path);
  throw new Error(
    `Cannot open ${path}: the folder ${dirname(path)} does not exist, or may not be read`,
  );
}

/** Opens a database for the length of `work`. */
export async function withDatabase<T>(
  location: string,
  work: Work<T>,
  { readOnly = false, doubleQuotedStrings, extensions, timeout }: SqliteOptions,
): Promise<T> {
  // Loaded late, so that help and the commands that need no database work on any Node.
  const sqlite = await import("node:sqlite").catch((cause) => {
    const reason = "this runtime has no node:sqlite. Use Node 22.16 or later, or Deno";
    throw new Error(`Cannot open a database: ${reason}`, { cause });
  });
  let db;
  try {
    db = new sqlite.DatabaseSync(location, {
      readOnly,
      enableDoubleQuotedStringLiterals: doubleQuotedStrings,
      allowExtension: extensions.length > 0,
    });
  } catch (cause) {
    throw new Error(`Cannot open ${location}: ${(cause as Error).message}`, { cause });
  }
  try {
    db.exec(`PRAGMA busy_timeout = ${Math.min(timeout, 2 ** 31 - 1)}`);
    for (const path of extensions) loadExtension(db, path);
    return await work(db);
  } finally {
    db.close();
  }
}

function loadExtension(db: DatabaseSync, path: string): void {
  try {
    // The system looks for a bare name only among its own libraries.
    db.loadExtension(existsSync(path) ? resolve(path) : path);
  } catch (cause) {
    const remedy = "Give the path of a .so, .dylib or .dll file that was built for this machine";
    const reason = (cause as Error).message;
    throw new Error(`Cannot load the extension ${path}: ${reason}. ${remedy}`, { cause });
  }
}

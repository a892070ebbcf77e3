import { existsSync, statSync } from "node:fs";
import { dirname, resolve } from "node:path";
import type { DatabaseSync, DatabaseSyncOptions } from "node:sqlite";
import { type Invocation, UsageError } from "../command.ts";
import { timeoutOf } from "../migration_options.ts";

export const IN_MEMORY = ":memory:";

export type Work<T> = (db: DatabaseSync) => T | Promise<T>;

/** False too for a folder that may not be entered. */
export const isFolder = (path: string): boolean =>
  existsSync(`${path}/.`) && statSync(path).isDirectory();

/** Whether there is a file at the path. Refuses a path that could never be a database. */
export function databaseExists(path: string): boolean {
  if (isFolder(path)) {
    throw new UsageError(`Cannot open ${path}: it is a folder, and the database comes first`);
  }
  const folder = dirname(path);
  if (isFolder(folder)) return existsSync(path);
  throw new Error(`Cannot open ${path}: the folder ${folder} does not exist, or may not be read`);
}

/** Opens a database as the command line asks, or as `options` say, for the length of `work`. */
export async function withDatabase<T>(
  location: string,
  invocation: Invocation,
  work: Work<T>,
  options?: DatabaseSyncOptions,
): Promise<T> {
  const extensions = invocation.lists["load-extension"] ?? [];
  // Loaded late, so that help and the commands that need no database work on any Node.
  const sqlite = await import("node:sqlite").catch((cause) => {
    const reason = "this runtime has no node:sqlite. Use Node 22.16 or later, or Deno";
    throw new Error(`Cannot open a database: ${reason}`, { cause });
  });
  let db;
  try {
    db = new sqlite.DatabaseSync(location, {
      enableDoubleQuotedStringLiterals: invocation.flags.has("double-quoted-strings"),
      allowExtension: extensions.length > 0,
      ...options,
    });
  } catch (cause) {
    throw new Error(`Cannot open ${location}: ${(cause as Error).message}`, { cause });
  }
  try {
    db.exec(`PRAGMA busy_timeout = ${Math.min(timeoutOf(invocation), 2 ** 31 - 1)}`);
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

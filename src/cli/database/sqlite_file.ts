import { existsSync, statSync } from "node:fs";
import { dirname } from "node:path";
import type { DatabaseSync } from "node:sqlite";
import { UsageError } from "../command.ts";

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
  if (isFolder(dirname(path))) return existsSync(path);
  throw new Error(
    `Cannot open ${path}: the folder ${dirname(path)} does not exist, or may not be read`,
  );
}

/** Opens a database for the length of `work`. */
export async function withDatabase<T>(
  location: string,
  work: Work<T>,
  { readOnly = false, doubleQuotedStrings = false } = {},
): Promise<T> {
  // Loaded late, so that help and the commands that need no database work on any Node.
  const sqlite = await import("node:sqlite").catch((cause) => {
    const reason = "this runtime has no node:sqlite. Use Node 22.16 or later, or Deno";
    throw new Error(`Cannot open a database: ${reason}`, { cause });
  });
  let db;
  try {
    const options = { readOnly, enableDoubleQuotedStringLiterals: doubleQuotedStrings };
    db = new sqlite.DatabaseSync(location, options);
  } catch (cause) {
    throw new Error(`Cannot open ${location}: ${(cause as Error).message}`, { cause });
  }
  try {
    return await work(db);
  } finally {
    db.close();
  }
}

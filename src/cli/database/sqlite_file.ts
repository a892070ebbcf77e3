import { existsSync, statSync } from "node:fs";
import { dirname } from "node:path";
import type { DatabaseSync } from "node:sqlite";
import { UsageError } from "../command.ts";

export const IN_MEMORY = ":memory:";

/** Whether there is a file at the path. Refuses a path that could never be a database. */
export function databaseExists(path: string): boolean {
  const stats = existsSync(path) ? statSync(path) : undefined;
  if (stats?.isDirectory()) {
    throw new UsageError(`Cannot open ${path}: it is a folder, and the database comes first`);
  }
  if (!stats && !isUsableFolder(dirname(path))) {
    throw new Error(
      `Cannot open ${path}: the folder ${dirname(path)} does not exist, or may not be read`,
    );
  }
  return stats !== undefined;
}

function isUsableFolder(path: string): boolean {
  try {
    // Through the folder, which needs the right to enter it. Deno's `access` needs --allow-sys.
    return statSync(`${path}/.`).isDirectory();
  } catch {
    return false;
  }
}

/** Opens a database for the length of `work`. */
export async function withDatabase<T>(
  location: string,
  work: (db: DatabaseSync) => T | Promise<T>,
  { readOnly = false, doubleQuotedStrings = false } = {},
): Promise<T> {
  const sqlite = await loadSqlite();
  let db;
  try {
    db = new sqlite.DatabaseSync(location, {
      readOnly,
      enableDoubleQuotedStringLiterals: doubleQuotedStrings,
    });
  } catch (cause) {
    throw new Error(`Cannot open ${location}: ${(cause as Error).message}`, { cause });
  }
  try {
    return await work(db);
  } finally {
    db.close();
  }
}

/** Loaded late, so that help and the commands that need no database work on any Node. */
async function loadSqlite(): Promise<{ DatabaseSync: typeof DatabaseSync }> {
  try {
    return await import("node:sqlite");
  } catch (cause) {
    throw new Error(
      "Cannot open a database: this runtime has no node:sqlite. Use Node 22.16 or later, or Deno",
      { cause },
    );
  }
}

import { existsSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import process from "node:process";
import type { DatabaseSync } from "node:sqlite";

/** Copies an open database to a new file, which appears only once it is whole. */
export function backUp(db: DatabaseSync, source: string, destination: string): void {
  const refuse = (reason: string, cause?: unknown) =>
    new Error(`Cannot back up to ${destination}: ${reason}. Nothing was migrated`, { cause });
  if (existsSync(destination)) throw refuse("it exists, and is never overwritten");
  // SQLite would take a file of one of these names for its own, and delete it.
  if (["-journal", "-wal", "-shm"].some((end) => resolve(destination) === resolve(source) + end)) {
    throw refuse("SQLite uses that name");
  }

  const partial = resolve(`${destination}.${process.pid}.partial`);
  try {
    // Made here, so that nobody can read the copy who cannot read the database.
    writeFileSync(partial, "", { flag: "wx", mode: (statSync(source).mode & 0o666) | 0o600 });
    db.prepare("VACUUM INTO ?").run(partial);
    renameSync(partial, destination);
  } catch (cause) {
    if (existsSync(partial)) rmSync(partial);
    const { code, message } = cause as Error & { code?: string };
    throw refuse(code === "ENOENT" ? "its folder does not exist" : message, cause);
  }
}

import {
  closeSync,
  copyFileSync,
  existsSync,
  mkdtempSync,
  openSync,
  readSync,
  realpathSync,
  rmSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { DatabaseSync } from "node:sqlite";
import { pathToFileURL } from "node:url";
import { databaseExists, IN_MEMORY, withDatabase } from "./sqlite_file.ts";

type Reader<T> = (db: DatabaseSync) => T | Promise<T>;

const FORMAT_OFFSET = 18, WAL_FORMAT = 2;
const NEEDS_RECOVERY = /readonly database/;

/**
 * Reads a database without creating or changing any file beside it. Read-only is not enough for
 * that: in WAL mode SQLite would still create `-wal` and `-shm` files, and write to the second.
 */
export async function readUntouched<T>(path: string, read: Reader<T>): Promise<T> {
  if (!databaseExists(path)) return await withDatabase(IN_MEMORY, read);
  const file = realpathSync(path);
  const hasLog = existsSync(`${file}-wal`);
  if (hasLog && !existsSync(`${file}-shm`)) return await readCopy(file, read);

  // With no log, no connection is open and the file is all there is.
  const query = hasLog ? "?readonly_shm=1" : isInWalMode(file) ? "?immutable=1" : "";
  try {
    return await withDatabase(query ? pathToFileURL(file).href + query : file, read, {
      readOnly: true,
    });
  } catch (error) {
    if (!NEEDS_RECOVERY.test(String(error))) throw error;
    return await readCopy(file, read);
  }
}

function isInWalMode(file: string): boolean {
  const header = new Uint8Array(FORMAT_OFFSET + 1);
  const descriptor = openSync(file, "r");
  try {
    readSync(descriptor, header, 0, header.length, 0);
  } finally {
    closeSync(descriptor);
  }
  return header[FORMAT_OFFSET] === WAL_FORMAT;
}

/** What a crash has left must be recovered before it can be read, so a copy is. */
async function readCopy<T>(file: string, read: Reader<T>): Promise<T> {
  const folder = mkdtempSync(join(tmpdir(), "evolvebox-"));
  const copy = join(folder, "copy.db");
  try {
    for (const suffix of ["", "-wal", "-journal"]) {
      if (existsSync(file + suffix)) copyFileSync(file + suffix, copy + suffix);
    }
    return await withDatabase(copy, read);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

import fs from "node:fs";
import { basename, dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import type { Invocation } from "../command.ts";
import { withTemporaryFolder } from "../folder.ts";
import { IN_MEMORY, withDatabase, type Work } from "./sqlite_file.ts";

const FORMAT_OFFSET = 18, WAL_FORMAT = 2;
const NEEDS_RECOVERY = /readonly database|unable to open database/;

/** Reads a database under SQLite's own locks, so that a program may be using it meanwhile. */
export async function withReadOnly<T>(path: string, invocation: Invocation, read: Work<T>) {
  if (!fs.existsSync(path)) return await withDatabase(IN_MEMORY, invocation, read);
  const file = fs.realpathSync(path);
  // SQLite would make a log that belongs to this user, and so shut the database's owner out.
  const mustNotMakeLog = !isWritable(file) && !fs.existsSync(`${file}-wal`) && isInWalMode(file);
  try {
    const location = mustNotMakeLog ? `${pathToFileURL(file)}?immutable=1` : file;
    return await withDatabase(location, invocation, read, { readOnly: true });
  } catch (error) {
    if (!NEEDS_RECOVERY.test(String(error))) throw error;
    return await readCopy(file, invocation, read);
  }
}

function isWritable(file: string): boolean {
  try {
    fs.closeSync(fs.openSync(file, "r+"));
    return true;
  } catch {
    return false;
  }
}

function isInWalMode(file: string): boolean {
  const format = new Uint8Array(1), descriptor = fs.openSync(file, "r");
  fs.readSync(descriptor, format, 0, 1, FORMAT_OFFSET);
  fs.closeSync(descriptor);
  return format[0] === WAL_FORMAT;
}

/** What a crash has left must be recovered before it can be read, so a copy is. */
function readCopy<T>(file: string, invocation: Invocation, read: Work<T>) {
  return withTemporaryFolder(dirname(file), (folder) => {
    const copy = join(folder, basename(file));
    for (const suffix of ["", "-wal", "-journal"]) {
      if (fs.existsSync(file + suffix)) fs.copyFileSync(file + suffix, copy + suffix);
    }
    return withDatabase(copy, invocation, read);
  });
}

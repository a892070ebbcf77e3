import { readdirSync, readFileSync, statSync } from "node:fs";
import { decode } from "./decode.ts";
import { access, refusal } from "./refusal.ts";

const HIDDEN = /^[._#~]/;
const BACKUP =
  /(~|___jb_\w+|Zone\.Identifier|\.(bak|backup|orig|old|rej|save|sw.|te?mp)(\.?\d+)?)$/i;
const MEBIBYTE = 2 ** 20;
const SIZE_LIMIT = 256 * MEBIBYTE;

/** The names in a folder, in order, without hidden files and editors' backups. */
export function visibleItems(folder: string): string[] {
  const items = access(folder, (path) => readdirSync(path));
  return items.filter((item) => !HIDDEN.test(item) && !BACKUP.test(item)).sort();
}

/** A dangling link is no folder. If it is named like a migration, reading it fails later. */
export function isFolder(path: string): boolean {
  return access(path, () => statSync(path, { throwIfNoEntry: false }))?.isDirectory() ?? false;
}

/** Refuses what is no file, and files that are too much to hold. It reads none of them. */
export function refuseOversize(paths: readonly string[]): void {
  let total = 0;
  for (const path of paths) {
    const stats = access(path, () => statSync(path));
    if (!stats.isFile()) throw refusal(path, "it is not a regular file");
    total += stats.size;
    if (total <= SIZE_LIMIT) continue;
    throw refusal(
      path,
      `with it the migrations come to ${Math.ceil(total / MEBIBYTE)} MiB, and the limit is ` +
        `${SIZE_LIMIT / MEBIBYTE} MiB. Load bulk data from a function instead`,
    );
  }
}

/** A file's bytes. */
export function readBytes(path: string): Uint8Array {
  refuseOversize([path]);
  return access(path, () => readFileSync(path));
}

/** A file's text. */
export function readText(path: string): string {
  return decode(readBytes(path), path);
}

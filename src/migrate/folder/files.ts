import { lstatSync, readdirSync, readFileSync, realpathSync, statSync } from "node:fs";
import { basename, join } from "node:path";
import { MigrationError } from "../error.ts";
import { lineAt } from "../sql/tokenizer.ts";

const HIDDEN = /^[._#~]/;
const BACKUP =
  /(~|___jb_\w+|Zone\.Identifier|\.(bak|backup|orig|old|rej|save|sw.|te?mp)(\.?\d+)?)$/i;
const MEBIBYTE = 2 ** 20;
const SIZE_LIMIT = 256 * MEBIBYTE;
const DOS_END_OF_FILE = "\x1a";

/** The names in a folder, in order. */
export function allItems(folder: string): string[] {
  return access(folder, (path) => readdirSync(path)).sort();
}

/** The same without hidden files and editors' backups. */
export function visibleItems(folder: string): string[] {
  return allItems(folder).filter((item) => !HIDDEN.test(item) && !BACKUP.test(item));
}

/** The paths of the visible files under a folder, at any depth. A link may lead back up. */
export function filesUnder(folder: string, seen = new Set<string>()): string[] {
  if (seen.has(realpathSync(folder)) || basename(folder) === "node_modules") return [];
  seen.add(realpathSync(folder));
  return visibleItems(folder).map((item) => join(folder, item))
    .flatMap((path) => isFolder(path) ? filesUnder(path, seen) : path);
}

/** A dangling link is no folder. If it is named like a migration, reading it fails later. */
export function isFolder(path: string): boolean {
  return access(path, () => statSync(path, { throwIfNoEntry: false }))?.isDirectory() ?? false;
}

/** Whether a folder has this item. A dangling link counts, so that reading it fails. */
export function isListed(path: string): boolean {
  try {
    return lstatSync(path, { throwIfNoEntry: false }) !== undefined;
  } catch {
    // The name is too long for any file to have.
    return false;
  }
}

/** Refuses what is no file, and files that are too much to hold. It reads none of them. */
export function refuseOversize(paths: readonly string[]): void {
  let total = 0;
  for (const path of paths) {
    const stats = access(path, () => statSync(path));
    if (!stats.isFile()) throw cannotRead(path, "it is not a regular file");
    total += stats.size;
    if (total <= SIZE_LIMIT) continue;
    throw cannotRead(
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

/** A file's text, the same whichever Unicode encoding and line ends it was saved with. */
export function decode(bytes: Uint8Array, path: string): string {
  const encoding = encodingOf(bytes);
  if (encoding === "UTF-32") throw cannotRead(path, "it is in UTF-32. Save it as UTF-8");
  let text;
  try {
    text = new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch (cause) {
    const garbled = new TextDecoder(encoding).decode(bytes);
    const line = lineAt(garbled, garbled.indexOf("\ufffd"));
    throw cannotRead(path, `it is not valid ${encoding}. Save it as UTF-8`, { line, cause });
  }
  return withLineFeeds(text.endsWith(DOS_END_OF_FILE) ? text.slice(0, -1) : text);
}

/** Without a byte-order mark, UTF-16 shows in the zeros beside its first two ASCII characters. */
function encodingOf([a, b, c, d]: Uint8Array): "UTF-8" | "UTF-16LE" | "UTF-16BE" | "UTF-32" {
  if (a === 0xff && b === 0xfe) return c === 0 && d === 0 ? "UTF-32" : "UTF-16LE";
  if (a === 0xfe && b === 0xff) return "UTF-16BE";
  if (a === 0 && b === 0 && c === 0xfe && d === 0xff) return "UTF-32";
  if (a && b === 0 && c && d === 0) return "UTF-16LE";
  if (a === 0 && b && c === 0 && d) return "UTF-16BE";
  return "UTF-8";
}

/** In a file that also has plain line feeds, a carriage return may be data, and is kept. */
function withLineFeeds(text: string): string {
  if (!text.includes("\r")) return text;
  if (!text.includes("\n")) return text.replaceAll("\r", "\n");
  return /(?<!\r)\n/.test(text) ? text : text.replaceAll("\r\n", "\n");
}

/** The error for a file or folder that cannot be read as migrations. */
export function cannotRead(
  path: string,
  reason: string,
  details: { line?: number; cause?: unknown } = {},
): MigrationError {
  const place = details.line === undefined ? path : `${path}, line ${details.line}`;
  return new MigrationError(`Cannot read ${place}: ${reason}`, { code: "invalid", ...details });
}

const REASONS: Record<string, string> = {
  ENOENT: "it does not exist",
  ENOTDIR: "it is not a folder",
  EACCES: "permission is denied",
};

/** Calls the file system, and says plainly why that failed. */
function access<T>(path: string, call: (path: string) => T): T {
  try {
    return call(path);
  } catch (cause) {
    const { code = "", message } = cause as Error & { code?: string };
    throw cannotRead(path, REASONS[code] ?? message, { cause });
  }
}

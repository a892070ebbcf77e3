import { join } from "node:path";
import { downFilesAmong } from "./downs.ts";
import { isFolder, visibleItems } from "./files.ts";
import { NO_NUMBER, type Numbered, numberOf } from "./numbers.ts";
import { refusal } from "./refusal.ts";
import { MODULE, nameOfFile, type Source, SQL } from "./source.ts";

/** What one folder holds, sorted into kinds. What becomes of each depends on the folder's tool. */
export interface Inventory {
  /** By name, including those without a number. */
  readonly sources: Source[];
  /** SQL that lies beside a migration's `up.sql` or `migration.sql`. */
  readonly extras: string[];
  /** The folders that are no migration. */
  readonly subfolders: string[];
  /** Numbered files that are not run, and make sense only beside a migration of that number. */
  readonly companions: { number: Numbered; path: string; ifAlone: string }[];
  /** Numbered files in a language that cannot be run. */
  readonly foreign: string[];
}

const UP_FILE = /^(up|migration)\.sql$/i;
export const DATA = /\.(conf|csv|json|toml|tsv|txt|ya?ml)$/i;
const NOTES_AND_BY_PRODUCTS = /\.(md|map|(d|test|spec)\.m?[jt]s)$|_test\.go$/i;
export const NOT_SQL = "it is numbered like a migration, but is not a .sql, .ts, .js, .mts or " +
  ".mjs file, so it would be skipped. Write it in SQL, or as a module of the same name";

/** Looks through a folder. The files named in `listed` are migrations, however they are named. */
export function inventoryOf(folder: string, listed?: ReadonlyMap<string, unknown>): Inventory {
  const items = visibleItems(folder);
  const downs = downFilesAmong(folder, items.filter((item) => !listed?.has(nameOfFile(item))));
  const found: Inventory = { sources: [], extras: [], subfolders: [], companions: [], foreign: [] };

  for (const item of items) {
    const path = join(folder, item);
    const number = numberOf(item) ?? NO_NUMBER;
    const name = nameOfFile(item);
    if (isFolder(path)) addFolder(found, { name: item.normalize(), number, item, path });
    else if (downs.has(item)) {
      const ifAlone = "it undoes a migration that is not in the folder";
      found.companions.push({ number, path, ifAlone });
    } else if (SQL.test(item)) {
      const settingsPath = items.includes(`${item}.conf`) ? `${path}.conf` : undefined;
      found.sources.push({ name, number, item, path, form: "file", settingsPath });
    } else if (number === NO_NUMBER || NOTES_AND_BY_PRODUCTS.test(item)) continue;
    else if (MODULE.test(item)) found.sources.push({ name, number, item, path, form: "module" });
    else if (DATA.test(item)) found.companions.push({ number, path, ifAlone: NOT_SQL });
    else if (!items.some((other) => isRewriteOf(item, other))) found.foreign.push(path);
  }
  return found;
}

/** Whether `other` is a migration in Go or Java, say, written again so that it can be run. */
function isRewriteOf(item: string, other: string): boolean {
  return MODULE.test(other) && nameOfFile(other) === item.replace(/\.\w+$/, "");
}

function addFolder(found: Inventory, folder: Omit<Source, "form">): void {
  const items = visibleItems(folder.path);
  const [up, second] = items.filter((item) => UP_FILE.test(item));
  if (second) throw withoutOneUpFile(folder.path);
  if (!up) return void found.subfolders.push(folder.path);
  const inside = (item: string) => join(folder.path, item);
  const settingsPath = items.includes("metadata.toml") ? inside("metadata.toml") : undefined;
  found.sources.push({ ...folder, path: inside(up), form: "folder", settingsPath });
  found.extras.push(
    ...items.filter((item) => SQL.test(item) && item !== up && !/^down\./i.test(item)).map(inside),
  );
}

/** The error for a folder that is named like a migration, and is none. */
export function withoutOneUpFile(folder: string): Error {
  const held = visibleItems(folder).join(", ") || "nothing";
  return refusal(folder, `it must hold one up.sql or migration.sql, and it holds ${held}`);
}

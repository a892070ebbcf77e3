import { basename, dirname, join, relative } from "node:path";
import type { Migration } from "../migration.ts";
import { tokensOf } from "../sql/tokenizer.ts";
import { cannotRead, filesUnder, readText, visibleItems } from "./files.ts";
import { listFolder, type Listing } from "./listing.ts";
import { haveSameStem, MODULE, type Source } from "./names.ts";
import { compareNumbers, numberOf } from "./numbers.ts";
import { type FolderOptions, importEntry, sqlEntryOf } from "./read.ts";
import { downSection } from "./sections.ts";
import { isSquash } from "./squashed.ts";

const UNDO = /^U\d.*\.sql$/i;

/**
 * What undoes a migration, as an entry: its down file, its down section or its module's `down`.
 * Undefined if there is none, or if it holds no statement.
 */
export async function loadDown<Db = unknown>(
  folder: string,
  name: string,
  { placeholders = {} }: FolderOptions = {},
): Promise<(Exclude<Migration<Db>, (db: Db) => unknown> & { name: string }) | undefined> {
  const listing = listFolder(folder);
  const source = listing.sources.find((source) => source.name === name);
  if (!source || (source.form !== "module" && isSquash(readText(source.path)))) return undefined;
  const file = downFileOf(folder, source, listing);
  const path = file ?? source.path;
  if (MODULE.test(path)) {
    const { entry: { run, transaction }, down } = await importEntry<Db>(path);
    if (file) return { name, run, transaction };
    if (typeof down === "function") return { name, run: down as typeof run, transaction };
    if (down === undefined) return undefined;
    throw cannotRead(path, "its export down must be a function");
  }
  const form = source.form === "folder" ? "folder" : "file";
  const sectionOf = (text: string) => downSection(text, file !== undefined);
  const entry = sqlEntryOf({ ...source, path, form }, placeholders, sectionOf);
  const isEmpty = tokensOf(entry.sql, "sqlite").every((it) => /^(;|BEGIN|COMMIT)$/.test(it));
  return isEmpty ? undefined : entry;
}

/** The path of a migration's down file. It is the one with its name, or else with its number. */
export function downFileOf(folder: string, source: Source, listing: Listing): string | undefined {
  if (source.form === "folder") {
    const item = visibleItems(dirname(source.path)).find((item) => /^down\.sql$/i.test(item));
    return item && join(dirname(source.path), item);
  }
  // Flyway's may lie in any subfolder.
  const paths = listing.tool === "Flyway"
    ? filesUnder(folder).map((it) => relative(folder, it)).filter((it) => UNDO.test(basename(it)))
    : listing.downFiles;
  const hasNumber = (item: string) => {
    const number = numberOf(basename(item));
    return number !== undefined && compareNumbers(number, source.number) === 0;
  };
  const others = listing.sources.filter((it) => it !== source && hasNumber(it.item));
  const candidates = paths.filter((path) =>
    hasNumber(path) && !others.some(({ item }) => haveSameStem(item, basename(path)))
  );
  const named = candidates.filter((path) => haveSameStem(source.item, basename(path)));
  const found = named.length > 0 ? named : candidates;
  if (found.length > 1 || (found.length > named.length && others.length > 0)) {
    const reason = `it is not certain whether ${found.join(" or ")} undoes ${source.name}. ` +
      "Give each migration one down file, and name it after that migration";
    throw cannotRead(folder, reason);
  }
  return found[0] && join(folder, found[0]);
}

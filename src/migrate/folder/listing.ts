import { existsSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { JOURNAL, listedIn, readJournal } from "./drizzle.ts";
import { allItems, isFolder, refusal, refuseOversize, visibleItems } from "./files.ts";
import { addFlywaysFiles, SWITCHED_OFF, whyNotRun } from "./flyway.ts";
import { downFilesAmong, MODULE, nameOfFile, type Source, SQL, UP_FILE } from "./names.ts";
import { NO_NUMBER, numberOf } from "./numbers.ts";
import { checkSharedNumbers } from "./same_number.ts";
import { settingsOf } from "./settings.ts";
import { isCheckpoint, markedFor, orderOf, PRISMA_LOCK, runsOnlyUpFiles, toolOf } from "./tool.ts";

/** A folder's migrations, as its own tool would run them. */
export interface Listing {
  tool?: ReturnType<typeof toolOf>;
  sources: Source[];
  /** Flyway's `R__` files, in order. */
  readonly repeatables: Source[];
  /** The names of the down files, but for those in subfolders. */
  readonly downFiles: readonly string[];
  /** What that tool would not run. A file has a `name` if it is a migration in all else. */
  readonly leftOut: { readonly path: string; readonly reason: string; readonly name?: string }[];
}

const DATA = /\.(conf|csv|json|toml|tsv|txt|ya?ml)$/i;
const NOTES_AND_BY_PRODUCTS = /\.(md|map|(d|test|spec)\.m?[jt]s)$|_test\.go$/i;
const NOT_SQL = "it is numbered like a migration, but is not a .sql, .ts, .js, .mts or " +
  ".mjs file, so it would be skipped. Write it in SQL, or as a module of the same name";
const UNNUMBERED = "its name begins with no number, so it has no place in the order. " +
  "Give it a number, or begin its name with _ to have it ignored";

/** Lists a folder. What is neither run nor known to be left out by its tool is refused. */
export function listFolder(folder: string): Listing {
  const journal = readJournal(folder);
  const items = visibleItems(folder);
  const downs = downFilesAmong(folder, items.filter((item) => !journal?.has(nameOfFile(item))));
  const sources = items.flatMap((item) => sourceOf(folder, item, items, downs) ?? []);
  const numbered = sources.filter(({ number }) => number !== NO_NUMBER);
  refuseOversize(numbered.map(({ path }) => path));
  const tool = journal ? "Drizzle" : toolOf(folder, numbered.filter((s) => s.form !== "module"));
  const downFiles = [...downs];
  const listing: Listing = { tool, sources: [...sources], repeatables: [], downFiles, leftOut: [] };

  const found = new Set(sources.map(({ item }) => item));
  const rest = items.filter((item) => !found.has(item));
  addFlywaysFiles(folder, rest.map((item) => join(folder, item)).filter(isFolder), listing);
  for (const item of rest) refuseIfSkipped(folder, item, downs.has(item), listing);
  for (const source of sources) if (source.form === "folder") checkOtherSql(source, listing);
  // Prisma runs every folder, however it is named. Only its lock file shows that it is Prisma.
  const isPrismas = tool === "Prisma" && existsSync(join(folder, PRISMA_LOCK));
  for (const item of tool === "Prisma" ? allItems(folder) : []) {
    if (items.includes(item) || !existsSync(join(folder, item, "migration.sql"))) continue;
    const source = sourceOf(folder, item, items, downs)!;
    if (isPrismas) listing.sources.push({ ...source, nested: true });
    else listing.leftOut.push({ path: source.path, reason: `it runs only beside ${PRISMA_LOCK}` });
  }

  const compare = orderOf(listing.tool, listing.sources);
  listing.sources.sort(compare);
  const own = journal
    ? listedIn(journal, folder, listing.sources)
    : listing.sources.filter(({ form }) => isPrismas && form === "folder");
  const others = othersBeside(own, listing, compare);
  checkSharedNumbers(folder, others);
  listing.sources = [...own, ...others];
  if (!journal) listing.sources.sort(compare);
  return listing;
}

/** The migration that one of a folder's items is, if it is one. */
function sourceOf(
  folder: string,
  item: string,
  items: readonly string[],
  downs: ReadonlySet<string>,
): Source | undefined {
  const path = join(folder, item), number = numberOf(item) ?? NO_NUMBER;
  if (isFolder(path)) {
    const inside = visibleItems(path);
    const [up, second] = inside.filter((file) => /^(up|migration)\.sql$/i.test(file));
    if (second) throw withoutOneUpFile(path);
    if (!up) return undefined;
    const settingsPath = inside.includes("metadata.toml") ? join(path, "metadata.toml") : undefined;
    const name = item.normalize();
    return { name, number, item, path: join(path, up), form: "folder", settingsPath };
  }
  if (downs.has(item) || NOTES_AND_BY_PRODUCTS.test(item)) return undefined;
  const file = { name: nameOfFile(item), number, item, path };
  if (MODULE.test(item) && number !== NO_NUMBER) return { ...file, form: "module" };
  const settingsPath = items.includes(`${item}.conf`) ? `${path}.conf` : undefined;
  return SQL.test(item) ? { ...file, form: "file", settingsPath } : undefined;
}

/** Refuses an item that is no migration, if it looks as if it were meant to be one or to hold them. */
function refuseIfSkipped(folder: string, item: string, isDown: boolean, listing: Listing): void {
  const { tool, sources, leftOut } = listing;
  const path = join(folder, item), number = numberOf(item)?.parts.join();
  if (isFolder(path)) {
    const isSearched = [...sources, ...listing.repeatables, ...leftOut]
      .some((file) => join(file.path, "/").startsWith(join(path, "/")));
    if (isSearched) return;
    if (number) throw withoutOneUpFile(path);
    const holdsMigrations = visibleItems(path).some((it) => numberOf(it) && !DATA.test(it));
    if (!holdsMigrations || sources.length > 0 || tool === "Drizzle") return;
    throw refusal(folder, `it holds no migration, but ${path} does. Name that folder`);
  }
  if (!number || NOTES_AND_BY_PRODUCTS.test(item)) return;
  // A migration in Go or Java, say, may have been written again as a module.
  const isExplained = isDown || DATA.test(item)
    ? sources.some((source) => source.number.parts.join() === number)
    : sources.some(({ form, name }) => form === "module" && name === item.replace(/\.\w+$/, ""));
  if (isExplained) return;
  const lone = "it undoes a migration that is not in the folder. Put that back, or delete this";
  throw refusal(path, isDown ? lone : NOT_SQL);
}

function withoutOneUpFile(folder: string): Error {
  const held = visibleItems(folder).join(", ") || "nothing";
  return refusal(folder, `it must hold one up.sql or migration.sql, and it holds ${held}`);
}

/** Prisma and Diesel pass over more SQL in a migration's folder. Otherwise it is a mistake. */
function checkOtherSql(source: Source, { tool, leftOut }: Listing): void {
  const up = basename(source.path);
  for (const item of visibleItems(dirname(source.path))) {
    if (!SQL.test(item) || item === up || /^down\./i.test(item)) continue;
    const path = join(dirname(source.path), item);
    if (tool !== "Prisma" && tool !== "Diesel") {
      throw refusal(path, `only ${up} is run, so it would be skipped. Move its SQL there`);
    }
    leftOut.push({ path, reason: `${tool} runs only the ${up} beside it` });
  }
}

/**
 * The migrations that run besides the tool's `own`. One that the tool has passed over is left
 * out. One that comes after them all is new.
 */
function othersBeside(
  own: readonly Source[],
  { tool, sources, leftOut }: Listing,
  compare: (a: Source, b: Source) => number,
): Source[] {
  const isOwn = new Set(own.map(({ path }) => path));
  const last = sources.findLast(({ path }) => isOwn.has(path));
  const first = sources.find(({ number }) => number !== NO_NUMBER);
  const onlyUpFiles = tool !== "Drizzle" && runsOnlyUpFiles(sources);
  return sources.filter((source) => {
    if (isOwn.has(source.path)) return false;
    const { name, number, path, form } = source;
    let reason: string | undefined;
    if (number === NO_NUMBER) {
      // Flyway runs such files, and one that is written as a migration is meant to be one.
      const meant = form === "folder" || UP_FILE.test(path) || tool === "Flyway" ||
        tool === "node-pg-migrate" || (tool && markedFor(path));
      const why = (tool === "Flyway" && whyNotRun(source)) || UNNUMBERED;
      if (!tool || meant) throw refusal(form === "folder" ? dirname(path) : path, why);
      leftOut.push({ path, reason: `it has no number, and ${tool} does not run it` });
      return false;
    }
    const passed = last &&
      (compare(source, last) < 0 || number.parts.join() === last.number.parts.join());
    if (passed && tool === "Drizzle") {
      reason = `${JOURNAL} does not list it. If it is meant to run, add it there`;
    } else if (passed && form === "file") reason = "Prisma runs only folders";
    else if (onlyUpFiles && form === "file" && !UP_FILE.test(path)) {
      reason = "golang-migrate does not run it. If it is meant to run, end its name in .up.sql";
    } else if (source !== first && isCheckpoint(source)) {
      reason = "it is a checkpoint of Atlas's, which repeats the migrations before it";
    } else if (settingsOf(source).shouldExecute === "false") {
      reason = SWITCHED_OFF;
    }
    if (reason) leftOut.push({ path, reason, name });
    return !reason;
  });
}

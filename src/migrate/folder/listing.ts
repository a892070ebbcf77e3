import { existsSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { JOURNAL, listedIn, readJournal } from "./drizzle.ts";
import { allItems, cannotRead, isFolder, refuseOversize, visibleItems } from "./files.ts";
import { addFlywaysFiles, CALLBACKS_AND_BASELINES, whySwitchedOff } from "./flyway.ts";
import { downFilesAmong, MODULE, nameOfFile, type Source, SQL, UP_FILE } from "./names.ts";
import { NO_NUMBER, numberOf } from "./numbers.ts";
import { checkSharedNumbers } from "./same_number.ts";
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
  const sources = items.flatMap((item) => downs.has(item) ? [] : sourceOf(folder, item) ?? []);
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
    const source = sourceOf(folder, item)!;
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
function sourceOf(folder: string, item: string): Source | undefined {
  const path = join(folder, item), number = numberOf(item) ?? NO_NUMBER;
  if (isFolder(path)) {
    const [up, second] = visibleItems(path).filter((file) => /^(up|migration)\.sql$/i.test(file));
    if (second) throw withoutOneUpFile(path);
    if (!up) return undefined;
    return { name: item.normalize(), number, item, path: join(path, up), form: "folder" };
  }
  if (NOTES_AND_BY_PRODUCTS.test(item)) return undefined;
  const file = { name: nameOfFile(item), number, item, path };
  if (MODULE.test(item) && number !== NO_NUMBER) return { ...file, form: "module" };
  return SQL.test(item) ? { ...file, form: "file" } : undefined;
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
    throw cannotRead(folder, `it holds no migration, but ${path} does. Name that folder`);
  }
  if (!number || NOTES_AND_BY_PRODUCTS.test(item)) return;
  // A migration in Go or Java, say, may have been written again as a module.
  const isExplained = isDown || DATA.test(item)
    ? sources.some((source) => source.number.parts.join() === number)
    : sources.some(({ form, name }) => form === "module" && name === item.replace(/\.\w+$/, ""));
  if (isExplained) return;
  const lone = "it undoes a migration that is not in the folder. Put that back, or delete this";
  throw cannotRead(path, isDown ? lone : NOT_SQL);
}

function withoutOneUpFile(folder: string): Error {
  const held = visibleItems(folder).join(", ") || "nothing";
  return cannotRead(folder, `it must hold one up.sql or migration.sql, and it holds ${held}`);
}

/** Prisma and Diesel pass over more SQL in a migration's folder. Otherwise it is a mistake. */
function checkOtherSql(source: Source, { tool, leftOut }: Listing): void {
  const up = basename(source.path);
  for (const item of visibleItems(dirname(source.path))) {
    if (!SQL.test(item) || item === up || /^down\./i.test(item)) continue;
    const path = join(dirname(source.path), item);
    if (tool !== "Prisma" && tool !== "Diesel") {
      throw cannotRead(path, `only ${up} is run, so it would be skipped. Move its SQL there`);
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
  function whyLeftOut(source: Source): string | undefined {
    const { number, path, form } = source;
    const isPassed = last &&
      (compare(source, last) < 0 || number.parts.join() === last.number.parts.join());
    if (isPassed && tool === "Drizzle") {
      return `${JOURNAL} does not list it. If it is meant to run, add it there`;
    }
    if (isPassed && form === "file") return "Prisma runs only folders";
    if (onlyUpFiles && form === "file" && !UP_FILE.test(path)) {
      return "golang-migrate does not run it. If it is meant to run, end its name in .up.sql";
    }
    if (source === first || !isCheckpoint(source)) return whySwitchedOff(source);
    return "it is a checkpoint of Atlas's, which repeats the migrations before it";
  }
  return sources.filter((source) => {
    const { name, number, path } = source;
    if (isOwn.has(path)) return false;
    const reason = number === NO_NUMBER ? whyUnnumbered(source, tool) : whyLeftOut(source);
    if (reason) leftOut.push(number === NO_NUMBER ? { path, reason } : { path, reason, name });
    return !reason;
  });
}

/** Why a file without a number is left out. It is refused if it seems meant to run. */
function whyUnnumbered({ path, form }: Source, tool: Listing["tool"]): string {
  const isMeant = !tool || form === "folder" || UP_FILE.test(path) || tool === "Flyway" ||
    tool === "node-pg-migrate" || markedFor(path);
  if (!isMeant) return `it has no number, and ${tool} does not run it`;
  const reason = UNNUMBERED + (tool === "Flyway" ? CALLBACKS_AND_BASELINES : "");
  throw cannotRead(form === "folder" ? dirname(path) : path, reason);
}

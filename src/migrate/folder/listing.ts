import { existsSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { JOURNAL, type Journal, readJournal } from "./drizzle.ts";
import { refuseOversize, visibleItems } from "./files.ts";
import { compareRepeatables, isRepeatable, searchSubfolder, whyNotRun } from "./flyway.ts";
import { DATA, type Inventory, inventoryOf, NOT_SQL, withoutOneUpFile } from "./inventory.ts";
import { NO_NUMBER, numberOf } from "./numbers.ts";
import { orderOf } from "./order.ts";
import { refusal } from "./refusal.ts";
import { settingsOf } from "./settings.ts";
import type { LeftOut, Source } from "./source.ts";
import { isCheckpoint, markedFor, PRISMA_LOCK, type Tool, toolOf } from "./tool.ts";
import { refuseFalseTwins } from "./twins.ts";

/** A folder's migrations, as its own tool would run them. */
export interface Listing {
  tool: Tool | undefined;
  sources: Source[];
  /** Flyway's `R__` files, in order. */
  repeatables: Source[];
  readonly leftOut: LeftOut[];
}

const UNNUMBERED = "its name begins with no number, so it has no place in the order. " +
  "Give it a number, or begin its name with _ to have it ignored";
const SWITCHED_OFF = "its settings say shouldExecute=false";

/** Lists a folder. What is neither run nor known to be left out by its tool is refused. */
export function listFolder(folder: string): Listing {
  const journal = readJournal(folder);
  const inventory = inventoryOf(folder, journal);
  const { sources } = inventory;
  const numbered = sources.filter(({ number }) => number !== NO_NUMBER);
  refuseOversize(numbered.map(({ path }) => path));
  const tool = journal ? "Drizzle" : toolOf(folder, numbered.filter((s) => s.form !== "module"));
  const listing: Listing = { tool, sources: [...sources], repeatables: [], leftOut: [] };

  addSubfolders(folder, inventory.subfolders, listing);
  setRepeatablesApart(listing);
  refuseStrays(inventory, listing);
  const compare = orderOf(listing.tool, listing.sources);
  listing.sources.sort(compare);

  const own = journal ? listedIn(journal, folder, listing.sources) : prismasOwn(folder, listing);
  const others = othersBeside(folder, own, listing, compare);
  refuseFalseTwins(folder, others);
  listing.sources = journal
    ? [...own.map((source) => ({ ...source, when: journal.get(source.name) })), ...others]
    : [...own, ...others].sort(compare);
  return listing;
}

/** Flyway reads subfolders. For any other tool, they hold something else. */
function addSubfolders(folder: string, subfolders: readonly string[], listing: Listing): void {
  const { sources, leftOut } = listing;
  const hasOwn = !sources.every(isRepeatable);
  const searches = listing.tool === "Flyway" || (!listing.tool && !hasOwn);
  const found = subfolders.map((path) => ({
    path,
    ...searches ? searchSubfolder(path) : { sources: [], leftOut: [] },
  }));
  const versionOf = ({ number, name }: Source) => number.parts.join() || name;
  const versions = [...sources, ...found.flatMap((each) => each.sources)].map(versionOf);
  // Flyway would refuse that, so it was pointed at one folder: say, that for one database.
  const clashes = (source: Source) =>
    versions.indexOf(versionOf(source)) !== versions.lastIndexOf(versionOf(source));

  for (const subfolder of found) {
    const { path } = subfolder;
    const clash = subfolder.sources.find(clashes);
    if (subfolder.sources.length === 0 && numberOf(basename(path))) throw withoutOneUpFile(path);
    const twice = clash && (clash.number.text || clash.name);
    if (clash && !hasOwn) {
      throw refusal(folder, `several of its folders hold ${twice}. Name one of them`);
    }
    if (clash) leftOut.push({ path, reason: `it holds a second ${twice}` });
    else {
      sources.push(...subfolder.sources);
      leftOut.push(...subfolder.leftOut);
    }
  }
  if (!hasOwn && !sources.every(isRepeatable)) listing.tool = "Flyway";

  const isMigration = (item: string) => numberOf(item) && !DATA.test(item);
  const nested = sources.length === 0 && listing.tool !== "Drizzle" &&
    subfolders.find((path) => visibleItems(path).some(isMigration));
  if (nested) throw refusal(folder, `it holds no migration, but ${nested} does. Name that folder`);
}

/** They follow the last versioned migration. Without one, they are files that lack a number. */
function setRepeatablesApart(listing: Listing): void {
  const { tool, sources, repeatables, leftOut } = listing;
  listing.sources = sources.filter((source) => {
    if (!isRepeatable(source) || (tool !== "Flyway" && !source.nested)) return true;
    const isOff = settingsOf(source).shouldExecute === "false";
    const reason = tool !== "Flyway" ? "no versioned migration precedes it" : isOff && SWITCHED_OFF;
    if (reason) leftOut.push({ path: source.path, reason });
    else repeatables.push(source);
    return false;
  });
  repeatables.sort(compareRepeatables);
}

function refuseStrays(inventory: Inventory, listing: Listing): void {
  const { tool, leftOut } = listing;
  const numbers = new Set(listing.sources.map(({ number }) => number.parts.join()));
  const lone = inventory.companions.find(({ number }) => !numbers.has(number.parts.join()));
  if (lone) throw refusal(lone.path, lone.ifAlone);
  if (inventory.foreign.length > 0) throw refusal(inventory.foreign[0], NOT_SQL);
  for (const path of inventory.extras) {
    const up = basename(listing.sources.find((s) => dirname(s.path) === dirname(path))!.path);
    if (tool !== "Prisma" && tool !== "Diesel") {
      throw refusal(path, `only ${up} is run, so it would be skipped`);
    }
    leftOut.push({ path, reason: `${tool} runs only the ${up} beside it` });
  }
}

function listedIn(journal: Journal, folder: string, sources: readonly Source[]): Source[] {
  const files = new Map(sources.filter((s) => s.form === "file").map((s) => [s.name, s]));
  return Array.from(journal.keys(), (name) => {
    const source = files.get(name);
    if (source) return source;
    throw refusal(join(folder, JOURNAL), `it lists ${name}, but there is no ${name}.sql`);
  });
}

/** Prisma runs every folder, however it is named. Only its lock file shows that it is Prisma. */
function prismasOwn(folder: string, { tool, sources }: Listing): Source[] {
  const certain = tool === "Prisma" && existsSync(join(folder, PRISMA_LOCK));
  return certain ? sources.filter(({ form }) => form === "folder") : [];
}

/**
 * The migrations that run besides the tool's `own`. One that the tool has passed over is left
 * out. One that comes after them all is new.
 */
function othersBeside(
  folder: string,
  own: readonly Source[],
  { tool, sources, leftOut }: Listing,
  compare: (a: Source, b: Source) => number,
): Source[] {
  const isOwn = new Set(own);
  const last = sources.findLast((source) => isOwn.has(source));
  const first = sources.find(({ number }) => number !== NO_NUMBER);
  const hasAtlasSum = existsSync(join(folder, "atlas.sum"));
  return sources.filter((source) => {
    if (isOwn.has(source)) return false;
    const { name, number, path, form } = source;
    let reason: string | undefined;
    if (number === NO_NUMBER) {
      // Flyway runs such files, and one that is written as a migration is meant to be one.
      const meant = form === "folder" || /\.up\.sql$/i.test(path) || tool === "Flyway" ||
        tool === "node-pg-migrate" || (tool && markedFor(path));
      const why = (tool === "Flyway" && whyNotRun(source)) || UNNUMBERED;
      if (!tool || meant) throw refusal(form === "folder" ? dirname(path) : path, why);
      leftOut.push({ path, reason: `it has no number, and ${tool} does not run it` });
      return false;
    }
    const passed = last &&
      (compare(source, last) < 0 || number.parts.join() === last.number.parts.join());
    if (passed && tool === "Drizzle") reason = `${JOURNAL} does not list it`;
    else if (passed && form === "file") reason = "Prisma runs only folders";
    else if (source !== first && hasAtlasSum && isCheckpoint(source)) {
      reason = "it is a checkpoint of Atlas's, which repeats the migrations before it";
    } else if (settingsOf(source).shouldExecute === "false") {
      reason = SWITCHED_OFF;
    }
    if (reason) leftOut.push({ path, reason, name });
    return !reason;
  });
}

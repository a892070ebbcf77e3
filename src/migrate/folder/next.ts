import { existsSync } from "node:fs";
import { basename, join } from "node:path";
import { listFolder, type Listing } from "./listing.ts";
import { MAYBE_DOWN, nameOfFile, type Source, UP_FILE } from "./names.ts";
import { compareNumbers, NO_NUMBER, type Numbered, numberOf } from "./numbers.ts";
import { markedFor, type MARKERS, orderOf } from "./tool.ts";

/** Where a new migration goes, and where what undoes it would go. */
export interface Next {
  readonly path: string;
  /** The tool whose markers a file of SQL is to have. */
  readonly markers?: keyof typeof MARKERS;
  /** Its down file, if it was to have a down and the folder's style has such files. */
  readonly downPath?: string;
}

/** A new migration that is in the folder's own style, and comes last in its order. */
export function nextMigration(
  folder: string,
  title: string,
  { extension = "sql", byTime = false, withDown = false } = {},
): Next {
  const listing = existsSync(folder) ? listFolder(folder) : undefined;
  const { tool, sources = [], downFiles = [] } = listing ?? {};
  // The end of Drizzle's journal need not have its highest number.
  const last = sources.toSorted(orderOf(tool, sources)).at(-1);
  const model = sources.findLast(({ form }) => form !== "module");
  const first = `${byTime ? now() : "0001"}_${title}`;
  const stem = last ? nextStem(last, title, byTime, listing!) : first;

  if (extension === "sql" && model?.form === "folder") {
    const path = join(folder, stem, basename(model.path).toLowerCase());
    return withDown ? { path, downPath: join(folder, stem, "down.sql") } : { path };
  }
  const saysUp = (extension === "sql" && UP_FILE.test(model?.item ?? "")) ||
    (last && MAYBE_DOWN.test(`${stem}.sql`));
  const path = join(folder, `${stem}${saysUp ? ".up" : ""}.${extension}`);
  const markers = extension === "sql" && model?.form === "file" ? markedFor(model.path) : undefined;
  if (markers || !withDown) return { path, markers };
  if (tool === "node-pg-migrate") return { path, markers: tool };
  if (!tool && !saysUp && downFiles.length === 0) return { path, markers: "dbmate" };
  const undo = stem.replace(/^V/i, "U").replace(/(?<=^\d+)\.do\./i, ".undo.");
  return { path, downPath: join(folder, undo === stem ? `${stem}.down.sql` : `${undo}.sql`) };
}

function nextStem(last: Source, title: string, byTime: boolean, listing: Listing): string {
  const { tool, leftOut } = listing;
  const taken = new Set(leftOut.map(({ name = "" }) => numberOf(name)?.text));
  let number = nextNumber(last.number, byTime);
  while (taken.has(number)) number = nextNumber(numberOf(`${number}.sql`)!, false);
  const stem = number + separatorOf(last) + title;
  if (tool !== "Prisma") return stem;
  // As text, 10 comes before 9, and any number before a word.
  const stems = [stem, `${now()}_${title}`, `${last.number.text}1_${title}`];
  const isLast = (name: string) => orderOf(tool, [])({ ...last, name }, last) > 0;
  return stems.find(isLast) ?? `${last.name}_${title}`;
}

function separatorOf({ item, number }: Source): string {
  return /^(__|\.do\.|-)/i.exec(item.slice(number.text.length))?.[0] ??
    (/^v\d/i.test(item) ? "__" : /\.do$/i.test(nameOfFile(item)) ? ".do." : "_");
}

function now(): string {
  return new Date().toISOString().replace(/\D/g, "").slice(0, 14);
}

/** The time if the folder goes by time and the clock is past its last file, else one more. */
function nextNumber(last: Numbered, byTime: boolean): string {
  if (last === NO_NUMBER) return byTime ? now() : "0001";
  const following = String(last.parts[0] + 1n);
  const letter = /^v/i.exec(last.text)?.[0] ?? "";
  if (!/^(19|20)(\d{6}){1,2}$/.test(following)) {
    if (byTime && following.length < now().length) return letter + now();
    return letter + following.padStart(/\d+/.exec(last.text)![0].length, "0");
  }
  const time = now().slice(0, following.length);
  const stamp = compareNumbers(numberOf(time)!, last) > 0 ? time : following;
  return /^\d{4}-/.test(last.text) ? stamp.replace(/(....)(..)(..)/, "$1-$2-$3-") : letter + stamp;
}

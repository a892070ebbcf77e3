import { basename } from "node:path";
import { cannotRead, filesUnder } from "./files.ts";
import type { Listing } from "./listing.ts";
import { compareText, nameOfFile, type Source, SQL } from "./names.ts";
import { NO_NUMBER, numberOf } from "./numbers.ts";
import { settingsOf } from "./settings.ts";

const VERSIONED = /^V\d/i;
const REPEATABLE = /^R__/;

/** What to do with the files that Flyway knows by their names, and that have no place in a list. */
export const CALLBACKS_AND_BASELINES = ". Flyway's callbacks and B baselines are not run. To run " +
  "a callback last in every run, name it R__ and give it the comment -- ${flyway:timestamp}. " +
  "A baseline may begin with V if none of the files that it stands for is here";

/** Whether a migration is named as Flyway names them. */
export function isVersioned({ item, form }: Source): boolean {
  return form !== "folder" && VERSIONED.test(item);
}

/** Whether it is named as Flyway's repeatable migrations are. */
export function isRepeatable({ item, form }: Source): boolean {
  return form === "file" && REPEATABLE.test(item);
}

/** Why a migration is left out, if its settings switch it off. */
export function whySwitchedOff(source: Source): string | undefined {
  if (settingsOf(source).off.includes("shouldExecute")) {
    return "its settings say shouldExecute=false";
  }
}

/** Adds what Flyway finds in subfolders, and sets its repeatable migrations apart. */
export function addFlywaysFiles(folder: string, subfolders: string[], listing: Listing): void {
  const { sources, repeatables, leftOut } = listing;
  const hasOwn = !sources.every(isRepeatable);
  if (listing.tool !== "Flyway" && (listing.tool || hasOwn)) return;
  const found = subfolders.map((path) => filesUnder(path).flatMap(nestedSourceOf));
  const isSql = ({ item }: Source) => SQL.test(item);
  const versionOf = ({ number, name }: Source) => number.parts.join() || name;
  const versions = [...sources, ...found.flat().filter(isSql)].map(versionOf);
  // Flyway would refuse that, so it was pointed at one folder: say, that for one database.
  const clashes = (source: Source) =>
    versions.indexOf(versionOf(source)) !== versions.lastIndexOf(versionOf(source));

  for (const [at, files] of found.entries()) {
    const clash = files.filter(isSql).find(clashes), twice = clash?.number.text || clash?.name;
    if (twice && !hasOwn) {
      throw cannotRead(folder, `several of its folders hold ${twice}. Name one of them`);
    }
    if (twice) leftOut.push({ path: subfolders[at], reason: `it holds a second ${twice}` });
    for (const file of twice ? [] : files) {
      if (isSql(file)) sources.push(file);
      else leftOut.push({ path: file.path, reason: "in a subfolder, only SQL is run" });
    }
  }

  // Repeatables follow the last versioned migration. Without one, they only lack a number.
  const isFlyways = !sources.every(isRepeatable);
  if (isFlyways) listing.tool = "Flyway";
  listing.sources = sources.filter((source) => {
    if (!isRepeatable(source) || (!isFlyways && !source.nested)) return true;
    const reason = isFlyways ? whySwitchedOff(source) : "no versioned migration precedes it";
    if (reason) leftOut.push({ path: source.path, reason });
    else repeatables.push(source);
    return false;
  });
  // Flyway goes by the description, in which an underscore is a space.
  repeatables.sort((a, b) => compareText(a.name.replaceAll("_", " "), b.name.replaceAll("_", " ")));
}

/** The migration that Flyway takes a subfolder's file for, in whatever language. */
function nestedSourceOf(path: string): Source | [] {
  const item = basename(path);
  const number = REPEATABLE.test(item) ? NO_NUMBER : VERSIONED.test(item) && numberOf(item);
  if (!number || /\.(conf|md)$/i.test(item)) return [];
  return { name: nameOfFile(item), number, item, path, form: "file", nested: true };
}

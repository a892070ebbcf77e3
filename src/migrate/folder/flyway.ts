import { realpathSync } from "node:fs";
import { basename, join } from "node:path";
import { isFolder, refusal, visibleItems } from "./files.ts";
import type { Listing } from "./listing.ts";
import { compareText, nameOfFile, type Source, SQL } from "./names.ts";
import { NO_NUMBER, numberOf } from "./numbers.ts";
import { settingsOf } from "./settings.ts";

const VERSIONED = /^V\d/i;
const REPEATABLE = /^R__/;
export const SWITCHED_OFF = "its settings say shouldExecute=false";

/** Whether a migration is named as Flyway names them. */
export function isVersioned({ item, form }: Source): boolean {
  return form !== "folder" && VERSIONED.test(item);
}

/** Whether it is named as Flyway's repeatable migrations are. */
export function isRepeatable({ item, form }: Source): boolean {
  return form === "file" && REPEATABLE.test(item);
}

/** Why a file that Flyway knows by its name has no place in the list, and what to do about it. */
export function whyNotRun({ item }: Source): string | undefined {
  if (/^B\d[\d._]*__/.test(item)) {
    return "it is a baseline of Flyway's, which stands for the V files up to its version. If " +
      "they are all here, begin its name with _ to have it ignored. If none is, begin it with V";
  }
  if (!/^(before|after)[A-Z]|^createSchema/.test(item)) return undefined;
  return "it is a callback of Flyway's, and those are not run. Begin its name with _ to have it " +
    "ignored. To have it run at the end of every run, begin its name with R__, and give it the " +
    "comment -- ${flyway:timestamp}";
}

/** Adds what Flyway finds in subfolders, and sets its repeatable migrations apart. */
export function addFlywaysFiles(folder: string, subfolders: string[], listing: Listing): void {
  const { sources, repeatables, leftOut } = listing;
  const hasOwn = !sources.every(isRepeatable);
  if (listing.tool !== "Flyway" && (listing.tool || hasOwn)) return;
  const found = subfolders.map((path) => ({ path, ...search(path) }));
  const versionOf = ({ number, name }: Source) => number.parts.join() || name;
  const versions = [...sources, ...found.flatMap((each) => each.sources)].map(versionOf);
  // Flyway would refuse that, so it was pointed at one folder: say, that for one database.
  const clashes = (source: Source) =>
    versions.indexOf(versionOf(source)) !== versions.lastIndexOf(versionOf(source));

  for (const subfolder of found) {
    const clash = subfolder.sources.find(clashes);
    const twice = clash && (clash.number.text || clash.name);
    if (clash && !hasOwn) {
      throw refusal(folder, `several of its folders hold ${twice}. Name one of them`);
    }
    if (clash) leftOut.push({ path: subfolder.path, reason: `it holds a second ${twice}` });
    else {
      sources.push(...subfolder.sources);
      leftOut.push(...subfolder.leftOut);
    }
  }

  // Repeatables follow the last versioned migration. Without one, they only lack a number.
  const isFlyways = !sources.every(isRepeatable);
  if (isFlyways) listing.tool = "Flyway";
  listing.sources = sources.filter((source) => {
    if (!isRepeatable(source) || (!isFlyways && !source.nested)) return true;
    const isOff = settingsOf(source).shouldExecute === "false";
    const reason = isFlyways ? isOff && SWITCHED_OFF : "no versioned migration precedes it";
    if (reason) leftOut.push({ path: source.path, reason });
    else repeatables.push(source);
    return false;
  });
  // Flyway goes by the description, in which an underscore is a space.
  repeatables.sort((a, b) => compareText(a.name.replaceAll("_", " "), b.name.replaceAll("_", " ")));
}

/** What Flyway finds under a subfolder, at any depth. */
function search(subfolder: string): Pick<Listing, "sources" | "leftOut"> {
  const sources: Source[] = [], leftOut: Listing["leftOut"] = [];
  const seen = new Set<string>();
  const folders = [subfolder];
  for (const folder of folders) {
    // A link may lead back up.
    const real = realpathSync(folder);
    if (seen.has(real) || basename(folder) === "node_modules") continue;
    seen.add(real);
    const items = visibleItems(folder);
    for (const item of items) {
      const path = join(folder, item);
      const version = VERSIONED.test(item) ? numberOf(item) : undefined;
      const number = REPEATABLE.test(item) ? NO_NUMBER : version;
      if (isFolder(path)) folders.push(path);
      else if (number && SQL.test(item)) {
        const settingsPath = items.includes(`${item}.conf`) ? `${path}.conf` : undefined;
        const name = nameOfFile(item);
        sources.push({ name, number, item, path, form: "file", settingsPath, nested: true });
      } else if (number && !/\.(conf|md)$/i.test(item)) {
        leftOut.push({ path, reason: "in a subfolder, only SQL is run" });
      }
    }
  }
  return { sources, leftOut };
}

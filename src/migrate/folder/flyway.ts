import { realpathSync } from "node:fs";
import { basename, join } from "node:path";
import { isFolder, visibleItems } from "./files.ts";
import { NO_NUMBER, numberOf } from "./numbers.ts";
import { type LeftOut, nameOfFile, type Source, SQL } from "./source.ts";

const VERSIONED = /^V\d/i;
const REPEATABLE = /^R__/;

/** Whether a migration is named as Flyway names them. */
export function isVersioned({ item, form }: Source): boolean {
  return form !== "folder" && VERSIONED.test(item);
}

/** Whether it is named as Flyway's repeatable migrations are. */
export function isRepeatable({ item, form }: Source): boolean {
  return form === "file" && REPEATABLE.test(item);
}

/** Flyway goes by the description, in which an underscore is a space. */
export function compareRepeatables(a: Source, b: Source): number {
  const [first, second] = [a, b].map(({ name }) => name.replaceAll("_", " "));
  return first < second ? -1 : Number(first > second);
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

/** What Flyway finds under a subfolder, at any depth. */
export function searchSubfolder(subfolder: string): { sources: Source[]; leftOut: LeftOut[] } {
  const sources: Source[] = [], leftOut: LeftOut[] = [];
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

import { realpathSync } from "node:fs";
import { basename, join } from "node:path";
import { isFolder, readText, visibleItems } from "./files.ts";
import { numberOf } from "./numbers.ts";
import { type LeftOut, nameOfFile, type Source, SQL } from "./source.ts";

const VERSIONED = /^V\d/i;

/** Whether a migration is named as Flyway names them. */
export function isVersioned({ item, form }: Source): boolean {
  return form !== "folder" && VERSIONED.test(item);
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
      const number = VERSIONED.test(item) ? numberOf(item) : undefined;
      if (isFolder(path)) folders.push(path);
      else if (number && SQL.test(item)) {
        const settingsPath = items.includes(`${item}.conf`) ? `${path}.conf` : undefined;
        const name = nameOfFile(item);
        sources.push({ name, number, item, path, form: "file", settingsPath, nested: true });
      } else if ((number || /^R__/.test(item)) && !/\.(conf|md)$/i.test(item)) {
        leftOut.push({ path, reason: "in a subfolder, only versioned SQL is run" });
      }
    }
  }
  return { sources, leftOut };
}

/** The `key=value` lines of a migration's settings, Flyway's or Diesel's. */
export function settingsOf({ settingsPath }: Source): Map<string, string> {
  const text = settingsPath === undefined ? "" : readText(settingsPath);
  const lines = text.matchAll(/^[ \t]*(\w+)[ \t]*[=:][ \t]*(.*?)[ \t]*(?:#.*)?$/gm);
  return new Map(
    Array.from(
      lines,
      ([, key, value]) => [key, value.toLowerCase().replace(/^(["'])(.*)\1$/, "$2")],
    ),
  );
}

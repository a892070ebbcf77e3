import { type FolderOptions, readMigrations } from "@evolvebox/core/folder";
import { folderOf } from "../support/files.ts";

/** The list that a folder with these files gives. */
export function listOf(files: Record<string, string>, options?: FolderOptions) {
  using folder = folderOf(files);
  return readMigrations(folder.path, options);
}

/** Files that each log their own path when they run, to a table `log`. */
export function logging(...paths: string[]) {
  const sqlOf = (path: string) =>
    `CREATE TABLE IF NOT EXISTS log (path TEXT);\nINSERT INTO log VALUES ('${path}');\n`;
  return Object.fromEntries(paths.map((path) => [path, sqlOf(path)]));
}

/** Drizzle's journal for these tags. The first is at the time 1000, the next at 2000. */
export function journal(...tags: string[]) {
  const entries = tags.map((tag, idx) => ({ idx, when: 1000 * (idx + 1), tag }));
  return { "meta/_journal.json": JSON.stringify({ version: "7", entries }) };
}

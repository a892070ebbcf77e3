import { existsSync } from "node:fs";
import { basename, join } from "node:path";
import { readText } from "./files.ts";
import { isVersioned } from "./flyway.ts";
import type { Source } from "./source.ts";

/** The tools whose folders can be told from the others, and differ from them. */
export type Tool =
  | "Drizzle"
  | "Prisma"
  | "Diesel"
  | "Flyway"
  | "Postgrator"
  | "goose"
  | "dbmate"
  | "node-pg-migrate"
  | "golang-migrate or sqlx";

export const PRISMA_LOCK = "migration_lock.toml";

/** The tool that a folder without a journal shows itself to be for, given its numbered SQL. */
export function toolOf(folder: string, sources: readonly Source[]): Tool | undefined {
  const folders = sources.filter(({ form }) => form === "folder");
  const isPrismas = ({ path }: Source) => /^migration\.sql$/i.test(basename(path));
  if (existsSync(join(folder, PRISMA_LOCK)) && (sources.length === 0 || folders.some(isPrismas))) {
    return "Prisma";
  }
  if (sources.length === 0) return undefined;
  if (folders.length === sources.length) {
    if (folders.every(isPrismas)) return "Prisma";
    // rusqlite_migration has the same files, under small numbers.
    return folders.some(({ number }) => number.text.length >= 8) ? "Diesel" : undefined;
  }
  const allNamed = (pattern: RegExp) => sources.every(({ item }) => pattern.test(item));
  if (sources.every(isVersioned)) return "Flyway";
  if (allNamed(/^\d+\.do\./i)) return "Postgrator";
  if (allNamed(/^\d+_.*\.up\.sql$/i)) return "golang-migrate or sqlx";
  if (allNamed(/^(\d{13}|\d{17})\D/)) return markedFor(sources[0].path) ?? "node-pg-migrate";
  return markedFor(sources[0].path);
}

/** The tool whose marker for an up section a file has. */
export function markedFor(path: string): "goose" | "dbmate" | undefined {
  const marker = /^--[ \t]*(\+goose[ \t]+|migrate:)up\b/im.exec(readText(path));
  return marker ? (marker[1][0] === "+" ? "goose" : "dbmate") : undefined;
}

/** Whether a file holds the whole schema so far, for Atlas to start a new database from. */
export function isCheckpoint({ form, path }: Source): boolean {
  return form === "file" && /^(?:--.*\r?\n)*?--[ \t]*atlas:checkpoint\b/.test(readText(path));
}

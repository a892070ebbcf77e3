import { existsSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { readText } from "./files.ts";
import { isVersioned } from "./flyway.ts";
import { compareText, type Source } from "./names.ts";
import { compareNumbers, DATED, dateOrderOf, NO_NUMBER } from "./numbers.ts";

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

/** The comments with which some tools begin the sections of a file. */
export const MARKERS = {
  "goose": { up: "-- +goose Up", down: "-- +goose Down" },
  "dbmate": { up: "-- migrate:up", down: "-- migrate:down" },
  "node-pg-migrate": { up: "-- Up Migration", down: "-- Down Migration" },
} as const;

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

/**
 * Whether the folder is golang-migrate's, which runs only `.up.sql` files. sqlx has the same names
 * and runs any `.sql` file, but it does not count in six digits.
 */
export function runsOnlyUpFiles(sources: readonly Source[]): boolean {
  const files = sources.filter(({ form, number }) => form === "file" && number !== NO_NUMBER);
  const ups = files.filter(({ item }) => /^\d{6}_.*\.up\.sql$/.test(item));
  return ups.length > 0 && ups[0] === files[0] && ups.length >= files.length / 2;
}

/** The tool whose marker for an up section a file has. */
export function markedFor(path: string): "goose" | "dbmate" | undefined {
  const marker = /^--[ \t]*(\+goose[ \t]+|migrate:)up\b/im.exec(readText(path));
  return marker ? (marker[1][0] === "+" ? "goose" : "dbmate") : undefined;
}

/** Whether a file holds the whole schema so far, for Atlas to start a new database from. */
export function isCheckpoint({ form, path }: Source): boolean {
  return form === "file" && existsSync(join(dirname(path), "atlas.sum")) &&
    /^(?:--.*\r?\n)*?--[ \t]*atlas:checkpoint\b/.test(readText(path));
}

type Order = (a: Source, b: Source) => number;

/** How a tool orders these migrations. Drizzle's journal comes before this. */
export function orderOf(tool: Tool | undefined, sources: readonly Source[]): Order {
  const byText: Order = (a, b) => compareText(a.item, b.item);
  const compareDates = dateOrderOf(sources.map(({ number }) => number));
  const byDate: Order = (a, b) => compareDates(a.number, b.number);
  switch (tool) {
    case "Prisma": {
      const { compare } = new Intl.Collator("en");
      return (a, b) => compare(a.name, b.name) || byText(a, b);
    }
    case "node-pg-migrate": {
      const { compare } = new Intl.Collator("en", { numeric: true, ignorePunctuation: true });
      return (a, b) => byDate(a, b) || compare(a.item, b.item) || byText(a, b);
    }
    case "Diesel": {
      const versionOf = ({ item }: Source) => item.split("_")[0].replaceAll("-", "");
      return (a, b) => byDate(a, b) || compareText(versionOf(a), versionOf(b)) || byText(a, b);
    }
    case "Flyway":
    case "Postgrator":
    case "goose":
    case "golang-migrate or sqlx":
      return (a, b) => compareNumbers(a.number, b.number) || byText(a, b);
    case "dbmate":
      // It goes by the text, so a day comes after its own times: `_` follows the digits.
      if (sources.every(({ number }) => !number.text || DATED.test(number.text))) return byText;
  }
  return (a, b) => byDate(a, b) || byText(a, b);
}

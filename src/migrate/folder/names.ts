import { join } from "node:path";
import { cannotRead } from "./files.ts";
import { type Numbered, numberOf } from "./numbers.ts";

/** A migration that a folder holds, before its file is read. */
export interface Source {
  readonly name: string;
  readonly number: Numbered;
  /** The file or folder that carries the number. */
  readonly item: string;
  /** The file of SQL, or the module. */
  readonly path: string;
  readonly form: "file" | "folder" | "module";
  /** Whether an older release missed it: in a subfolder of Flyway's, or Prisma's `_init`. */
  readonly nested?: boolean;
  /** Its time in Drizzle's journal. */
  readonly when?: number;
}

export const SQL = /\.sql$/i;
export const UP_FILE = /\.up\.sql$/i;
export const MODULE = /\.m?[jt]s$/i;

/** The name of the migration in a file. */
export function nameOfFile(item: string): string {
  return item.replace(/\.*(\.up)?\.(sql|m?[jt]s)$/i, "").normalize();
}

/** Orders by code units. */
export function compareText(a: string, b: string): number {
  return a < b ? -1 : Number(a > b);
}

const EXTENSION = String.raw`\.(?:sql|m?[jt]s)$`;
const DOWN = /\.(down|undo|rollback|revert)\.(sql|m?[jt]s)$|^[\d.]+\.undo\.|^U\d/i;
/** Ends the name of a down file, but also that of a migration such as `4_scale_down.sql`. */
export const MAYBE_DOWN = new RegExp(`[-_ ]+(down|undo|rollback|revert)${EXTENSION}`, "i");
const UP_ENDING = new RegExp(`([-_. ]+up)?${EXTENSION}`, "i");
const MAYBE_UP = new RegExp(`[-_ ]up${EXTENSION}`, "i");

/** The down files. One that only may be is told by the up file of the same name. */
export function downFilesAmong(folder: string, items: readonly string[]): Set<string> {
  const files = items.filter((item) => (SQL.test(item) || MODULE.test(item)) && numberOf(item));
  const stemOf = (item: string, ending: RegExp) => item.replace(ending, "").toLowerCase();
  const titleOf = (stem: string) => stem.slice(numberOf(`${stem}.sql`)?.text.length);
  const ups = new Set(files.map((item) => stemOf(item, UP_ENDING)));
  const candidates = files.filter((item) => !DOWN.test(item) && MAYBE_DOWN.test(item));
  const paired = new Set(candidates.filter((item) => ups.has(stemOf(item, MAYBE_DOWN))));

  const namedUp = files.filter((item) => MAYBE_UP.test(item));
  const upTitles = new Set(namedUp.map((item) => titleOf(stemOf(item, UP_ENDING))));
  const doubtful = candidates.find((item) =>
    !paired.has(item) && (paired.size > 0 || upTitles.has(titleOf(stemOf(item, MAYBE_DOWN))))
  );
  if (doubtful) {
    throw cannotRead(
      join(folder, doubtful),
      "it is named like a down file, but no up file has its number and name. If it undoes a " +
        "migration, name it after that one. If it is meant to run, end its name in .up.sql",
    );
  }
  return new Set([...files.filter((item) => DOWN.test(item)), ...paired]);
}

/** Whether two files have one name, but for the endings that say up or down. */
export function haveSameStem(up: string, down: string): boolean {
  const stemOf = (item: string) =>
    item.replace(MAYBE_DOWN, ".sql").replace(/\.(down|undo|rollback|revert|do)(?=\.)/i, "")
      .replace(UP_ENDING, "").toLowerCase();
  return stemOf(up) === stemOf(down) || nameOfFile(up).toLowerCase() === stemOf(down);
}

import type { Numbered } from "./numbers.ts";

/** A migration that a folder holds, before its file is read. */
export interface Source {
  readonly name: string;
  readonly number: Numbered;
  /** The file or folder that carries the number. */
  readonly item: string;
  /** The file of SQL, or the module. */
  readonly path: string;
  readonly form: "file" | "folder" | "module";
  /** Diesel's or Flyway's file of settings for it. */
  readonly settingsPath?: string;
  /** Whether it lies in a subfolder, as Flyway allows. */
  readonly nested?: boolean;
  /** Its time in Drizzle's journal. */
  readonly when?: number;
}

/** A file that is not in the list, because the folder's own tool would not run it. */
export interface LeftOut {
  readonly path: string;
  readonly reason: string;
  /** The name that it would have, if it is a migration in all else. */
  readonly name?: string;
}

export const SQL = /\.sql$/i;
export const MODULE = /\.m?[jt]s$/i;

/** The name of the migration in a file. */
export function nameOfFile(item: string): string {
  return item.replace(/\.*(\.up)?\.(sql|m?[jt]s)$/i, "").normalize();
}

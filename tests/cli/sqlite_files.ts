import { DatabaseSync } from "node:sqlite";
import { PETS } from "../support/cli.ts";
import { column } from "../support/databases.ts";
import { folderOf } from "../support/files.ts";

/** Opens a database for the length of `use`. */
export function withFile(path, use) {
  using db = new DatabaseSync(path);
  return use(db);
}

export const columnIn = (path, sql) => withFile(path, (db) => column(db, sql));
export const versionOf = (path) => columnIn(path, "PRAGMA user_version")[0];

/** A temporary folder, with the paths of a database `db` and of its migrations `m`. */
export function project(files = PETS) {
  const folder = folderOf(files);
  return Object.assign(folder, { db: folder.file("a.db"), m: folder.file("m") });
}

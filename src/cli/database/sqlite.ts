import type { DatabaseSync } from "node:sqlite";
import { baseline, migrate } from "../../migrate/mod.ts";
import { withSqlite } from "../../migrate/open.ts";
import { backUp } from "./backup.ts";
import type { Database } from "./database.ts";
import { databaseExists, IN_MEMORY, withDatabase } from "./sqlite_file.ts";
import type { SqliteLocation } from "./sqlite_url.ts";
import { inquiry } from "./standing.ts";
import { readUntouched } from "./untouched.ts";

/** A SQLite file, through `node:sqlite`. */
export function sqliteDatabase(
  { path, mode }: SqliteLocation,
  doubleQuotedStrings: boolean,
): Database {
  const exists = databaseExists(path);
  const missing = () => new Error(`Cannot open ${path}: it does not exist`);
  if (mode && !exists) throw missing();
  const open = <T>(work: (db: DatabaseSync) => T, file = path) =>
    withDatabase(file, work, { readOnly: mode === "ro", doubleQuotedStrings });

  return {
    dialect: "sqlite",
    label: path,
    exists,
    status: (migrations, options) =>
      readUntouched(path, (db) => withSqlite(db, ...inquiry(migrations, options))),
    migrate: (migrations, options) =>
      open((db) => migrate(db, migrations, options), options.dryRun && !exists ? IN_MEMORY : path),
    async baseline(migrations, options) {
      if (!exists) throw missing();
      return await open((db) => baseline(db, migrations, options));
    },
    // The copy parses the schema again, which an old SQLite may have written.
    backUp: (destination, timeout) =>
      withDatabase(path, (db) => {
        db.exec(`PRAGMA busy_timeout = ${Math.min(timeout, 2 ** 31 - 1)}`);
        backUp(db, path, destination);
      }, { readOnly: mode === "ro", doubleQuotedStrings: true }),
  };
}

import { existsSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import type { Settings } from "../../migrate/core/options.ts";
import type { Status } from "../../migrate/history/status.ts";
import { withSqlite } from "../../migrate/open.ts";
import type { Invocation } from "../command.ts";
import { type Database, statusOf, type StatusTest } from "./database.ts";
import type { SqliteLocation } from "./location.ts";
import { withReadOnly } from "./read_only.ts";
import { databaseExists, IN_MEMORY, withDatabase, type Work } from "./sqlite_file.ts";
import { sqliteSchema } from "./sqlite_schema.ts";

const EXISTS = "it exists, and is never overwritten. Give the backup a new name";

/** A SQLite file, through `node:sqlite`. */
export function sqliteDatabase({ path, mode }: SqliteLocation, invocation: Invocation): Database {
  const exists = databaseExists(path);
  if (mode && !exists) throw new Error(`Cannot open ${path}: it does not exist`);
  const options = { readOnly: mode === "ro" };
  return {
    dialect: "sqlite",
    label: path,
    exists,
    read: (settings, work) =>
      withReadOnly(path, invocation, (db) => withSqlite(db, settings, work)),
    write(settings, work) {
      const file = settings.dryRun && !exists ? IN_MEMORY : path;
      return withDatabase(file, invocation, (db) => withSqlite(db, settings, work), options);
    },
    schema: (excluded) => withReadOnly(path, invocation, (db) => sqliteSchema(db, excluded)),
    async backUp(file, settings, isNeeded) {
      if (!exists || !isNeeded(await statusOf(this, settings))) return undefined;
      return await copy(path, file, invocation, settings, isNeeded);
    },
  };
}

/** The copy appears under its name only once it is whole, and never in place of another file. */
async function copy(
  source: string,
  file: string,
  invocation: Invocation,
  settings: Settings,
  isNeeded: StatusTest,
): Promise<Status | undefined> {
  const partial = resolve(`${file}.${crypto.randomUUID().slice(0, 8)}.partial`);
  // Nobody may read the copy who cannot read the database.
  const mode = (statSync(source).mode & 0o666) | 0o600;
  try {
    if (existsSync(file)) throw new Error(EXISTS);
    // SQLite would take a file of one of these names for its own, and delete it.
    const reserved = ["-journal", "-wal", "-shm"].map((suffix) => resolve(source) + suffix);
    if (reserved.includes(resolve(file))) throw new Error("SQLite uses that name");
    writeFileSync(partial, "", { flag: "wx", mode });
    // The copy parses the schema again, which an old SQLite may have written.
    const lenient = { enableDoubleQuotedStringLiterals: true };
    const vacuum: Work<unknown> = (db) => db.prepare("VACUUM INTO ?").run(partial);
    await withDatabase(source, invocation, vacuum, lenient);
    // Another process may have migrated meanwhile, so the copy is asked again.
    const status = await statusOf(sqliteDatabase({ path: partial }, invocation), settings);
    if (!isNeeded(status)) return undefined;
    // Renaming replaces a file, so the name is first claimed in a way that only one process can.
    writeFileSync(file, "", { flag: "wx", mode });
    renameSync(partial, file);
    return status;
  } catch (cause) {
    const { code, message } = cause as Error & { code?: string };
    const reason = { EEXIST: EXISTS, ENOENT: "its folder does not exist" }[code!] ??
      message.replace(/.*attached databases - max 0/, "run Deno with -A, which VACUUM needs");
    throw new Error(`Cannot back up to ${file}: ${reason}. Nothing was migrated`, { cause });
  } finally {
    if (existsSync(partial)) rmSync(partial);
  }
}

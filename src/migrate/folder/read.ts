import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import type { Migration, SqlMigration } from "../migration.ts";
import { readFolder } from "./entries.ts";
import { refusal } from "./files.ts";
import type { FolderOptions } from "./options.ts";

/**
 * Reads a folder of SQL migrations as a list of named entries, in the order of the folder's own
 * tool. It knows the layouts of sqlx, golang-migrate, goose, dbmate, Drizzle, Prisma, Diesel,
 * rusqlite_migration, Postgrator, Flyway, Wrangler, Supabase and node-pg-migrate, and leaves out
 * their down files and down sections.
 *
 * @example
 * ```ts
 * import { deepEqual } from "node:assert/strict";
 * import { readMigrations } from "@evolvebox/core/folder";
 *
 * const folder = Deno.makeTempDirSync();
 * Deno.writeTextFileSync(`${folder}/1_pets.up.sql`, "CREATE TABLE pet (name TEXT);");
 * Deno.writeTextFileSync(`${folder}/1_pets.down.sql`, "DROP TABLE pet;");
 *
 * deepEqual(readMigrations(folder), [{ name: "1_pets", sql: "CREATE TABLE pet (name TEXT);" }]);
 * Deno.removeSync(folder, { recursive: true });
 * ```
 *
 * @throws {MigrationError} With the code `invalid`, if a file would be skipped or misread, or if
 * the migrations come to more than 256 MiB.
 */
export function readMigrations(
  folder: string | URL,
  options?: FolderOptions,
): (SqlMigration & { readonly name: string })[];
/** As a callback of `map` or `flatMap`, which pass an index. */
export function readMigrations(folder: string | URL): (SqlMigration & { readonly name: string })[];
export function readMigrations(folder: string | URL, options?: FolderOptions): SqlMigration[] {
  return readFolder(folder, options).map((entry) => {
    if ("sql" in entry) return entry;
    throw refusal(
      entry.module,
      "it is a module, and readMigrations reads only SQL. Use loadMigrations",
    );
  });
}

/**
 * Reads a folder as {@linkcode readMigrations} does, and also imports its numbered `.ts`, `.js`,
 * `.mts` and `.mjs` files. The default export of each is a function, which becomes an entry in
 * order among the SQL. A module may also export `transaction`, `breaking` and `everyRun`.
 *
 * @example
 * ```ts
 * import { equal } from "node:assert/strict";
 * import { DatabaseSync } from "node:sqlite";
 * import { migrate } from "@evolvebox/core";
 * import { loadMigrations } from "@evolvebox/core/folder";
 *
 * const folder = Deno.makeTempDirSync();
 * Deno.writeTextFileSync(`${folder}/1_pets.sql`, "CREATE TABLE pet (name TEXT);");
 * Deno.writeTextFileSync(
 *   `${folder}/2_rex.js`,
 *   `export default (db) => db.prepare("INSERT INTO pet VALUES (?)").run("Rex");`,
 * );
 *
 * const db = new DatabaseSync(":memory:");
 * migrate(db, await loadMigrations(folder));
 * equal(db.prepare("SELECT name FROM pet").get()?.name, "Rex");
 * Deno.removeSync(folder, { recursive: true });
 * ```
 *
 * @throws {MigrationError} With the code `invalid`, as `readMigrations` does, and if a module
 * cannot be imported or has no such export.
 */
export async function loadMigrations<Db = unknown>(
  folder: string | URL,
  options?: FolderOptions,
): Promise<(Exclude<Migration<Db>, (db: Db) => unknown> & { readonly name: string })[]> {
  const list = [];
  // One by one, so that modules are evaluated in the list's order.
  for (const entry of readFolder(folder, options)) {
    if ("sql" in entry) list.push(entry);
    else {
      const { module, ...rest } = entry;
      list.push({ ...rest, ...(await importEntry<Db>(module)).entry });
    }
  }
  return list;
}

/** The entry for a module, which must be a migration, and its export `down`. */
export async function importEntry<Db>(
  path: string,
): Promise<{ entry: { run: (db: Db) => unknown; transaction?: boolean }; down: unknown }> {
  let exported: Record<string, unknown>;
  try {
    exported = await import(pathToFileURL(resolve(path)).href);
  } catch (cause) {
    const { code, message = String(cause) } = Object(cause) as { code?: string; message?: string };
    const reason = code === "ERR_UNKNOWN_FILE_EXTENSION"
      ? "this runtime does not import TypeScript. Use Deno, Bun, or Node 22.18 or later"
      : `importing it failed: ${message}`;
    throw refusal(path, reason, { cause });
  }
  // TypeScript's CommonJS output has its exports one level down.
  if (Object(exported.default).__esModule) exported = exported.default as typeof exported;
  const run = exported.default;
  if (typeof run !== "function" || /^class\b/.test(Function.prototype.toString.call(run))) {
    const kind = typeof run === "function" ? "a class" : `of type ${typeof run}`;
    throw refusal(
      path,
      `${run === undefined ? "it has no default export" : `its default export is ${kind}`}. ` +
        "A migration is `export default function (db) { ... }`. If this is none, begin its " +
        "name with _ to have it ignored",
    );
  }
  const flags = ["transaction", "breaking", "everyRun"].filter((flag) =>
    exported[flag] !== undefined
  );
  const wrong = flags.find((flag) => typeof exported[flag] !== "boolean");
  if (wrong) throw refusal(path, `its export ${wrong} must be true or false`);
  const values = Object.fromEntries(flags.map((flag) => [flag, exported[flag]]));
  return { entry: { run: run as (db: Db) => unknown, ...values }, down: exported.down };
}

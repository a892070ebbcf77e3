import type { SqlMigration } from "../migration.ts";
import { readFolder } from "./entries.ts";
import type { FolderOptions } from "./options.ts";
import { refusal } from "./refusal.ts";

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

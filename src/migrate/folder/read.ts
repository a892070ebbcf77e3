import { readFileSync, statSync } from "node:fs";
import { fileURLToPath } from "node:url";
import type { SqlMigration } from "../migration.ts";
import { decode } from "./decode.ts";
import { listSources, type Source } from "./listing.ts";
import { access, refusal } from "./refusal.ts";
import { upSection } from "./sections.ts";

const MEBIBYTE = 2 ** 20;
const SIZE_LIMIT = 256 * MEBIBYTE;
const NO_TRANSACTION_SETTING = /^[ \t]*(run_in_transaction|executeInTransaction) *= *false\b/m;

/**
 * Reads a folder of SQL migrations as a list of named entries, in numeric order. It knows the
 * layouts of sqlx, golang-migrate, goose, dbmate, Drizzle, Prisma, Diesel, rusqlite_migration,
 * Postgrator and Flyway, and leaves out their down files and down sections.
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
export function readMigrations(folder: string | URL): (SqlMigration & { readonly name: string })[] {
  if (!(folder instanceof URL) && (typeof folder !== "string" || folder === "")) {
    throw new TypeError("Cannot read migrations: the folder must be a path or a file URL");
  }
  const isUrl = folder instanceof URL || folder.startsWith("file://");
  const sources = listSources(isUrl ? fileURLToPath(folder) : folder);
  refuseOversize(sources);
  return sources.map(({ name, path, settingsPath }) => {
    const { sql, transaction } = upSection(readText(path), path);
    const outside = !transaction ||
      (settingsPath !== undefined && NO_TRANSACTION_SETTING.test(readText(settingsPath)));
    return outside ? { name, sql, transaction: false } : { name, sql };
  });
}

/** Goes by the sizes alone, so that nothing is read first. */
function refuseOversize(sources: readonly Source[]): void {
  let total = 0;
  for (
    const path of sources.flatMap(({ path, settingsPath }) => [path, settingsPath ?? []].flat())
  ) {
    const stats = access(path, () => statSync(path));
    if (!stats.isFile()) throw refusal(path, "it is not a regular file");
    total += stats.size;
    if (total <= SIZE_LIMIT) continue;
    throw refusal(
      path,
      `with it the migrations come to ${Math.ceil(total / MEBIBYTE)} MiB, and the limit is ` +
        `${SIZE_LIMIT / MEBIBYTE} MiB. Load bulk data from a function instead`,
    );
  }
}

function readText(path: string): string {
  return decode(access(path, () => readFileSync(path)), path);
}

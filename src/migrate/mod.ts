/**
 * Evolves a database's schema by a list of migrations that only ever grows.
 *
 * @module
 */

export { baseline, baselineAsync } from "./baseline.ts";
export { checkCompatibility, type CompatibilityFinding } from "./compatibility/check.ts";
export type { MigrationConnection, MigrationDriver } from "./drivers/connection.ts";
export { libsqlDriver } from "./drivers/libsql.ts";
export { postgresDriver } from "./drivers/postgres.ts";
export type { SqliteDatabase } from "./drivers/sqlite.ts";
export { MigrationError } from "./error.ts";
export { migrate } from "./migrate.ts";
export { migrateAsync } from "./migrate_async.ts";
export { basicMigration, type Migration, type SqlMigration } from "./migration.ts";
export type { MigrateOptions } from "./options.ts";
export type { MigrationReport } from "./report.ts";

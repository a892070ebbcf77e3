/**
 * Evolves a database's schema by a list of migrations that only ever grows.
 *
 * @module
 */

export { baseline, baselineAsync } from "./baseline.ts";
export { checkCompatibility, type CompatibilityFinding } from "./check_compatibility.ts";
export type { MigrationConnection, MigrationDriver } from "./core/connection.ts";
export type { BaselineOptions, MigrateOptions } from "./core/options.ts";
export type { MigrationReport } from "./core/report.ts";
export type { AnySqliteDatabase, SqliteDatabase } from "./core/sqlite_database.ts";
export { MigrationError } from "./error.ts";
export { migrate, migrateAsync } from "./migrate.ts";
export { basicMigration, type Migration, type SqlMigration } from "./migration.ts";
export { postgresDriver } from "./postgres/clients/driver.ts";
export { libsqlDriver } from "./sqlite/clients/libsql.ts";
export { sqliteDriver } from "./sqlite/clients/asynchronous.ts";
export type { DurableStorage } from "./sqlite/clients/calls.ts";
export { d1Driver } from "./sqlite/cloudflare/d1.ts";
export { durableObjectDriver } from "./sqlite/cloudflare/durable_object.ts";

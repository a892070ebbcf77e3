/**
 * Reads a folder of files as a list of migrations. It needs permission to read that folder.
 *
 * @module
 */

export type { FolderOptions } from "./options.ts";
export { loadMigrations, readMigrations } from "./read.ts";

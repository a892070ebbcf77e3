/**
 * Reads a folder of files as a list of migrations. It needs permission to read that folder.
 *
 * @module
 */

export { loadMigrations } from "./load.ts";
export type { FolderOptions } from "./options.ts";
export { readMigrations } from "./read.ts";

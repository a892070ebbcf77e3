/**
 * Reads a folder of files as a list of migrations. It needs permission to read that folder.
 *
 * @module
 */

export { type FolderOptions, loadMigrations, readMigrations } from "./read.ts";

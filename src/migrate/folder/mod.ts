/**
 * Reads a folder of SQL files as a list of migrations. It needs permission to read that folder.
 *
 * @module
 */

export { readMigrations } from "./read.ts";

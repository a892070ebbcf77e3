/**
 * Values stored with their type: as bytes, and as sets of records in a SQLite database.
 *
 * @module
 */

export { decode, encode } from "./encode.ts";
export { hasRecords, listRecords, loadRecords, recordChunks } from "./load.ts";
export { recordMigration } from "./migration.ts";
export { openRecords, RecordsChangedError, type RecordSet } from "./open.ts";
export { appendRecords, deleteRecords, saveRecords } from "./save.ts";
export type { RecordsDatabase } from "./store/session.ts";

// The parts of the reader that have a contract of their own, or that need no folder on disk.
export { loadDown } from "../../src/migrate/folder/down.ts";
export { decode } from "../../src/migrate/folder/files.ts";
export { listFolder } from "../../src/migrate/folder/listing.ts";
export { nextMigration } from "../../src/migrate/folder/next.ts";
export { dateOrderOf, numberOf } from "../../src/migrate/folder/numbers.ts";
export { fillPlaceholders } from "../../src/migrate/folder/placeholders.ts";
export { upSection } from "../../src/migrate/folder/sections.ts";

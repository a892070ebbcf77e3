import { entryError } from "../migrate/core/failure.ts";
import { toEntries } from "../migrate/core/entry.ts";
import type { Migration } from "../migrate/mod.ts";
import { Tokenizer } from "../migrate/sql/tokenizer.ts";

/** What `new` writes. It tells a file that awaits its SQL from one that is empty on purpose. */
export const PLACEHOLDER = "-- Write the migration's SQL here.";

/** Whether a migration holds only comments and semicolons. */
export function isEmpty(migration: Migration<never>): boolean {
  if (!("sql" in migration)) return false;
  const tokens = new Tokenizer(migration.sql, "sqlite");
  for (let kind = tokens.next(); kind !== "end"; kind = tokens.next()) {
    if (kind !== "comment" && tokens.text !== ";") return false;
  }
  return true;
}

/** Whether a migration is still as `new` wrote it. */
export function isUnwritten(migration: Migration<never>): boolean {
  return "sql" in migration && migration.sql.includes(PLACEHOLDER) && isEmpty(migration);
}

/** Refuses such a migration between two versions: once recorded, its SQL would never run. */
export function refuseUnwritten(
  migrations: readonly Migration<never>[],
  from: number,
  to: number,
): void {
  const entry = toEntries(migrations).slice(from, to)
    .find(({ index }) => isUnwritten(migrations[index]));
  if (entry === undefined) return;
  const reason = "it has no SQL yet, and SQL added after it is applied would never run. Write " +
    "its SQL, or delete this comment to apply it empty";
  throw entryError(entry, reason, { code: "invalid", offset: entry.sql!.indexOf(PLACEHOLDER) });
}

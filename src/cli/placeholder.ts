import { entryError } from "../migrate/core/failure.ts";
import type { Entry } from "../migrate/core/entry.ts";
import { tokensOf } from "../migrate/sql/tokenizer.ts";

/** What `new` writes. It tells a file that awaits its SQL from one that is empty on purpose. */
export const PLACEHOLDER = "-- Write the migration's SQL here.";

/** What the function of `new --ts` throws. */
export const NO_CODE_YET = "it has no code yet. Write the migration in place of this error";

/** Whether a migration is SQL that holds only comments and semicolons. */
export function isEmpty({ sql }: Pick<Entry, "sql">): boolean {
  return sql !== undefined && tokensOf(sql, "sqlite").every((token) => token === ";");
}

/** Whether a migration is still as `new` wrote it. */
export function isUnwritten(entry: Pick<Entry, "sql">): boolean {
  return (entry.sql?.includes(PLACEHOLDER) ?? false) && isEmpty(entry);
}

/** Refuses such a migration: once it is recorded, its SQL would never run. */
export function refuseUnwritten(pending: readonly Entry[]): void {
  const entry = pending.find(isUnwritten);
  if (entry === undefined) return;
  const reason = "it has no SQL yet, and SQL added after it is applied would never run. Write " +
    "its SQL, or delete this comment to apply it empty";
  throw entryError(entry, reason, { code: "invalid", offset: entry.sql!.indexOf(PLACEHOLDER) });
}

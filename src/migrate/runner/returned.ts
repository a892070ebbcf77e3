import { tokensOf } from "../sql/tokenizer.ts";

const VERBS =
  /^(ALTER|ANALYZE|ATTACH|BEGIN|CALL|COMMENT|CREATE|DELETE|DO|DROP|GRANT|INSERT|LOCK|MERGE|PRAGMA|REFRESH|REINDEX|REPLACE|REVOKE|SAVEPOINT|SELECT|SET|TRUNCATE|UPDATE|VACUUM|WITH)$/;

/** Why a function's result is refused, if it is work that the function left for us to run. */
export function refusalOfResult(result: unknown): string | undefined {
  const items = Array.isArray(result) ? result : [result];
  if (items.length === 0 || !items.every(kindOfWork)) return undefined;
  return `it returns ${kindOfWork(items[0])}, and what a function returns is never run. Run it ` +
    "inside the function, or put the migration itself in the list, as in basicMigration(sql). " +
    "If the work is done, return nothing";
}

function kindOfWork(value: unknown): string | undefined {
  if (typeof value === "function") return "a function";
  if (typeof value === "string") {
    return VERBS.test(tokensOf(value, "sqlite", 1)[0]) ? "SQL text" : undefined;
  }
  // A row of node:sqlite has no prototype, and may have a column named `sql`.
  if (typeof value !== "object" || value === null || !Object.getPrototypeOf(value)) {
    return undefined;
  }
  const { sql, run, exec, all, then } = value as Record<string, unknown>;
  // Some clients' `exec` gives the database back, and a query that can be awaited has been.
  if (typeof exec === "function" || typeof then === "function") return undefined;
  if (typeof run === "function" && typeof all === "function") return "a prepared statement";
  return typeof sql === "string" || typeof run === "function" ? "a migration" : undefined;
}

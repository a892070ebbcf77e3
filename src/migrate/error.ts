/**
 * Why a run stopped. Unless the message says otherwise, the database is as it was before.
 *
 * @example
 * ```ts
 * import { throws } from "node:assert/strict";
 * import { DatabaseSync } from "node:sqlite";
 * import { migrate } from "@evolvebox/core";
 *
 * const list = [{ name: "pets", sql: "CREATE TABLE pet (name TEXT);\nDROP TABLE vet;" }];
 * throws(() => migrate(new DatabaseSync(":memory:"), list), {
 *   name: "MigrationError",
 *   message: "Cannot apply migration 1 (pets), line 2: no such table: vet",
 *   code: "failed",
 *   index: 0,
 *   line: 2,
 * });
 * ```
 */
export class MigrationError extends Error {
  /** Always `"MigrationError"`. */
  override readonly name: string = "MigrationError";
  /**
   * The kind of failure:
   *
   * - `failed`: a statement or a function threw.
   * - `invalid`: an entry holds something that cannot be run safely.
   * - `history`: the list disagrees with what the database has recorded.
   * - `needs-baseline`: the schema is further along than the version says.
   * - `foreign-key`: the run would leave rows, or a foreign key, without their parents.
   * - `incompatible`: the run would break a view, a trigger, or an older program.
   * - `committed`: part of the run is committed, and the message says which.
   * - `locked`: another connection held a lock for longer than the timeout.
   * - `connection`: the server could not be reached, or went away.
   * - `database`: it is full, read-only, damaged, in a transaction, or no database at all.
   */
  readonly code:
    | "failed"
    | "invalid"
    | "history"
    | "needs-baseline"
    | "foreign-key"
    | "incompatible"
    | "committed"
    | "locked"
    | "connection"
    | "database";
  /** The position in the list, from 0, of the entry at fault, if one is. */
  readonly index: number | undefined;
  /** The line in that entry's SQL, from 1, on which the statement at fault begins. */
  readonly line: number | undefined;

  /** `cause` is the database's own error, or what a function threw. */
  constructor(
    message: string,
    details: { code: MigrationError["code"]; index?: number; line?: number; cause?: unknown },
  ) {
    super(message, "cause" in details ? { cause: details.cause } : undefined);
    this.code = details.code;
    this.index = details.index;
    this.line = details.line;
  }
}

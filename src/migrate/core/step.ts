import { ScanError, splitStatements, type Statement } from "../sql/statements.ts";
import type { Dialect } from "../sql/tokenizer.ts";
import type { Entry } from "./entry.ts";
import { entryError } from "./failure.ts";

/** A pending entry, taken apart so that it can share a transaction with the others. */
export interface Step {
  readonly entry: Entry;
  /** The statements that the runner sends for it. */
  readonly statements: Statement[];
  /** Whether it runs between two transactions, as PostgreSQL needs for some statements. */
  readonly outside?: boolean;
}

/** What a statement does to the transaction around it. */
export type TransactionRole = "begin" | "commit" | "rollback";

/** The error for a statement that is refused before anything runs. */
export function refusal(entry: Entry, { offset }: { offset: number }, reason: string): Error {
  return entryError(entry, reason, { code: "invalid", offset });
}

/** An entry's statements with their roles. Refuses damaged text, and SQL that would not commit. */
export function* scanEntry<Role extends string>(
  entry: Entry,
  dialect: Dialect,
  classify: (statement: Statement) => Role | TransactionRole,
): Generator<{ statement: Statement; role: Role | "begin" | "commit" }> {
  // SQL that starts with a COMMIT steps out of its tool's transaction, and ends with a BEGIN.
  let begin: Statement | undefined, opener: string | undefined;
  for (const statement of split(entry, dialect)) {
    const role = classify(statement);
    if (role === "rollback") {
      const reason = "this statement would end the transaction that all pending migrations " +
        "share. To undo a part, use SAVEPOINT and ROLLBACK TO";
      throw refusal(entry, statement, reason);
    }
    if (role === "begin" || role === "commit") {
      opener ??= role;
      begin = role === "begin" ? begin ?? statement : undefined;
    }
    yield { statement, role };
  }
  if (begin && opener === "begin") {
    const reason =
      "this BEGIN has no COMMIT, so the SQL may have been cut short. If it is whole, " +
      "add the COMMIT";
    throw refusal(entry, begin, reason);
  }
}

function split(entry: Entry, dialect: Dialect): Statement[] {
  try {
    return splitStatements(entry.sql ?? "", dialect);
  } catch (error) {
    throw error instanceof ScanError ? refusal(entry, error, error.message) : error;
  }
}

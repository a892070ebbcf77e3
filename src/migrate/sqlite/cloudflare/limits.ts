import { refusal } from "../../core/step.ts";
import { headOf } from "../../sql/statements.ts";
import type { SqliteStep } from "../step.ts";

const LONGEST_STATEMENT = 100_000;

/** Refuses, before anything runs, what neither D1 nor a Durable Object would take. */
export function refuseUnsupported({ entry, statements, deferred }: SqliteStep): void {
  for (const statement of deferred) {
    const reason = `Cloudflare manages the file, and refuses ${statement.text}. Remove it`;
    throw refusal(entry, statement, reason);
  }
  for (const statement of statements) {
    if (/^(ATTACH|CREATE TEMP(ORARY)?) /.test(headOf(statement, "sqlite"))) {
      const reason = "Cloudflare has no temporary or attached database. Use an ordinary table, " +
        "and drop it afterwards";
      throw refusal(entry, statement, reason);
    }
    if (new TextEncoder().encode(statement.text).length > LONGEST_STATEMENT) {
      const reason =
        "Cloudflare takes no statement of more than 100,000 bytes. Split it in several";
      throw refusal(entry, statement, reason);
    }
  }
}

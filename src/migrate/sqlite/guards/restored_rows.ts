import type { Guard } from "../../core/guard.ts";
import { refusal } from "../../core/step.ts";
import type { Task } from "../../core/task.ts";
import { nameOf, quoteName, tokensOf } from "../../sql/tokenizer.ts";
import { type Change, removesTable } from "../change.ts";
import type { SchemaView } from "../schema/catalogue.ts";
import type { SqliteStep } from "../step.ts";
import { acceptsBreaks } from "./compatibility.ts";

const STILL_HAS_ROWS = "still has the rows that this puts back, because here DROP TABLE does not " +
  'cascade. Remove the statement. If its rows are new ones, add the comment "-- evolvebox: breaking"';

/**
 * Where keys stay on, as under Wrangler, a careful rebuild copies the children aside and puts them
 * back after the parent's `DROP`. Here they never left, so that would double them.
 */
export function refuseRestoredRows(
  schema: SchemaView,
  failIf: (query: string, error: Error) => Task<void>,
): Guard<SqliteStep> {
  return {
    *aroundStatement(step, statement, work) {
      const change = step.mayDropTable && step.changeOf(statement);
      if (!change || !restores(step, change) || acceptsBreaks(step.entry)) return yield* work;
      yield* schema.update();
      const { name = "", sql, keys = [] } = schema.get(change.name) ?? {};
      const mendsClashes = /\b(IGNORE|REPLACE|CONFLICT)\b(?!\s*\()/i.test(change.text) &&
        /\b(PRIMARY|UNIQUE)\b/i.test(sql ?? "");
      if (keys.some(({ onDelete }) => onDelete === "CASCADE") && !mendsClashes) {
        const error = refusal(step.entry, change, `${name} ${STILL_HAS_ROWS}`);
        yield* failIf(`SELECT 1 FROM ${quoteName(name)} LIMIT 1`, error);
      }
      yield* work;
    },
  };
}

/** Whether it fills a table from its own copy, with only another table dropped in between. */
function restores(step: SqliteStep, { action, name, text, offset }: Change): boolean {
  if (action !== "INSERT" || !/\bSELECT\b/i.test(text)) return false;
  const [source, ...rest] = namesAfterFrom(text);
  // A query that looks at the table again can leave out what is there.
  if (source === undefined || rest.includes(name)) return false;
  const before = step.changes.filter((it) => it.offset < offset);
  const saved = before.findIndex((it) => it.name === source && namesAfterFrom(it.text)[0] === name);
  const emptied = before.slice(saved).filter((it) => removesTable(it) || it.action === "DELETE");
  return saved >= 0 && emptied.some(removesTable) && !emptied.some((it) => it.name === name);
}

function namesAfterFrom(sql: string): string[] {
  const tokens = tokensOf(sql, "sqlite");
  return tokens.filter((_, at) => /^(FROM|JOIN)$/.test(tokens[at - 1])).map(nameOf);
}

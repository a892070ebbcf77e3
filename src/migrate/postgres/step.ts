import type { Entry } from "../core/entry.ts";
import { refusal, scanEntry, type Step, type TransactionRole } from "../core/step.ts";
import { headOf, type Statement } from "../sql/statements.ts";
import { tokensOf } from "../sql/tokenizer.ts";

// Only a whole statement matches. Anything else goes to the server and gets its syntax error.
const VERBS = /^(BEGIN|START|COMMIT|END|ROLLBACK|ABORT|PREPARE)$/;
const PATTERNS: readonly (readonly [TransactionRole, RegExp])[] = [
  [
    "begin",
    /^(BEGIN|START)( WORK| TRANSACTION)?( (ISOLATION|LEVEL|SERIALIZABLE|REPEATABLE|READ|(UN)?COMMITTED|WRITE|NOT|,|DEFERRABLE))*$/,
  ],
  ["commit", /^(COMMIT|END)( WORK| TRANSACTION)?( AND( NO)? CHAIN)?$/],
  [
    "rollback",
    /^((ROLLBACK|ABORT)( WORK| TRANSACTION)?( AND( NO)? CHAIN)?|PREPARE TRANSACTION \?)$/,
  ],
];

export function toPostgresStep<Db>(entry: Entry<Db>): Step<Db> {
  const step: Step<Db> = { entry, statements: [], outside: !entry.transaction };
  for (const { statement, role } of scanEntry(entry, "postgres", classify)) {
    if (statement.verb === "COPY" && tokensOf(statement.text, "postgres").includes("STDIN")) {
      throw refusal(entry, statement, "COPY FROM STDIN works only in psql. Use INSERT");
    }
    if (step.outside || role === "ordinary") step.statements.push(statement);
  }
  return step;
}

function classify(statement: Statement): TransactionRole | "ordinary" {
  if (!VERBS.test(statement.verb)) return "ordinary";
  const head = headOf(statement, "postgres");
  return PATTERNS.find(([, pattern]) => pattern.test(head))?.[0] ?? "ordinary";
}

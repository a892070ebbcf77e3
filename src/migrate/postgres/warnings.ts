import { type Entry, label } from "../core/entry.ts";
import type { Step } from "../core/step.ts";
import { tokensOf } from "../sql/tokenizer.ts";
import { toPostgresStep } from "./step.ts";

const STRING = /^(['$]|[eE]')/;
const TABLE =
  /^(?:CREATE|ALTER)(?: UNLOGGED)? TABLE(?: IF(?: NOT)? EXISTS)?(?: ONLY)? (?:(?:"[^"]*"|\S+) \. )?(?<name>"[^"]*"|\S+) (?<rest>.*)/s;

/**
 * `NOT VALID` and a later `VALIDATE` check a table's rows without blocking traffic, but only if a
 * commit between them lets go of the first one's lock. These are the places where none does.
 */
export function lockWarnings(entries: readonly Entry[], commit: "once" | "each"): string[] {
  if (!entries.some(({ sql = "" }) => /\bVALIDATE\b/i.test(sql))) return [];
  const warnings: string[] = [];
  // Nobody can be using a table that the run itself makes.
  const created = new Set<string>(), lockedBy = new Map<string, Entry>();
  for (const entry of entries) {
    const { statements, outside } = stepOf(entry, commit);
    if (outside || commit === "each") lockedBy.clear();
    let inTransaction = !outside;
    for (const { text, verb } of statements) {
      if (/^(BEGIN|START|COMMIT|END)$/.test(verb)) inTransaction = /BEGIN|START/.test(verb);
      const words = tokensOf(text, "postgres").filter((token) => !STRING.test(token)).join(" ");
      const { name = "", rest = "" } = TABLE.exec(words)?.groups ?? {};
      const table = name.startsWith('"') ? name.slice(1, -1) : name.toLowerCase();
      if (verb === "CREATE" && !/^CREATE TABLE IF /.test(words)) created.add(table);
      if (/\bNOT VALID\b/.test(rest) && !created.has(table)) lockedBy.set(table, entry);
      if (/\bVALIDATE CONSTRAINT\b/.test(rest) && lockedBy.has(table)) {
        warnings.push(describe(table, lockedBy.get(table)!, entry));
        lockedBy.delete(table);
      }
      if (!inTransaction) lockedBy.clear();
    }
  }
  return warnings;
}

function stepOf(entry: Entry, commit: "once" | "each"): Step {
  try {
    return toPostgresStep(entry, commit === "each");
  } catch {
    // The run will refuse it, and say why.
    return { entry, statements: [] };
  }
}

function describe(table: string, adding: Entry, validating: Entry): string {
  const [where, more] = adding === validating
    ? ["it", ", and put a COMMIT between the two statements"]
    : [label(adding), ""];
  return `${label(validating)} validates a constraint of ${table} in the transaction in which ` +
    `${where} adds one as NOT VALID, so other sessions are locked out while the rows are checked. ` +
    `Use the option commit: "each" (--commit each)${more}`;
}

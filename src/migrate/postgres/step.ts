import type { Entry } from "../core/entry.ts";
import { scanEntry, type Step, type TransactionRole } from "../core/step.ts";
import { headOf, type Statement } from "../sql/statements.ts";

type Role =
  | TransactionRole
  | "ordinary"
  /** `SET TRANSACTION`, which belongs to a file's own `BEGIN`. */
  | "mode"
  /** The server refuses it inside a transaction. */
  | "alone";

interface Scanned {
  readonly statement: Statement;
  readonly role: Role;
}

const MODE_WORDS =
  "ISOLATION|LEVEL|SERIALIZABLE|REPEATABLE|READ|(UN)?COMMITTED|WRITE|NOT|,|DEFERRABLE";
const withModes = (head: string, n: string) => new RegExp(`^${head}( (${MODE_WORDS}))${n}$`);
// Only a whole statement is absorbed. Anything else goes to the server and gets its syntax error.
const PATTERNS: readonly (readonly [Role, RegExp])[] = [
  ["begin", /* @__PURE__ */ withModes("(BEGIN|START)( WORK| TRANSACTION)?", "*")],
  ["mode", /* @__PURE__ */ withModes("SET( LOCAL)? TRANSACTION", "+")],
  ["commit", /^(COMMIT|END)( WORK| TRANSACTION)?( AND( NO)? CHAIN)?$/],
  [
    "rollback",
    /^((ROLLBACK|ABORT)( WORK| TRANSACTION)?( AND( NO)? CHAIN)?|PREPARE TRANSACTION \?)$/,
  ],
  [
    "alone",
    /^(CREATE( UNIQUE)?|DROP) INDEX CONCURRENTLY |^REINDEX\b.* (CONCURRENTLY|SCHEMA|DATABASE|SYSTEM)\b/,
  ],
  ["alone", /^ALTER TABLE .* DETACH PARTITION .* CONCURRENTLY$/],
  ["alone", /^(VACUUM|ALTER SYSTEM|(CREATE|DROP) (DATABASE|TABLESPACE))\b/],
];

/** With `keepsCommits`, a `COMMIT` in the middle of a file really commits, and frees its locks. */
export function toPostgresStep(entry: Entry, keepsCommits = false): Step {
  const isForServer = ({ statement }: Scanned) => statement.verb !== "\\";
  const scanned = [...scanEntry(entry, "postgres", classify)].filter(isForServer);
  if (!entry.transaction || holdsOnlyAlone(scanned)) {
    return { entry, statements: scanned.map(({ statement }) => statement), outside: true };
  }
  const blocks = keepsCommits ? blocksOf(scanned) : [];
  if (blocks.length > 1 || blocks.flat().some(({ role }) => role === "alone")) {
    return { entry, statements: blocks.flatMap(enclose), outside: true };
  }
  return { entry, statements: workOf(scanned).map(({ statement }) => statement) };
}

/** Such a step waits for every older transaction to end, but no query waits behind it. */
export function onlyBuildsIndexes({ entry, statements }: Step): boolean {
  const harmless = /^(RE)?SET |^((CREATE( UNIQUE)?|DROP) INDEX|REINDEX\b.*) CONCURRENTLY /;
  return !entry.run && statements.every((it) => harmless.test(headOf(it, "postgres")));
}

function classify(statement: Statement): Role {
  const head = headOf(statement, "postgres");
  return PATTERNS.find(([, pattern]) => pattern.test(head))?.[0] ?? "ordinary";
}

function workOf(scanned: readonly Scanned[]): Scanned[] {
  return scanned.filter(({ role }) => role === "ordinary" || role === "alone");
}

/** Such a file needs no marker: nothing in it could have been rolled back. */
function holdsOnlyAlone(scanned: readonly Scanned[]): boolean {
  const work = scanned.filter(({ statement }) => !/^(RE)?SET$/.test(statement.verb));
  return work.length > 0 && work.every(({ role }) => role === "alone");
}

/** The file's work, cut at each of its commits. */
function blocksOf(scanned: readonly Scanned[]): Scanned[][] {
  const blocks: Scanned[][] = [[]];
  for (const item of scanned) {
    if (item.role === "commit") blocks.push([]);
    else blocks.at(-1)!.push(item);
  }
  return blocks.length > 1 ? blocks.map(workOf).filter((block) => block.length > 0) : [];
}

/** A block in a transaction of its own, where it can have one. */
function enclose(block: readonly Scanned[]): Statement[] {
  const statements = block.map(({ statement }) => statement);
  if (block.some(({ role }) => role === "alone")) return statements;
  const at = (verb: string, { offset }: Statement) => ({ text: verb, verb, offset });
  return [at("BEGIN", statements[0]), ...statements, at("COMMIT", statements.at(-1)!)];
}

import type { TransactionRole } from "../core/step.ts";
import { headOf, type Statement } from "../sql/statements.ts";
import { nameOf, tokensOf } from "../sql/tokenizer.ts";

/** What a statement means to a runner that holds one transaction around it. */
export type Role =
  | TransactionRole
  | "ordinary"
  /** With foreign keys on, a dropped table takes its children's rows with it. */
  | "drops-table"
  | "keys-off"
  | "keys-on"
  | "sets-version"
  /** Refused or ignored inside a transaction. */
  | "deferred"
  /** Deferred too, and it shapes the file, so a new database needs it before its first table. */
  | "file-format"
  | "vacuum-into";

const FILE_FORMAT = ["PAGE_SIZE", "AUTO_VACUUM", "ENCODING"];
const DEFERRED = ["JOURNAL_MODE", "SYNCHRONOUS", "TEMP_STORE", "TEMP_STORE_DIRECTORY"];

// A statement is taken out of the transaction only when all of it matches. Anything else, such as
// a `BEGIN` that lacks its semicolon, goes to the database and gets its syntax error.
const VERBS = /^(BEGIN|COMMIT|END|ROLLBACK|DROP|VACUUM|DETACH)$/;
const PATTERNS: readonly (readonly [Role, RegExp])[] = [
  ["begin", /^BEGIN( DEFERRED| IMMEDIATE| EXCLUSIVE)?( TRANSACTION( (?!TO$)[^ .=()]+)?)?$/],
  ["commit", /^(COMMIT|END)( TRANSACTION( (?!TO$)[^ .=()]+)?)?$/],
  ["rollback", /^ROLLBACK( TRANSACTION( (?!TO$)[^ .=()]+)?)?$/],
  ["drops-table", /^DROP TABLE /],
  ["vacuum-into", /^VACUUM( [^ .=()]+)? INTO /],
  ["deferred", /^(VACUUM( [^ .=()]+)?|DETACH( DATABASE)? [^ .=()]+)$/],
];

/** Tells the few statements that need the runner's care from the many that do not. */
export function classify(statement: Statement): Role {
  if (statement.verb === "PRAGMA") return classifyPragma(tokensOf(statement.text, "sqlite", 16));
  if (!VERBS.test(statement.verb)) return "ordinary";
  const head = headOf(statement, "sqlite");
  return PATTERNS.find(([, pattern]) => pattern.test(head))?.[0] ?? "ordinary";
}

function classifyPragma(tokens: readonly string[]): Role {
  const qualified = tokens[2] === ".";
  const [name = "", ...argument] = tokens.slice(qualified ? 3 : 1).map(nameOf);
  const schema = qualified ? nameOf(tokens[1]) : "MAIN";
  const value = /^(?:= ((?:[+-] )?\w+(?:-\w+)?)|\( ((?:[+-] )?\w+(?:-\w+)?) \))$/
    .exec(argument.join(" "))?.slice(1).join("");

  if (name === "WAL_CHECKPOINT" && (argument.length === 0 || value)) return "deferred";
  if (argument.length === 0) return "ordinary";
  if (name === "USER_VERSION" && schema === "MAIN") return "sets-version";
  // SQLite reads a value that it does not know as "off".
  if (name === "FOREIGN_KEYS") {
    return /^(ON|YES|TRUE|1)$/.test(value ?? "") ? "keys-on" : "keys-off";
  }
  if (value === undefined) return "ordinary";
  if (FILE_FORMAT.includes(name) || (name === "JOURNAL_MODE" && value === "WAL")) {
    return schema === "MAIN" ? "file-format" : "deferred";
  }
  return DEFERRED.includes(name) ? "deferred" : "ordinary";
}

import type { Statement } from "./statements.ts";
import { type Dialect, nameOf, tokensOf } from "./tokenizer.ts";

/** What a statement means to a runner that holds one transaction around it. */
export type Role =
  | "ordinary"
  | "begin"
  | "commit"
  | "rollback"
  /** With foreign keys on, a dropped table takes its children's rows with it. */
  | "drops-table"
  | "keys-off"
  | "keys-on"
  | "sets-version"
  /** Refused or ignored inside a transaction. */
  | "deferred"
  /** Deferred too, and it shapes the file, so a new database needs it before its first table. */
  | "file-format"
  | "vacuum-into"
  | "copy-from-client";

const FILE_FORMAT = new Set(["PAGE_SIZE", "AUTO_VACUUM", "ENCODING"]);
const DEFERRED = new Set(["JOURNAL_MODE", "SYNCHRONOUS", "TEMP_STORE", "TEMP_STORE_DIRECTORY"]);
const SAFEGUARDS = ["IGNORE_CHECK_CONSTRAINTS", "LEGACY_ALTER_TABLE", "WRITABLE_SCHEMA"];
const LONGEST_HEAD = 16;

// A statement is taken out of the transaction only when all of it matches. Anything else, such as
// a `BEGIN` that lacks its semicolon, goes to the database and gets its syntax error.
const NAME = "[^ .=()]+";
const SQLITE_TRANSACTION = `( TRANSACTION( (?!TO$)${NAME})?)?$`;
const POSTGRES_TRANSACTION = "( WORK| TRANSACTION)?";
const POSTGRES_MODE = "ISOLATION|LEVEL|SERIALIZABLE|REPEATABLE|READ|(UN)?COMMITTED|WRITE|NOT|,";
const PATTERNS: Record<Dialect, readonly (readonly [Role, RegExp])[]> = {
  sqlite: [
    ["begin", new RegExp(`^BEGIN( DEFERRED| IMMEDIATE| EXCLUSIVE)?${SQLITE_TRANSACTION}`)],
    ["commit", new RegExp(`^(COMMIT|END)${SQLITE_TRANSACTION}`)],
    ["rollback", new RegExp(`^ROLLBACK${SQLITE_TRANSACTION}`)],
    ["drops-table", /^DROP TABLE /],
    ["vacuum-into", new RegExp(`^VACUUM( ${NAME})? INTO `)],
    ["deferred", new RegExp(`^(VACUUM( ${NAME})?|DETACH( DATABASE)? ${NAME})$`)],
  ],
  postgres: [
    [
      "begin",
      new RegExp(`^(BEGIN|START)${POSTGRES_TRANSACTION}( (${POSTGRES_MODE}|DEFERRABLE))*$`),
    ],
    ["commit", new RegExp(`^(COMMIT|END)${POSTGRES_TRANSACTION}( AND( NO)? CHAIN)?$`)],
    ["rollback", new RegExp(`^(ROLLBACK|ABORT)${POSTGRES_TRANSACTION}( AND( NO)? CHAIN)?$`)],
    ["rollback", /^PREPARE TRANSACTION \?$/],
  ],
};
const VERBS = new Set(
  "BEGIN START COMMIT END ROLLBACK ABORT PREPARE DROP VACUUM DETACH PRAGMA".split(" "),
);

/** Tells the few statements that need the runner's care from the many that do not. */
export function classify({ text, verb }: Statement, dialect: Dialect): Role {
  if (verb === "COPY" && tokensOf(text, dialect).includes("STDIN")) return "copy-from-client";
  if (!VERBS.has(verb)) return "ordinary";
  const tokens = tokensOf(text, dialect, LONGEST_HEAD);
  if (verb === "PRAGMA") return dialect === "sqlite" ? classifyPragma(tokens) : "ordinary";
  const head = tokens.map((token) => /^(["'`[$]|[eE]')/.test(token) ? "?" : token).join(" ");
  return PATTERNS[dialect].find(([, pattern]) => pattern.test(head))?.[0] ?? "ordinary";
}

/** The pragma that a SQLite statement names, if it is one that lifts a safeguard. */
export function safeguardOf({ text, verb }: Statement): string | undefined {
  if (verb !== "PRAGMA") return undefined;
  return tokensOf(text, "sqlite", 4).map(nameOf).find((name) => SAFEGUARDS.includes(name));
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
  if (FILE_FORMAT.has(name) || (name === "JOURNAL_MODE" && value === "WAL")) {
    return schema === "MAIN" ? "file-format" : "deferred";
  }
  return DEFERRED.has(name) ? "deferred" : "ordinary";
}

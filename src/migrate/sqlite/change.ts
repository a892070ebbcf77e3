import type { Statement } from "../sql/statements.ts";
import { foldCase, nameOf, tokensOf } from "../sql/tokenizer.ts";

/** A statement, with what it changes in the main database. Names are in folded case. */
export interface Change extends Statement {
  readonly action: "CREATE" | "DROP" | "ALTER" | "INSERT" | "UPDATE" | "DELETE";
  readonly type: "table" | "view" | "index" | "trigger";
  readonly name: string;
  /** Its first few tokens after the name. */
  readonly rest: readonly string[];
  /** The new name, if it renames a table. */
  readonly renamedTo?: string;
}

const TYPES = ["table", "view", "index", "trigger"] as const;
const WRITES = ["INSERT", "REPLACE", "UPDATE", "DELETE"];

/** Undefined for a statement that changes nothing in the main database. */
export function changeOf({ text, verb, offset }: Statement): Change | undefined {
  const definesSchema = verb === "CREATE" || verb === "DROP" || verb === "ALTER";
  if (!definesSchema && verb !== "WITH" && !WRITES.includes(verb)) return undefined;
  const tokens = verb === "WITH"
    ? afterWith(tokensOf(text, "sqlite"))
    : tokensOf(text, "sqlite", 11);
  let at = 1, kind = "TABLE";
  if (definesSchema) {
    if (tokens[at] === "UNIQUE" || tokens[at] === "VIRTUAL") at++;
    kind = tokens[at++];
    if (tokens[at] === "IF") at += verb === "CREATE" ? 3 : 2;
  } else {
    if (tokens[at] === "OR") at += 2;
    if (tokens[0] !== "UPDATE") at++;
  }
  if (tokens[at + 1] === ".") {
    if (nameOf(tokens[at]) !== "MAIN") return undefined;
    at += 2;
  }
  const type = TYPES.find((it) => it === kind?.toLowerCase());
  if (type === undefined || at >= tokens.length) return undefined;
  const action = (tokens[0] === "REPLACE" ? "INSERT" : tokens[0]) as Change["action"];
  const rest = tokens.slice(at + 1, at + 4);
  const renames = verb === "ALTER" && rest[0] === "RENAME" && rest[1] === "TO";
  const renamedTo = renames ? nameOf(rest[2] ?? "") : undefined;
  return { text, verb, offset, action, type, name: nameOf(tokens[at]), rest, renamedTo };
}

/** Tells a trigger from a table, which may have the same name. */
export function idOf({ type, name }: Pick<Change, "type" | "name">): string {
  return type === "trigger" ? `trigger ${name}` : name;
}

/** Whether it inserts, updates or deletes rows. */
export function writesRows({ action }: Change): boolean {
  return WRITES.includes(action);
}

/** Whether it drops a table or renames it, as a rebuild does. */
export function removesTable({ action, type, renamedTo }: Change): boolean {
  return type === "table" && (action === "DROP" || renamedTo !== undefined);
}

/** Whether a table has this name after it, by being created or renamed. */
export function makesTable({ action, type, name, renamedTo }: Change, table: string): boolean {
  return type === "table" && (action === "CREATE" ? name : renamedTo) === table;
}

/** Whether it fills a table from a query that names `source`. */
export function copiesFrom({ action, name, text }: Change, source: string): boolean {
  return (action === "INSERT" || action === "CREATE") && name !== source &&
    /\bSELECT\b/i.test(text) && namesIn(text).has(source);
}

/** The name and the definition in an `ADD COLUMN`, as written. */
export function addedColumn({ text, rest }: Change): string[] {
  const tokens = writtenTokens(text);
  return tokens.slice(tokens.map(foldCase).indexOf("ADD") + (rest[1] === "COLUMN" ? 2 : 1));
}

export function writtenTokens(sql: string): string[] {
  return tokensOf(sql, "sqlite", Infinity, String);
}

/** Whether SQL has the word `REPLACE`, other than as a function. */
export function mayReplace(sql: string): boolean {
  return /\bREPLACE\b(?!\s*\()/i.test(sql);
}

/** Every word and quoted token of the SQL, as the name that it might be. */
export function namesIn(sql: string): Set<string> {
  return new Set(tokensOf(sql, "sqlite").map(nameOf));
}

/** The depth in parentheses after each token. */
export function depthsOf(tokens: readonly string[]): number[] {
  let depth = 0;
  return tokens.map((token) => depth += token === "(" ? 1 : token === ")" ? -1 : 0);
}

/** The tokens from the verb on, of a write that begins with common table expressions. */
function afterWith(tokens: readonly string[]): string[] {
  const at = depthsOf(tokens).findIndex((depth, at) =>
    depth === 0 && tokens[at - 1] === ")" && WRITES.includes(tokens[at]) && tokens[at + 1] !== "("
  );
  return at < 0 ? [] : tokens.slice(at);
}

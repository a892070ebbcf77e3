import { type Dialect, foldCase, Tokenizer, tokensOf } from "./tokenizer.ts";

/** One statement, from its first token to its last, without the semicolon. */
export interface Statement {
  readonly text: string;
  /** Where it begins in the whole SQL. */
  readonly offset: number;
  /** Its first token, in upper case. A backslash marks a line that the server must not get. */
  readonly verb: string;
}

/** Text that the database would cut short or garble without a word. */
export class ScanError extends SyntaxError {
  readonly offset: number;

  constructor(message: string, offset: number) {
    super(message);
    this.offset = offset;
  }
}

const TRIGGER = /^(EXPLAIN (QUERY PLAN )?)?CREATE (TEMP |TEMPORARY )?TRIGGER /;
const FALSE_SPACE = /[\u0085\u00a0\u2000-\u200b\u2028\u2029\u202f\u205f\u2060\u3000\ufeff]/;
/** `pg_dump` writes these lines to protect psql. */
const RESTRICT = /^\\(un)?restrict[ \t]+\w+\s*$/;
const ROUTINE = /^CREATE (OR REPLACE )?(FUNCTION|PROCEDURE) /;

/** Splits SQL where the database would. Throws a {@linkcode ScanError} for damaged text. */
export function splitStatements(sql: string, dialect: Dialect): Statement[] {
  refuseUnsendable(sql);
  const tokens = new Tokenizer(sql, dialect);
  const statements: Statement[] = [];
  const hasFalseSpace = FALSE_SPACE.test(sql);
  let start = -1, end = 0, verb = "", depth = 0, lastSemicolon = -1;
  function endStatement(): void {
    const text = sql.slice(start, end);
    if (verb === "COPY") refuseCopyFromClient(text, start, dialect);
    statements.push({ text, offset: start, verb });
    start = -1;
  }

  for (let kind = tokens.next(); kind !== "end"; kind = tokens.next()) {
    if (tokens.unterminated) {
      const what = kind === "comment" ? "comment" : "string or quoted name";
      throw new ScanError(`this ${what} is never closed`, tokens.start);
    }
    if (kind === "comment") {
      refuseBareCarriageReturn(tokens);
      continue;
    }
    if (hasFalseSpace && kind === "word") refuseFalseSpace(tokens);
    const first = sql[tokens.start];
    if (first === "\\" && dialect === "postgres") {
      tokens.takeLine();
      if (start >= 0 || !RESTRICT.test(tokens.text)) throw psqlError(tokens);
      statements.push({ text: tokens.text, offset: tokens.start, verb: first });
      continue;
    }
    if (first === ";" && depth === 0) {
      if (start < 0) continue;
      // In a body, only a semicolon that follows `; END` ends the statement.
      const inBody = lastSemicolon < start
        ? opensBody(sql.slice(start, end), verb, dialect)
        : tokensOf(sql.slice(lastSemicolon + 1, end), dialect, 2).join() !== "END";
      lastSemicolon = tokens.start;
      if (!inBody) {
        endStatement();
        continue;
      }
    } else if (first === "(") depth++;
    else if (first === ")" && depth > 0) depth--;

    if (start < 0) {
      start = tokens.start;
      verb = foldCase(tokens.text);
    }
    end = tokens.end;
  }
  if (start >= 0) endStatement();
  return statements;
}

/** A statement's first tokens, joined by spaces, with `?` for each that is quoted. */
export function headOf({ text }: Statement, dialect: Dialect): string {
  return tokensOf(text, dialect, 16)
    .map((token) => /^(["'`[$]|[eE]')/.test(token) ? "?" : token).join(" ");
}

/** Whether `head`, a statement up to its first semicolon, goes on past that semicolon. */
function opensBody(head: string, verb: string, dialect: Dialect): boolean {
  if (verb !== "CREATE" && verb !== "EXPLAIN") return false;
  if (dialect === "sqlite") {
    return /trigger/i.test(head) && TRIGGER.test(tokensOf(head, dialect, 7).join(" "));
  }
  if (!/atomic/i.test(head)) return false;
  const tokens = tokensOf(head, dialect);
  const beginsBody = (token: string, at: number) =>
    token === "BEGIN" && tokens[at + 1] === "ATOMIC" && tokens[at + 2] !== "END";
  return ROUTINE.test(tokens.slice(0, 5).join(" ")) && tokens.some(beginsBody);
}

function psqlError({ text, start }: Tokenizer): ScanError {
  const [command] = /^.(\w+|\S?)/.exec(text)!;
  const advice = "which the server does not know. Remove it, or write it as SQL";
  return new ScanError(`${command} is a command of psql's, ${advice}`, start);
}

/** What follows it is data, and cannot be split as SQL. */
function refuseCopyFromClient(text: string, offset: number, dialect: Dialect): void {
  const tokens = tokensOf(text, dialect);
  // A query in parentheses can only be copied out.
  if (tokens[1] === "(" || tokens[tokens.indexOf("FROM") + 1] !== "STDIN") return;
  const advice = "Use INSERT, as pg_dump --inserts does";
  throw new ScanError(`COPY FROM STDIN works only in psql. ${advice}`, offset);
}

function refuseUnsendable(sql: string): void {
  const nul = sql.indexOf("\0");
  if (nul >= 0) throw new ScanError("a NUL character would cut the SQL short. Remove it", nul);
  if (!sql.isWellFormed()) {
    throw new ScanError("a lone surrogate is not valid Unicode", sql.search(/\p{Surrogate}/u));
  }
}

/** Pasted from a web page, `name TEXT` can be a column of that whole name, with no type. */
function refuseFalseSpace(word: Tokenizer): void {
  const code = FALSE_SPACE.exec(word.text)?.[0].charCodeAt(0);
  if (code === undefined) return;
  throw new ScanError(
    `U+${code.toString(16).toUpperCase().padStart(4, "0")} looks like a space, but SQL reads it ` +
      "as a letter. Replace it with a space, or quote the name",
    word.start,
  );
}

function refuseBareCarriageReturn(comment: Tokenizer): void {
  const { text } = comment;
  if (text[0] === "-" && /\r[ \t]*(?!--)\S/.test(text)) {
    throw new ScanError(
      "a carriage return alone does not end this comment, so the SQL after it would be skipped. " +
        "Save the file with LF or CRLF line ends",
      comment.start,
    );
  }
}

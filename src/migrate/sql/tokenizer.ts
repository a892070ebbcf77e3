/** Whose lexical rules apply. libSQL follows SQLite's. */
export type Dialect = "sqlite" | "postgres";

/** A `quoted` token is a string or a quoted name. A `symbol` is always one character. */
export type TokenKind = "word" | "quoted" | "symbol" | "comment" | "end";

const BYTE_ORDER_MARK = 0xfeff;
const DOLLAR_TAG = /\$(?:[A-Za-z_\u0080-\uffff][\w\u0080-\uffff]*)?\$/y;
// SQLite reads `$name(anything')` as one parameter, so a quote in there opens no string.
// The bounds keep a scan of any text linear.
const TCL_PARAMETER =
  /[$@:#](?:::){0,8}[\w$\u0080-\uffff](?:[\w$\u0080-\uffff]|::){0,64}\([^\t-\r )]{0,256}\)/y;
const STRING_GAP = /^[ \t\f]*(?:--[^\r\n]*)?[\r\n](?:\s|--[^\r\n]*[\r\n])*$/;
const POSTGRES_LINE_END = /[\r\n]/g;

function isSpace(code: number): boolean {
  return code === 32 || (code >= 9 && code <= 13) || code === BYTE_ORDER_MARK;
}

function isWordCharacter(code: number): boolean {
  return (code >= 97 && code <= 122) || (code >= 65 && code <= 90) || (code >= 48 && code <= 57) ||
    code === 95 || code === 36 || code >= 128;
}

/** Walks over SQL without allocating: after `next()`, the token lies from `start` to `end`. */
export class Tokenizer {
  start = 0;
  end: number;
  /** Whether the text ended inside the last comment or quoted token. */
  unterminated = false;
  /** Whether a string on the line after an `E''` string has escapes too, as the server holds. */
  continuesEscapes = true;
  #escapeStringEnd = -1;
  readonly #sql: string;
  readonly #postgres: boolean;

  constructor(sql: string, dialect: Dialect, from = 0) {
    this.#sql = sql;
    this.#postgres = dialect === "postgres";
    this.end = from;
  }

  get text(): string {
    return this.#sql.slice(this.start, this.end);
  }

  next(): TokenKind {
    const sql = this.#sql;
    let at = this.end;
    while (at < sql.length && isSpace(sql.charCodeAt(at))) at++;
    this.start = this.end = at;
    if (at === sql.length) return "end";

    const code = sql.charCodeAt(at);
    // Most tokens are words, and only `E` and `$` can also begin something else.
    if (isWordCharacter(code) && (code | 32) !== 101 && code !== 36) return this.#word(at);

    switch (sql[at]) {
      case "'":
        if (this.#continuesEscapeString(at)) return this.#escapeString(at);
        return this.#take("quoted", this.#endOfQuoted(at));
      case '"':
        return this.#take("quoted", this.#endOfQuoted(at));
      case "`":
        if (!this.#postgres) return this.#take("quoted", this.#endOfQuoted(at));
        break;
      case "[":
        if (!this.#postgres) return this.#take("quoted", this.#after("]", at));
        break;
      case "-":
        if (sql[at + 1] === "-") return this.#take("comment", this.#endOfLine(at));
        break;
      case "/":
        if (sql[at + 1] === "*") return this.#take("comment", this.#endOfBlockComment(at));
        break;
      case "E":
      case "e":
        if (this.#postgres && sql[at + 1] === "'") return this.#escapeString(at + 1);
        break;
      case "$":
      case "@":
      case ":":
      case "#": {
        const pattern = this.#postgres ? DOLLAR_TAG : TCL_PARAMETER;
        pattern.lastIndex = at;
        const match = pattern.exec(sql)?.[0];
        if (match === undefined) break;
        at += match.length;
        return this.#take("quoted", this.#postgres ? this.#after(match, at) : at);
      }
    }

    return isWordCharacter(code) ? this.#word(at) : this.#take("symbol", at + 1);
  }

  /** Makes the last token reach to the end of its line. */
  takeLine(): void {
    this.end = this.#endOfLine(this.start);
  }

  #word(from: number): TokenKind {
    const sql = this.#sql;
    let end = from + 1;
    while (end < sql.length && isWordCharacter(sql.charCodeAt(end))) end++;
    return this.#take("word", end);
  }

  #take(kind: TokenKind, end: number): TokenKind {
    if (end < 0) this.unterminated = true;
    this.end = end < 0 ? this.#sql.length : end;
    return kind;
  }

  #after(closer: string, from: number): number {
    const at = this.#sql.indexOf(closer, from);
    return at < 0 ? -1 : at + closer.length;
  }

  #endOfQuoted(open: number): number {
    const quote = this.#sql[open];
    let end = open;
    do end = this.#after(quote, end + 1); while (end >= 0 && this.#sql[end] === quote);
    return end;
  }

  #escapeString(open: number): TokenKind {
    return this.#take("quoted", this.#escapeStringEnd = this.#endOfEscapeString(open));
  }

  #continuesEscapeString(open: number): boolean {
    const from = this.#escapeStringEnd;
    this.#escapeStringEnd = -1;
    return from >= 0 && this.continuesEscapes && STRING_GAP.test(this.#sql.slice(from, open));
  }

  #endOfEscapeString(open: number): number {
    const sql = this.#sql;
    for (let at = open + 1; at < sql.length; at++) {
      if (sql[at] === "\\") at++;
      else if (sql[at] === "'" && sql[++at] !== "'") return at;
    }
    return -1;
  }

  #endOfLine(from: number): number {
    POSTGRES_LINE_END.lastIndex = from;
    const at = this.#postgres
      ? POSTGRES_LINE_END.exec(this.#sql)?.index ?? -1
      : this.#sql.indexOf("\n", from);
    return at < 0 ? this.#sql.length : at;
  }

  #endOfBlockComment(open: number): number {
    if (!this.#postgres) return this.#after("*/", open + 2);
    // PostgreSQL's comments nest.
    let depth = 0;
    for (let at = open; at < this.#sql.length; at++) {
      if (this.#sql.startsWith("/*", at)) depth++;
      else if (this.#sql.startsWith("*/", at)) depth--;
      else continue;
      at++;
      if (depth === 0) return at + 1;
    }
    return -1;
  }
}

/** The first `limit` tokens of `sql` without its comments: words in upper case, the rest as is. */
export function tokensOf(sql: string, dialect: Dialect, limit = Infinity): string[] {
  const tokenizer = new Tokenizer(sql, dialect);
  const tokens: string[] = [];
  while (tokens.length < limit) {
    const kind = tokenizer.next();
    if (kind === "end") break;
    if (kind === "word") tokens.push(foldCase(tokenizer.text));
    else if (kind !== "comment") tokens.push(tokenizer.text);
  }
  return tokens;
}

/** Upper case for ASCII only, which is how SQLite compares keywords and names. */
export function foldCase(text: string): string {
  return /[^ -~]/.test(text)
    ? text.replace(/[a-z]+/g, (letters) => letters.toUpperCase())
    : text.toUpperCase();
}

/** What a quoted token holds. A word stays as it is. */
export function unquote(token: string): string {
  const quote = token[0];
  if (quote === "[") return token.slice(1, -1);
  if (quote !== '"' && quote !== "'" && quote !== "`") return token;
  return token.slice(1, -1).replaceAll(quote + quote, quote);
}

/** The name that a word or a quoted token stands for, in folded case. */
export function nameOf(token: string): string {
  return foldCase(unquote(token));
}

/** Writes a name so that SQL reads it as a name, whatever it holds. */
export function quoteName(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

/** The line, from 1, on which an offset lies. */
export function lineAt(text: string, offset: number): number {
  let line = 1;
  for (let at = text.indexOf("\n"); at >= 0 && at < offset; at = text.indexOf("\n", at + 1)) line++;
  return line;
}

/** Whose lexical rules apply. libSQL follows SQLite's. */
export type Dialect = "sqlite" | "postgres";

/** A `quoted` token is a string or a quoted name. A `symbol` is always one character. */
export type TokenKind = "word" | "quoted" | "symbol" | "comment" | "end";

const BYTE_ORDER_MARK = 0xfeff;
/** How a comment or a quoted token begins. A line comment or a parameter is matched whole. */
const OPENERS: Readonly<Record<Dialect, RegExp>> = {
  // SQLite reads `$name(anything')` as one parameter, so a quote in there opens no string.
  // The bounds keep a scan of any text linear.
  sqlite:
    /--[^\n]*|\/\*|['"`[]|[$@:#](?:::){0,8}[\w$\u0080-\uffff](?:[\w$\u0080-\uffff]|::){0,64}\([^\t-\r )]{0,256}\)/y,
  postgres: /--[^\r\n]*|\/\*|[eE]?'|"|\$(?:[A-Za-z_\u0080-\uffff][\w\u0080-\uffff]*)?\$/y,
};
/** By opener, the marks inside that matter: the closer, and what looks like it but is not. */
const MARKS: Readonly<Record<string, RegExp | undefined>> = {
  "'": /''?/g,
  '"': /""?/g,
  "`": /``?/g,
  "[": /]/g,
  "/*": /\*\//g,
};
const ESCAPE_STRING_MARKS = /\\[^]|''?/g;
/** PostgreSQL's comments nest. */
const NESTED_COMMENT_MARKS = /\/\*|\*\//g;
const STRING_GAP = /^[ \t\f]*(?:--[^\r\n]*)?[\r\n](?:\s|--[^\r\n]*[\r\n])*$/;
const REST_OF_LINE = /[^\r\n]*/y;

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
  end = 0;
  /** Whether the text ended inside the last comment or quoted token. */
  unterminated = false;
  /** Whether a string on the line after an `E''` string has escapes too, as the server holds. */
  continuesEscapes = true;
  #escapeStringEnd = -1;
  readonly #sql: string;
  readonly #dialect: Dialect;

  constructor(sql: string, dialect: Dialect) {
    this.#sql = sql;
    this.#dialect = dialect;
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

    const code = sql.charCodeAt(at), isWord = isWordCharacter(code);
    // Most tokens are words, and only `E` and `$` can also begin something else.
    const mayOpen = !isWord || (code | 32) === 101 || code === 36;
    if (mayOpen && this.#take(OPENERS[this.#dialect])) {
      const end = this.#endAfter(this.text);
      this.unterminated ||= end < 0;
      this.end = end < 0 ? sql.length : end;
      return sql[at] === "-" || sql[at] === "/" ? "comment" : "quoted";
    }
    do at++; while (isWord && at < sql.length && isWordCharacter(sql.charCodeAt(at)));
    this.end = at;
    return isWord ? "word" : "symbol";
  }

  /** Makes the last token reach to the end of its line. */
  takeLine(): void {
    this.#take(REST_OF_LINE);
  }

  /** Makes the token what the pattern matches at its start, if it does. */
  #take(pattern: RegExp): boolean {
    pattern.lastIndex = this.start;
    if (!pattern.test(this.#sql)) return false;
    this.end = pattern.lastIndex;
    return true;
  }

  /** Where the token with this opener ends, or -1 if it never does. */
  #endAfter(opener: string): number {
    if (this.#dialect === "postgres") {
      if (opener === "/*") return this.#endAt(NESTED_COMMENT_MARKS);
      if (opener === "E'" || opener === "e'" || (opener === "'" && this.#continuesEscapeString())) {
        return this.#escapeStringEnd = this.#endAt(ESCAPE_STRING_MARKS);
      }
      if (opener[0] === "$") {
        const closer = this.#sql.indexOf(opener, this.end);
        return closer < 0 ? -1 : closer + opener.length;
      }
    }
    return MARKS[opener] ? this.#endAt(MARKS[opener]) : this.end;
  }

  #endAt(marks: RegExp): number {
    marks.lastIndex = this.end;
    for (let depth = 1; depth > 0;) {
      const mark = marks.exec(this.#sql)?.[0];
      if (mark === undefined) return -1;
      if (mark === "/*") depth++;
      else if (mark === "*/" || mark.length === 1) depth--;
    }
    return marks.lastIndex;
  }

  #continuesEscapeString(): boolean {
    const from = this.#escapeStringEnd;
    this.#escapeStringEnd = -1;
    return from >= 0 && this.continuesEscapes && STRING_GAP.test(this.#sql.slice(from, this.start));
  }
}

/** The first `limit` tokens of `sql` without its comments: words in upper case, the rest as is. */
export function tokensOf(
  sql: string,
  dialect: Dialect,
  limit = Infinity,
  spell = foldCase,
): string[] {
  const tokenizer = new Tokenizer(sql, dialect);
  const tokens: string[] = [];
  while (tokens.length < limit) {
    const kind = tokenizer.next();
    if (kind === "end") break;
    if (kind === "word") tokens.push(spell(tokenizer.text));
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

/** Lower case for ASCII only, which is how PostgreSQL reads a name without quotes. */
export function lowerCase(name: string): string {
  return name.replace(/[A-Z]/g, (letter) => letter.toLowerCase());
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

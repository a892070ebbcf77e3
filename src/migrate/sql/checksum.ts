import { Sha256 } from "./sha256.ts";
import { type Dialect, Tokenizer } from "./tokenizer.ts";

const LINE_FEED = 10, CARRIAGE_RETURN = 13, SPACE = 32, SEMICOLON = 59;
let hash: Sha256;

/**
 * The SHA-256 of the SQL's tokens in UTF-8, each followed by one space. Comments are left out, as
 * is a semicolon that does not stand between two statements, and every line end reads as `\n`.
 *
 * Databases store the result, so this method can never change.
 */
export function checksumOf(sql: string, dialect: Dialect): string {
  hash ??= new Sha256();
  const tokens = new Tokenizer(sql, dialect);
  // The first release did not know that rule.
  tokens.continuesEscapes = false;
  let started = false, separated = false;
  for (let kind = tokens.next(); kind !== "end"; kind = tokens.next()) {
    if (kind === "comment") continue;
    if (sql.charCodeAt(tokens.start) === SEMICOLON) {
      separated = started;
      continue;
    }
    if (separated) addToken(";", 0, 1);
    addToken(sql, tokens.start, tokens.end);
    started = true;
    separated = false;
  }
  return hash.finish();
}

function addToken(sql: string, start: number, end: number): void {
  for (let at = start; at < end; at++) {
    const code = sql.charCodeAt(at);
    if (code >= 0x80) {
      const point = sql.codePointAt(at)!;
      if (point > 0xffff) at++;
      addMultibyte(point);
    } else if (code !== CARRIAGE_RETURN) hash.add(code);
    else if (sql.charCodeAt(at + 1) !== LINE_FEED) hash.add(LINE_FEED);
  }
  hash.add(SPACE);
}

function addMultibyte(point: number): void {
  const following = point < 0x800 ? 1 : point < 0x10000 ? 2 : 3;
  hash.add(((0xff80 >> following) & 0xff) | (point >> (6 * following)));
  for (let shift = 6 * (following - 1); shift >= 0; shift -= 6) {
    hash.add(0x80 | ((point >> shift) & 0x3f));
  }
}

import { sha256 } from "./sha256.ts";
import { type Dialect, Tokenizer } from "./tokenizer.ts";

const encoder = /* @__PURE__ */ new TextEncoder();

/**
 * The SHA-256 of the SQL's tokens in UTF-8, each followed by one space. Comments are left out, as
 * is a semicolon that does not stand between two statements, and every line end reads as `\n`.
 *
 * Databases store the result, so this method can never change.
 */
export function checksumOf(sql: string, dialect: Dialect): string {
  const tokens = new Tokenizer(sql, dialect);
  // The first release did not know that an E'' string can go on after a line break.
  tokens.continuesEscapes = false;
  let text = "", separator = "";
  for (let kind = tokens.next(); kind !== "end"; kind = tokens.next()) {
    if (kind === "comment") continue;
    if (sql[tokens.start] === ";") separator = text && "; ";
    else {
      text += `${separator}${tokens.text} `;
      separator = "";
    }
  }
  return sha256(utf8Of(text.replace(/\r\n?/g, "\n")));
}

/** SQL with a lone surrogate never runs, but a baseline may have recorded it, as three bytes. */
function utf8Of(text: string): Uint8Array | number[] {
  if (text.isWellFormed()) return encoder.encode(text);
  return [...text].flatMap((character) => {
    if (character.isWellFormed()) return [...utf8Of(character)];
    const code = character.charCodeAt(0);
    return [0xed, 0x80 | ((code >> 6) & 0x3f), 0x80 | (code & 0x3f)];
  });
}

import { lineAt, Tokenizer } from "../sql/tokenizer.ts";
import { dialectOf } from "./comments.ts";

const PLACEHOLDER = /\$\{([^{}\r\n]*)\}/g;
/** Two characters that SQL may read as one operator, or as the start of a comment or a string. */
const JOINED = /[-+*/<>=~!@#%^&|?]{2}|[\w$'"`&]['"`]|\$\$/;

/**
 * Gives Flyway's `${name}` placeholders their values, or says why it cannot. A value never ends
 * the string or the statement that it stands in, alone or together with the text around it.
 */
export function fillPlaceholders(
  template: string,
  values: Readonly<Record<string, string>>,
): { sql: string; refusal?: string } {
  // Flyway ignores the case of a name.
  const byName = new Map(Object.entries(values).map(([name, text]) => [name.toLowerCase(), text]));
  const tokens = new Tokenizer(template, dialectOf(template));
  let kind = tokens.next(), sql = "", copied = 0;
  for (const { 0: whole, 1: name, index } of template.matchAll(PLACEHOLDER)) {
    while (tokens.end <= index) kind = tokens.next();
    if (kind === "comment") continue;
    sql += template.slice(copied, index);
    copied = index + whole.length;
    const value = byName.get(name.toLowerCase());
    // The next placeholder will look at this seam itself.
    const after = template.startsWith("${", copied) ? "" : template.charAt(copied);
    const write = (it: string) =>
      kind === "quoted" ? inQuotes(it, tokens.text, sql, after) : asSql(it, sql.slice(-1), after);
    const written = value === undefined ? undefined : write(value);
    if (written === undefined) {
      const place = `the placeholder ${whole} on line ${lineAt(template, index)}`;
      const refusal = value === undefined
        ? `${place} has no value. Give it one with the option placeholders ` +
          `(--placeholder ${name}=...). If it is meant as it stands, set that option to false ` +
          "(--no-placeholders)"
        : `the value of ${place} could end the string or the statement that it stands in, or ` +
          "begin a comment. Change the value, or put a space on each side of the placeholder";
      return { sql: template, refusal };
    }
    sql += written;
  }
  return { sql: sql + template.slice(copied) };
}

function inQuotes(value: string, token: string, before: string, after: string): string | undefined {
  const [quote] = token;
  if ("'\"`".includes(quote)) return value.replaceAll(quote, quote + quote);
  if (/^e'/i.test(token)) {
    const isEscaped = before.endsWith("\\") && /(?<!\\)(\\\\)*\\$/.test(before);
    return isEscaped ? undefined : value.replace(/['\\]/g, "$&$&");
  }
  // In a function's body, it is unknown which quotes the placeholder lies between.
  const joins = /--|\/\*|\*\//.test(before.slice(-1) + value + after);
  return joins || /['"\\;\]]|\$\w*\$|^\$|\$$/.test(value) ? undefined : value;
}

/** Letters still join, as in `${prefix}_pets`. A space keeps `10-` and `-5` apart. */
function asSql(value: string, before: string, after: string): string | undefined {
  for (const dialect of ["sqlite", "postgres"] as const) {
    const tokens = new Tokenizer(value, dialect);
    for (let kind = tokens.next(); kind !== "end"; kind = tokens.next()) {
      if (kind === "comment" || tokens.unterminated || tokens.text === ";") return undefined;
    }
  }
  const gap = (left: string, right: string) => JOINED.test(left + right) ? " " : "";
  if (value === "") return gap(before, after);
  return gap(before, value[0]) + value + gap(value.at(-1)!, after);
}

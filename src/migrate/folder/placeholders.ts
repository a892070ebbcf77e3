import { lineAt, Tokenizer } from "../sql/tokenizer.ts";
import { likelyDialect } from "./headings.ts";

const PLACEHOLDER = /\$\{([^{}\r\n]*)\}/g;

/**
 * Gives Flyway's `${name}` placeholders their values, or says why it cannot. A value never ends
 * the string or the statement that it stands in.
 */
export function fillPlaceholders(
  template: string,
  values: Readonly<Record<string, string>>,
): { sql: string; refusal?: string } {
  // Flyway ignores the case of a name.
  const byName = new Map(Object.entries(values).map(([name, text]) => [name.toLowerCase(), text]));
  const tokens = new Tokenizer(template, likelyDialect(template));
  let kind = tokens.next();
  let refusal: string | undefined;
  const sql = template.replace(PLACEHOLDER, (whole, name: string, at: number) => {
    while (tokens.end <= at) kind = tokens.next();
    if (kind === "comment" || refusal) return whole;
    const value = byName.get(name.toLowerCase());
    const written = value && (kind === "quoted" ? inQuotes(value, tokens.text) : asSql(value));
    if (written !== undefined) return written;
    const place = `the placeholder ${whole} on line ${lineAt(template, at)}`;
    refusal = value === undefined
      ? `${place} has no value. Give it one with the option placeholders ` +
        `(--placeholder ${name}=...). If it is meant as it stands, set that option to false ` +
        "(--no-placeholders)"
      : `the value of ${place} could end the string or the statement that it stands in`;
    return whole;
  });
  return refusal ? { sql: template, refusal } : { sql };
}

function inQuotes(value: string, token: string): string | undefined {
  const [quote] = token;
  if ("'\"`".includes(quote)) return value.replaceAll(quote, quote + quote);
  if (/^e'/i.test(token)) return value.replace(/['\\]/g, "$&$&");
  // In a function's body, it is unknown which quotes the placeholder lies between.
  return /['"\\;\]]|--|\/\*|\$\w*\$|^\$|\$$/.test(value) ? undefined : value;
}

function asSql(value: string): string | undefined {
  for (const dialect of ["sqlite", "postgres"] as const) {
    const tokens = new Tokenizer(value, dialect);
    for (let kind = tokens.next(); kind !== "end"; kind = tokens.next()) {
      if (kind === "comment" || tokens.unterminated || tokens.text === ";") return undefined;
    }
  }
  return value;
}

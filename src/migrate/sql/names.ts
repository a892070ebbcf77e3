/** A table's name, and its schema if one was given. */
export interface TableName {
  readonly schema: string | undefined;
  readonly name: string;
}

const QUALIFIED = /^(?:("(?:[^"]|"")+"|[^.]+)\.)??("(?:[^"]|"")+"|[^.]+)$/;
/** PostgreSQL silently cuts a longer name short. */
const LONGEST_NAME = 63;

/** Reads `name` or `schema.name`. Case is kept, and a part with a dot in it goes in double quotes. */
export function parseTableName(text: string): TableName | undefined {
  const match = text.includes("\0") || !text.isWellFormed() ? null : QUALIFIED.exec(text);
  if (match === null) return undefined;
  const [schema, name] = match.slice(1).map((part) =>
    /^".+"$/s.test(part) ? part.slice(1, -1).replaceAll('""', '"') : part
  );
  const fits = (part = "") => new TextEncoder().encode(part).length <= LONGEST_NAME;
  return fits(schema) && fits(name) ? { schema, name } : undefined;
}

/** Writes text as a string of SQLite's. */
export function quoteText(text: string): string {
  return `'${text.replaceAll("'", "''")}'`;
}

/** Writes text as a string that PostgreSQL reads alike under every setting. */
export function escapeText(text: string): string {
  return `E${quoteText(text.replaceAll("\\", "\\\\"))}`;
}

/** A pattern for a name as a whole word, in any quotes or none. */
export function namePattern(name: string): string {
  const escaped = name.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");
  return `["\`[]?(?<![\\w$])${escaped}(?![\\w$])`;
}

/** Whether SQL, or a function's source, has this name in it. */
export function mentions(text: string, name: string): boolean {
  return new RegExp(namePattern(name), "i").test(text);
}

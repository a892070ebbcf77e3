import type { Entry } from "../core/entry.ts";
import { namePattern } from "../sql/names.ts";

/** The schemas that a value of `search_path` names, read as the server reads them. */
export function schemasOf(searchPath: string): string[] {
  return Array.from(
    searchPath.matchAll(/"((?:""|[^"])*)"|[^\s,]+/g),
    ([bare, quoted]) =>
      quoted?.replaceAll('""', '"') ?? bare.replace(/[A-Z]/g, (letter) => letter.toLowerCase()),
  );
}

/** Whether the text of a list creates the schema, or gives another one its name. */
export function makesSchema(entries: readonly Entry[], schema: string): boolean {
  const making = String
    .raw`\b(CREATE\s+SCHEMA(\s+IF\s+NOT\s+EXISTS)?(\s+AUTHORIZATION)?|SCHEMA\s+\S+\s+RENAME\s+TO)`;
  const pattern = new RegExp(`${making}\\s+${namePattern(schema)}`, "i");
  return entries.some(({ text }) => pattern.test(text));
}

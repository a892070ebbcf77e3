import { type Dialect, Tokenizer } from "./tokenizer.ts";

/** What follows each `-- evolvebox: <directive>` comment in the SQL. */
export function directivesOf(
  sql: string,
  dialect: Dialect,
  directive: "replaces" | "breaking",
): string[] {
  const pattern = new RegExp(String.raw`^(?:--|/\*)\s*evolvebox:\s*${directive}\b(.*)`, "i");
  const tokens = new Tokenizer(sql, dialect);
  const found: string[] = [];
  for (let kind = tokens.next(); kind !== "end"; kind = tokens.next()) {
    const match = kind === "comment" ? pattern.exec(tokens.text) : null;
    if (match) found.push(match[1].replace("*/", "").trim());
  }
  return found;
}

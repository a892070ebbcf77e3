import { existsSync } from "node:fs";
import { join } from "node:path";
import { Tokenizer } from "../sql/tokenizer.ts";
import { readText } from "./files.ts";
import { likelyDialect } from "./headings.ts";
import { refusal } from "./refusal.ts";
import { nameOfFile } from "./source.ts";

/** The names that Drizzle runs, in its order, each with the time by which it records that one. */
export type Journal = ReadonlyMap<string, number | undefined>;

export const JOURNAL = "meta/_journal.json";
export const BREAKPOINT = "--> statement-breakpoint";
const INLINE_BREAKPOINT = /-->[^\S\r\n]*statement-breakpoint(?=[^\S\r\n]*\S)/;

/** The folder's journal, if it has one. */
export function readJournal(folder: string): Journal | undefined {
  const path = join(folder, JOURNAL);
  if (!existsSync(path)) return undefined;
  const text = readText(path);
  let entries;
  try {
    ({ entries } = JSON.parse(text));
  } catch (cause) {
    const reason = "it gives the order of the migrations, but is not valid JSON. " +
      "Look for what a merge left in it";
    throw refusal(path, reason, { cause });
  }
  if (entries === undefined) return undefined;
  if (!Array.isArray(entries) || entries.some((entry) => typeof entry?.tag !== "string")) {
    throw refusal(path, 'its "entries" must be an array of objects, each with a "tag"');
  }
  const journal = new Map<string, number | undefined>();
  for (const { tag, when } of entries) {
    const name = nameOfFile(`${tag}.sql`);
    if (journal.has(name)) throw refusal(path, `it lists ${tag} twice. Remove one`);
    journal.set(name, /^\d+$/.test(when) ? Number(when) : undefined);
  }
  return journal;
}

/** Ends a statement at each breakpoint that has more on its line, which SQL takes for a comment. */
export function splitAtInlineBreakpoints(sql: string): string {
  if (!INLINE_BREAKPOINT.test(sql)) return sql;
  const tokens = new Tokenizer(sql, likelyDialect(sql));
  let result = "", copied = 0;
  for (let kind = tokens.next(); kind !== "end"; kind = tokens.next()) {
    const isLineComment = kind === "comment" && sql[tokens.start] === "-";
    const match = isLineComment && INLINE_BREAKPOINT.exec(tokens.text);
    if (!match) continue;
    result += `${sql.slice(copied, tokens.start)};`;
    copied = tokens.end = tokens.start + match.index + match[0].length;
  }
  return result + sql.slice(copied);
}

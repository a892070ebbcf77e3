import { type Dialect, Tokenizer } from "../sql/tokenizer.ts";

/** A comment that says nothing but a direction, such as `-- ==== Down ====` or `-- Rollback`. */
export interface Heading {
  readonly up: boolean;
  /** Whether it begins a line and says "up" or "down". Any other may be a remark on what follows. */
  readonly plain: boolean;
  readonly start: number;
  readonly end: number;
}

const UNDO = "downs?|downgrade|undo|roll ?back|revert";
const FILLER = "goose|migrate|migrations?|begin|start|section|script|sql|changes";
const MENTIONS_UNDO = new RegExp(UNDO, "i");
const PLAIN = /^(?:migrat(?:e|ion) )?(up|down)s?(?: migration)?$/;
const UNDO_ONLY = new RegExp(
  String.raw`^(?:\d+ )?(?:(?:${FILLER}) )*(?:${UNDO})(?: (?:${FILLER}|${UNDO}))*$`,
);
// `-- Down: drop the table` is a heading only as the answer to one for up.
const CAPTIONED = /^\W*(up|down)(?::|\s+[-(])/i;
const LONGEST = 1000;
const BREAKPOINT = /-->[^\S\r\n]*statement-breakpoint/;

/**
 * The database whose quoting a file uses, since a folder does not say. A misread quote could hide
 * the marker of a down section, so in doubt it is the reading that shows more comments.
 */
export function dialectOf(text: string): Dialect {
  const [sqlite, postgres] = (["sqlite", "postgres"] as const).map((dialect) => {
    const tokens = new Tokenizer(text, dialect);
    let comments = 0, hasOwnQuotes = false;
    for (let kind = tokens.next(); kind !== "end"; kind = tokens.next()) {
      if (kind === "comment") comments++;
      hasOwnQuotes ||= kind === "quoted" && "$Ee".includes(text[tokens.start]);
    }
    return { comments, hasOwnQuotes, complete: !tokens.unterminated };
  });
  if (sqlite.complete !== postgres.complete) return sqlite.complete ? "sqlite" : "postgres";
  return postgres.hasOwnQuotes || postgres.comments > sqlite.comments ? "postgres" : "sqlite";
}

/**
 * Ends a statement at each of Drizzle's breakpoints, which SQL takes for a comment to the end of
 * the line. `masked` is the result with strings and block comments blanked: markers are sought there.
 */
export function scanMarks(text: string): { sql: string; masked: string } {
  const tokens = new Tokenizer(text, dialectOf(text));
  let sql = "", masked = "", copied = 0;
  for (let kind = tokens.next(); kind !== "end"; kind = tokens.next()) {
    if (kind !== "comment" && kind !== "quoted") continue;
    const isLineComment = text[tokens.start] === "-";
    const breakpoint = isLineComment ? BREAKPOINT.exec(tokens.text) : null;
    if (isLineComment && !breakpoint) continue;
    const before = text.slice(copied, tokens.start);
    sql += before + (breakpoint ? ";" : tokens.text);
    masked += before + (breakpoint ? ";" : "_".repeat(tokens.end - tokens.start));
    if (breakpoint) tokens.end = tokens.start + breakpoint.index + breakpoint[0].length;
    copied = tokens.end;
  }
  return { sql: sql + text.slice(copied), masked: masked + text.slice(copied) };
}

/** The headings that have SQL after them, outside strings and parentheses. */
export function headingsOf(text: string): Heading[] {
  if (!MENTIONS_UNDO.test(text)) return [];
  const tokens = new Tokenizer(text, dialectOf(text));
  const headings: Heading[] = [];
  let depth = 0, previousEnd = 0, lastSql = -1, inStatement = false, afterUp = false;
  for (let kind = tokens.next(); kind !== "end"; previousEnd = tokens.end, kind = tokens.next()) {
    const { start, end } = tokens;
    if (kind !== "comment") {
      if (text[start] === "(") depth++;
      else if (text[start] === ")" && depth > 0) depth--;
      inStatement = text[start] !== ";";
      if (inStatement) lastSql = start;
      else depth = 0;
      continue;
    }
    const beginsLine = previousEnd === 0 || text.slice(previousEnd, start).includes("\n");
    if (depth > 0 || (inStatement && !beginsLine) || end - start > LONGEST) continue;
    const words = tokens.text.toLowerCase().match(/[\p{L}\p{N}]+/gu)?.join(" ") ?? "";
    const direction = PLAIN.exec(words)?.[1];
    const captioned = CAPTIONED.exec(tokens.text)?.[1].toLowerCase();
    afterUp ||= direction === "up" || captioned === "up";
    if (direction || UNDO_ONLY.test(words) || (afterUp && captioned === "down")) {
      headings.push({ up: direction === "up", plain: beginsLine && !!direction, start, end });
    }
  }
  return headings.filter(({ start }) => start < lastSql);
}

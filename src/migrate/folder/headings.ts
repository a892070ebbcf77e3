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

/** The headings that have SQL after them, outside strings and parentheses. */
export function headingsOf(text: string): Heading[] {
  if (!MENTIONS_UNDO.test(text)) return [];
  // A folder does not say which database it is for, and a misread quote would hide a heading.
  const likely = likelyDialect(text);
  const { headings, complete } = scan(text, likely);
  if (complete) return headings;
  const second = scan(text, likely === "sqlite" ? "postgres" : "sqlite");
  return second.complete ? second.headings : headings;
}

/** The dialect whose quoting a file seems to use. */
export function likelyDialect(text: string): Dialect {
  return /\$\w*\$|\bE'/i.test(text) ? "postgres" : "sqlite";
}

function scan(text: string, dialect: Dialect): { headings: Heading[]; complete: boolean } {
  const tokens = new Tokenizer(text, dialect);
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
  return {
    headings: headings.filter(({ start }) => start < lastSql),
    complete: !tokens.unterminated,
  };
}

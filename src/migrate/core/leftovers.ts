import { namePattern } from "../sql/names.ts";
import type { Entry } from "./entry.ts";

const CREATES =
  /\b(CREATE(\s+\w+){0,4}?\s+(TABLE|VIEW|SEQUENCE|FUNCTION|PROCEDURE|INDEX)(\s+IF\s+NOT\s+EXISTS)?|INTO\s+TEMP\w*(\s+TABLE)?|RENAME\s+TO|PREPARE|DECLARE)\s+(\S+\.)?$/i;

/**
 * What the entries after this one first do with a name. A temporary table is in the way of one
 * that creates it again, but one that only uses it could never have run without it.
 */
export function nextUse(name: string, entry: Entry): "creates" | "uses" | undefined {
  const pattern = new RegExp(namePattern(name), "i");
  for (let later = entry.next; later; later = later.next) {
    const { text } = later;
    if (!pattern.test(text)) continue;
    const code = text.replace(/^\s*--.*/gm, "");
    const at = code.search(pattern);
    if (at >= 0) return CREATES.test(code.slice(Math.max(at - 200, 0), at)) ? "creates" : "uses";
  }
}

import type { Statement } from "./statements.ts";
import { Tokenizer, tokensOf } from "./tokenizer.ts";

const SIGIL = /[?$@:#]/;
// Not the second colon of `x::text`, which is a syntax error and no parameter.
const PARAMETER = /\?\d*|(?:[$@#]|(?<!:):)(?:::)*[\w$\u0080-\uffff]+/y;

/** The first parameter in a SQLite statement, and where it lies in the whole SQL. */
export function findParameter(
  { text, offset, verb }: Statement,
): { name: string; offset: number } | undefined {
  if (!SIGIL.test(text)) return undefined;
  // A module's arguments are handed to it as text.
  if (verb === "CREATE" && tokensOf(text, "sqlite", 2)[1] === "VIRTUAL") return undefined;
  const tokens = new Tokenizer(text, "sqlite");
  while (tokens.next() !== "end") {
    PARAMETER.lastIndex = tokens.start;
    const name = PARAMETER.exec(text)?.[0];
    if (name !== undefined) return { name, offset: offset + tokens.start };
  }
  return undefined;
}

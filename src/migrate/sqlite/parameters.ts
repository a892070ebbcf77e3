import type { Entry } from "../core/entry.ts";
import { refusal } from "../core/step.ts";
import type { Statement } from "../sql/statements.ts";
import { Tokenizer, tokensOf } from "../sql/tokenizer.ts";

const SIGIL = /[?$@:#]/;
// Not the second colon of `x::text`, which is a syntax error and no parameter.
const PARAMETER = /\?\d*|(?:[$@#]|(?<!:):)(?:::)*[\w$\u0080-\uffff]+/y;

/** Refuses a statement that has a parameter. */
export function refuseParameter(entry: Entry, { text, offset, verb }: Statement): void {
  if (!SIGIL.test(text)) return;
  // A module's arguments are handed to it as text.
  if (verb === "CREATE" && tokensOf(text, "sqlite", 2)[1] === "VIRTUAL") return;
  const tokens = new Tokenizer(text, "sqlite");
  while (tokens.next() !== "end") {
    PARAMETER.lastIndex = tokens.start;
    const name = PARAMETER.exec(text)?.[0];
    if (name === undefined) continue;
    const reason = `nothing binds the parameter ${name}, so SQLite would read it as NULL. ` +
      "Write the value in the SQL, or bind it in a function";
    throw refusal(entry, { offset: offset + tokens.start }, reason);
  }
}

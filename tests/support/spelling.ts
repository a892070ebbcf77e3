// The many ways to write one statement.
import fc from "fast-check";
import { Random } from "../model/random.ts";

export const seed = fc.noBias(fc.nat(0xffff));

const GAPS = [" ", " ", " ", "  ", "\t", "\n", "\r\n", " /* ; COMMIT */ ", "/**/", " -- ';\n"];
const QUOTES = [["", ""], ["", ""], ['"', '"'], ["`", "`"], ["[", "]"]];

/**
 * Gives a function that respells SQL whose tokens have spaces between them. Words change their
 * case. `{name}` may get quotes, and `<name>` its schema too. `A|B` is either, `A~B` is both, and
 * a token that ends in `?` may be left out. `nameFor` gives the name to write for one in brackets.
 */
export function speller(seed, nameFor = (name) => name) {
  const random = new Random(seed);
  const recased = (word) =>
    random.pick([
      word,
      word.toLowerCase(),
      word.toUpperCase(),
      word.replace(/(.)(.?)/g, (_, a, b) => a.toLowerCase() + b.toUpperCase()),
    ]);
  const quoted = (role) => {
    const name = nameFor(role);
    const [open, close] = random.pick(/^\w+$/.test(name) ? QUOTES : QUOTES.slice(2));
    return open + recased(name).replaceAll(close, close + close) + close;
  };
  const tokensOf = (token) => {
    if (/.\?$/.test(token)) return random.chance(50) ? tokensOf(token.slice(0, -1)) : [];
    if (/\w\|/.test(token)) return tokensOf(random.pick(token.split("|")));
    if (token.includes("~")) return token.split("~").flatMap(tokensOf);
    const [, bracket, name] = /^([<{])(\w+)[>}]$/.exec(token) ?? [];
    if (bracket === "<" && random.chance(30)) return [quoted("main"), ".", quoted(name)];
    return [bracket ? quoted(name) : /^\w+$/.test(token) ? recased(token) : token];
  };
  const spell = (sql) =>
    sql.trim().split(/\s+/).flatMap(tokensOf).map((token) => token + random.pick(GAPS)).join("");
  return Object.assign(spell, { random });
}

/** A speller that parts words with white space only. */
export function spacer(seed) {
  const spell = speller(seed);
  const spaced = (sql) => spell(sql).replace(/\/\*.*?\*\/|--.*/g, "  ").trim();
  return Object.assign(spaced, { random: spell.random });
}

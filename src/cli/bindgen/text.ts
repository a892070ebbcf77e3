import { escaped, words } from "../layout/identifiers.ts";

const WIDTH = 80;
/** What must stay whole, an opening bracket, a closing one, or a comma. */
const TOKEN = /"[^"]*"|\(\)|\[\]|\["__proto__"\]:|([([{]) ?| ?([)\]}])|, /g;

/** JavaScript's words, and the names that the module itself uses. */
export const RESERVED = words(`
  arguments await break case catch class const continue debugger default delete do else enum eval
  export extends false finally for function if implements import in instanceof interface let new
  null package private protected public return static super switch this throw true try typeof
  undefined var void while with yield Infinity NaN globalThis
  callbacks optional structDescriptor symbols t
`);

/** A string literal in ASCII, with no `"` inside, for which `deno fmt` would change the quotes. */
export function quoted(text: string): string {
  const inner = JSON.stringify(text).slice(1, -1);
  return `"${inner.replaceAll('\\"', "\\x22").replace(/[^ -~]/g, escaped)}"`;
}

/** Text that cannot end the comment that it stands in. */
export function commented(text: string): string {
  return text.replace(/[^ -~]|(?<=\*)\//g, escaped);
}

export function keyOf(name: string): string {
  if (name === "__proto__") return `[${quoted(name)}]`;
  return /^[A-Za-z_$][\w$]*$/.test(name) ? name : quoted(name);
}

const indented = (text: string, indent = "  ") => text.replace(/^/gm, indent);

export function objectOf(entries: readonly string[]): string {
  return entries.length === 0 ? "{}" : `{\n${indented(entries.join(",\n"))},\n}`;
}

/** Gives a line to each item in the outermost brackets. */
function unfolded(code: string): string {
  let depth = 0;
  return code.replace(TOKEN, (text, open, close) => {
    if (open) return ++depth === 1 ? `${open}\n  ` : text;
    if (close && depth > 0) return --depth === 0 ? `,\n${close}` : text;
    return text === ", " && depth === 1 ? ",\n  " : text;
  });
}

const startsInWidth = (text: string) => text.split("\n")[0].length <= WIDTH;

/** Breaks each long line at its brackets, or else after its key or its arrow. */
function fitted(text: string): string {
  return text.replace(/^( *)([^ /].*)/gm, (line, indent, code) => {
    if (startsInWidth(line)) return line;
    const broken = startsInWidth(indent + unfolded(code))
      ? unfolded(code)
      : code.replace(/^([\w$]+|"[^"]*"): (?!\/\/)/, "$1: //\n  ")
        .replace(/^\(\) => (.*),/, "() => {\n  return $1;\n},");
    return broken === code ? line : fitted(indented(broken, indent));
  });
}

/**
 * A statement as `deno fmt` leaves it at any width from 80. It never joins a list whose first item
 * has a line of its own, nor the line after a comment, so only those breaks are made.
 */
export function exported(name: string, value: string): string {
  const head = `export const ${name} =`;
  const statement = `${head} ${value};`;
  return fitted(startsInWidth(statement) ? statement : `${head} //\n${indented(value)};`);
}

/** Gives out a name for the module: a C name as it is, or with `_` after it until it is free. */
export function claim(name: string, taken: Set<string>): string {
  if (taken.has(name)) return claim(`${name}_`, taken);
  taken.add(name);
  return name;
}

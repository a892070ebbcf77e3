import { words } from "../layout/identifiers.ts";

/** The width that `deno fmt` has by default. */
const WIDTH = 80;

/** JavaScript's words, and the names that the module itself uses. */
const RESERVED = words(`
  arguments await break case catch class const continue debugger default delete do else enum eval
  export extends false finally for function if implements import in instanceof interface let new
  null package private protected public return static super switch this throw true try typeof
  undefined var void while with yield Infinity NaN globalThis
  callbacks optional structDescriptor symbols t
`);

const escaped = (unit: string) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`;

/** A string literal, in ASCII. */
export function quoted(text: string): string {
  return JSON.stringify(text).replace(/[^ -~]/g, escaped);
}

/** Text that cannot end the comment that it stands in. */
export function commented(text: string): string {
  return text.replace(/[^ -~]|(?<=\*)\//g, escaped);
}

export function keyOf(name: string): string {
  if (name === "__proto__") return `[${quoted(name)}]`;
  return /^[A-Za-z_$][\w$]*$/.test(name) ? name : quoted(name);
}

/** An object literal. A comment among its lines takes no comma. */
export function objectOf(lines: readonly string[]): string {
  if (lines.length === 0) return "{}";
  const body = lines.map((line) => line.startsWith("/") ? line : `${line},`).join("\n");
  return `{\n${body.replace(/^/gm, "  ")}\n}`;
}

/** An array literal, on one line if that takes no more than `room`. */
export function arrayOf(items: readonly string[], room: number): string {
  const line = `[${items.join(", ")}]`;
  return line.length <= room ? line : `[\n${items.map((item) => `  ${item},\n`).join("")}]`;
}

/** `deno fmt` would break a long line or change its quotes, in a way that depends on its settings. */
export function exported(name: string, value: string): string {
  const text = `export const ${name} = ${value};`;
  const isUnsettled = (line: string) =>
    !/^ *\//.test(line) && (line.length > WIDTH || line.includes('\\"'));
  return text.split("\n").some(isUnsettled) ? `// deno-fmt-ignore\n${text}` : text;
}

/** Gives out the module's names: a C name as it is, or with `_` after it until it is free. */
export class Names {
  readonly #taken = new Set(RESERVED);

  has(name: string): boolean {
    return this.#taken.has(name);
  }

  claim(name: string): string {
    if (this.has(name)) return this.claim(`${name}_`);
    this.#taken.add(name);
    return name;
  }
}

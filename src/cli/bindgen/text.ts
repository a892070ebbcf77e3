import { escaped, words } from "../layout/identifiers.ts";

/** JavaScript's words, and the names that the module itself uses. */
const RESERVED = words(`
  arguments await break case catch class const continue debugger default delete do else enum eval
  export extends false finally for function if implements import in instanceof interface let new
  null package private protected public return static super switch this throw true try typeof
  undefined var void while with yield Infinity NaN globalThis
  callbacks optional structDescriptor symbols t
`);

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

export function objectOf(entries: readonly string[]): string {
  if (entries.length === 0) return "{}";
  return `{\n${entries.join(",\n").replace(/^/gm, "  ")},\n}`;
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

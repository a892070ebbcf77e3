/** The nearest ASCII identifier. C keeps those that begin with `__` or `_A` for itself. */
function spell(text: string): string {
  const ascii = text.normalize("NFKD").replace(/\p{M}/gu, "")
    .replace(/(?![\0-~])[\p{L}\p{N}]/gu, (letter) => `u${letter.codePointAt(0)!.toString(16)}`)
    .replace(/\W+/g, "_");
  return /^([A-Za-z]|_[a-z\d])/.test(ascii) ? ascii : `x${ascii}`;
}

/** Gives out identifiers that are valid, and distinct from each other. */
export class Scope {
  readonly #isReserved: (identifier: string) => boolean;
  readonly #taken = new Set<string>();

  constructor(isReserved: (identifier: string) => boolean) {
    this.#isReserved = isReserved;
  }

  claim(text: string): string {
    const spelt = spell(text);
    const base = this.#isReserved(spelt) ? `${spelt}_` : spelt;
    let identifier = base;
    for (let count = 2; this.#taken.has(identifier); count++) identifier = `${base}_${count}`;
    this.#taken.add(identifier);
    return identifier;
  }

  /** Names that are fine as they are go first, so that no mended name displaces one. */
  claimAll(texts: readonly string[]): string[] {
    const isFree = (text: string) =>
      spell(text) === text && !this.#isReserved(text) && !this.#taken.has(text);
    const kept = texts.map((text) => isFree(text) ? this.claim(text) : undefined);
    return kept.map((identifier, index) => identifier ?? this.claim(texts[index]));
  }
}

export function words(text: string): ReadonlySet<string> {
  return new Set(text.trim().split(/\s+/));
}

export function escaped(unit: string): string {
  return `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`;
}

/** A closing comment with the name as it was written, if the identifier is another. */
export function renameNote(identifier: string, text: string, prefix = ""): string {
  if (identifier === prefix + text) return "";
  // Nothing is left that could end or extend a comment, or form a trigraph.
  return ` // ${JSON.stringify(text).replace(/[^ -~]|[*?]/g, escaped)}`;
}

export function indented(lines: readonly string[]): string[] {
  return lines.map((line) => `    ${line}`);
}

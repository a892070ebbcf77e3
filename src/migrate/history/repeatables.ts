import type { Entry } from "../core/entry.ts";
import { checksumOf } from "../sql/checksum.ts";
import type { Dialect } from "../sql/tokenizer.ts";
import type { Note } from "./note.ts";

// Flyway's users put this in a comment, so that the file is different at every run.
const EVERY_RUN = "${flyway:timestamp}";

/**
 * The repeatable migrations that a list carries. They count for no version, so each has the index
 * of the list's last entry.
 */
export function repeatablesOf(entries: readonly Entry[]): Entry[] {
  const names = new Set<string>();
  return entries.flatMap(({ origin }) => origin?.repeatables ?? []).map((file) => {
    const { name, sql, transaction = true, origin } = file;
    if (names.has(name)) throw new TypeError(`Cannot use the list: it has ${name} twice`);
    names.add(name);
    const plain = { run: undefined, text: sql, opaque: false, breaking: false };
    return { ...plain, index: entries.length - 1, name, sql, transaction, origin, repeats: true };
  });
}

/** Whether a repeatable migration is to run however little it has changed. */
export function repeatsAlways({ text }: Entry): boolean {
  return text.includes(EVERY_RUN);
}

/** Whether it has not run here as it now is. */
export function hasChanged(entry: Entry, { repeated }: Note, dialect: Dialect): boolean {
  return repeatsAlways(entry) || repeated?.[entry.name!] !== checksumOf(entry.text, dialect);
}

/** The note that also says that it has run. */
export function withRepeated(note: Note, { name, text }: Entry, dialect: Dialect): Note {
  return { ...note, repeated: { ...note.repeated, [name!]: checksumOf(text, dialect) } };
}

import { type Entry, toEntry } from "../core/entry.ts";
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
    if (names.has(file.name)) throw new TypeError(`Cannot use the list: it has ${file.name} twice`);
    names.add(file.name);
    return { ...toEntry(file, entries.length - 1), repeats: true };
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

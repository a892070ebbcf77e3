import type { Engine } from "../core/engine.ts";
import type { Entry } from "../core/entry.ts";
import type { Task } from "../core/task.ts";
import { checksumOf } from "../sql/checksum.ts";
import { amendNote, readNote } from "./note.ts";

// Flyway's users put this in a comment, so that the file is different at every run.
const EVERY_RUN = "${flyway:timestamp}";

/**
 * The repeatable migrations that a list carries. They count for no version, so each has the index
 * of the list's last entry.
 */
export function repeatablesOf(entries: readonly Entry[]): Entry<unknown>[] {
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

/** Those that have not run here as they now are. The history table must exist. */
export function* changedAmong<Db, E extends Entry>(
  engine: Engine<Db>,
  repeatables: readonly E[],
): Task<E[]> {
  const { repeated = {} } = yield* readNote(engine);
  return repeatables.filter((entry) =>
    repeatsAlways(entry) || repeated[entry.name!] !== checksumOf(entry.text, engine.dialect)
  );
}

/** Records, in the open transaction, that these have run. */
export function* recordRepeated<Db>(engine: Engine<Db>, repeatables: readonly Entry[]): Task<void> {
  const { repeated } = yield* readNote(engine);
  const ran = repeatables.map(({ name, text }) => [name, checksumOf(text, engine.dialect)]);
  yield* amendNote(engine, { repeated: { ...repeated, ...Object.fromEntries(ran) } });
}

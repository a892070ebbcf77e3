import type { Engine } from "../core/engine.ts";
import type { Entry } from "../core/entry.ts";
import type { Settings } from "../core/options.ts";
import type { Task } from "../core/task.ts";
import type { State } from "../history/read.ts";
import { changedAmong, repeatablesOf, repeatsAlways } from "../history/repeatables.ts";
import { stemOf } from "./claims.ts";
import { type Note, readNote } from "../history/note.ts";
import { findWitnesses } from "./witnesses.ts";

/** The list's repeatable migrations that neither evolvebox nor Flyway has run as they now are. */
export function* dueRepeatables<Db>(
  engine: Engine<Db>,
  entries: readonly Entry[],
  state: State,
  settings: Settings,
): Task<Entry<unknown>[]> {
  const all = repeatablesOf(entries);
  // They are written for the list's last version, and no other.
  const endsThere = settings.to === settings.entries.length && state.version <= entries.length;
  if (all.length === 0 || !endsThere) return [];

  const changed = state.history ? yield* changedAmong(engine, all) : all;
  const { repeated = {} }: Note = state.history ? yield* readNote(engine) : {};
  const neverRanHere = changed.filter((entry) => !repeated[entry.name!] && !repeatsAlways(entry));
  if (neverRanHere.length === 0) return changed;

  const theirs = new Map(
    (yield* findWitnesses(engine, entries, state, settings))
      .flatMap(({ certain, repeated }) => certain ? repeated : [])
      .map(([script, checksum]) => [stemOf(script), checksum]),
  );
  return changed.filter((entry) =>
    !neverRanHere.includes(entry) || theirs.get(entry.name!) !== flywaysChecksum(entry.text)
  );
}

/** The CRC-32 of the text without its line ends, as a signed number. */
function flywaysChecksum(text: string): string {
  let crc = -1;
  for (const byte of new TextEncoder().encode(text.replace(/[\r\n]/g, ""))) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = crc >>> 1 ^ (crc & 1 ? 0xedb88320 : 0);
  }
  return String(~crc);
}

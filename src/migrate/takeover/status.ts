import type { Engine } from "../core/engine.ts";
import type { Entry } from "../core/entry.ts";
import type { Settings } from "../core/options.ts";
import type { Task } from "../core/task.ts";
import { amendNote, type Note, readNote } from "../history/note.ts";
import { renumbered } from "../history/order.ts";
import { changedAmong, repeatablesOf, repeatsAlways } from "../history/repeatables.ts";
import type { Status } from "../history/status.ts";
import { stemOf } from "./match.ts";
import { consultOtherTools } from "./progress.ts";
import { findOtherTables } from "./other_tables.ts";

/** Counts what another tool has applied, as its own history table shows. */
export function* withTakeover<Db>(
  engine: Engine<Db>,
  own: Status<Db>,
  settings: Settings,
): Task<Status<Db>> {
  const reorders = settings.outOfOrder && settings.takeOver && own.version < own.entries.length;
  const status = reorders ? yield* withTheirsFirst(engine, own, settings) : own;
  const consult = () => consultOtherTools(engine, status.entries, status.state, settings);
  const { version, takenOver, obstacle, consulted } = yield* consult();
  if (!consulted) return status;
  const { takeOver } = settings;
  return {
    ...status,
    version,
    takenOver,
    obstacle,
    pending: status.entries.slice(version, status.to),
    *isCurrent() {
      const now = (yield* status.isCurrent()) && (yield* consult());
      return now && now.version === version && !now.obstacle;
    },
    amend: takenOver && function* (history) {
      yield* history.record();
      if (typeof takeOver === "string") yield* amendNote(engine, { table: takeOver });
    },
  };
}

/** Other tools apply migrations out of order, so what they have is moved before what they lack. */
function* withTheirsFirst<Db>(
  engine: Engine<Db>,
  status: Status<Db>,
  settings: Settings,
): Task<Status<Db>> {
  const others = yield* findOtherTables(engine, status.entries, status.state, settings);
  const isApplied = ({ index }: Entry) =>
    index < status.version || others.some((it) => it.certain && it.matches?.applied.has(index));
  const { entries, versionAt } = renumbered([
    ...status.entries.filter(isApplied),
    ...status.entries.filter((entry) => !isApplied(entry)),
  ]);
  const to = versionAt(status.to);
  return { ...status, entries, to, pending: entries.slice(status.version, to) };
}

/** Adds Flyway's `R__` files to what is pending. They are written for the list's last version. */
export function* withRepeatables<Db>(
  engine: Engine<Db>,
  status: Status<Db>,
  settings: Settings,
): Task<Status<Db>> {
  const all = repeatablesOf(status.entries);
  const endsThere = settings.to === settings.entries.length &&
    status.version <= status.entries.length;
  if (all.length === 0 || !endsThere) return status;
  const due = yield* dueAmong(all, engine, status, settings);
  return {
    ...status,
    pending: [...status.pending, ...due],
    *isCurrent() {
      return (yield* status.isCurrent()) &&
        (yield* dueAmong(all, engine, status, settings)).length === due.length;
    },
  };
}

/** Those that neither evolvebox nor Flyway has run as they now are. */
function* dueAmong<Db>(
  all: Entry<unknown>[],
  engine: Engine<Db>,
  { entries, state }: Status<Db>,
  settings: Settings,
): Task<Entry<unknown>[]> {
  const changed = state.history ? yield* changedAmong(engine, all) : all;
  const { repeated = {} }: Note = state.history ? yield* readNote(engine) : {};
  const neverRanHere = changed.filter((entry) => !repeated[entry.name!] && !repeatsAlways(entry));
  if (neverRanHere.length === 0) return changed;

  const theirs = new Map(
    (yield* findOtherTables(engine, entries, state, settings))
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

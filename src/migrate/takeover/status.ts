import type { Engine } from "../core/engine.ts";
import type { Entry } from "../core/entry.ts";
import type { Task } from "../core/task.ts";
import { readNote } from "../history/note.ts";
import { reordered } from "../history/order.ts";
import { hasChanged, repeatablesOf, repeatsAlways } from "../history/repeatables.ts";
import type { Status } from "../history/status.ts";
import { stemOf } from "./match.ts";
import { findOtherTables, hasNoHistory } from "./other_tables.ts";
import { progressOf } from "./progress.ts";

/** Counts what another tool has applied, as its own history table shows. */
export function* withTakeover(engine: Engine, own: Status): Task<Status> {
  const { outOfOrder, takeOver } = engine.settings, { state } = own;
  const isNews = hasNoHistory(state) || (!state.history && takeOver);
  if (own.version >= own.entries.length && !isNews) return own;
  const status = outOfOrder && takeOver ? yield* withTheirsFirst(engine, own) : own;
  const others = yield* findOtherTables(engine, status);
  const { takenOver, obstacle } = progressOf(others, status, !!takeOver);
  const version = own.version + (takenOver?.count ?? 0);
  const pending = status.entries.slice(version, status.to);
  const note = takenOver && typeof takeOver === "string" ? { table: takeOver } : undefined;
  return { ...status, version, pending, takenOver, obstacle, note };
}

/** Other tools apply migrations out of order, so what they have is moved before what they lack. */
function* withTheirsFirst(engine: Engine, status: Status): Task<Status> {
  const others = yield* findOtherTables(engine, status);
  const isApplied = ({ index }: Entry) =>
    index < status.version || others.some(({ certain, applied }) => certain && applied.has(index));
  const lacking = status.entries.filter((entry) => !isApplied(entry));
  return reordered(status, [...status.entries.filter(isApplied), ...lacking]);
}

/**
 * Adds to what is pending the `R__` files that neither evolvebox nor Flyway has run as they now
 * are. They are written for the list's last version.
 */
export function* withRepeatables(engine: Engine, status: Status): Task<Status> {
  const { settings, dialect } = engine, all = repeatablesOf(status.entries);
  const endsThere = settings.to === settings.entries.length &&
    status.version <= status.entries.length;
  if (all.length === 0 || !endsThere) return status;

  const note = yield* readNote(engine);
  const isNewHere = (entry: Entry) => !note.repeated?.[entry.name!] && !repeatsAlways(entry);
  const others = all.some(isNewHere) ? yield* findOtherTables(engine, status) : [];
  const runs = others.flatMap(({ certain, repeated }) => certain ? repeated : []);
  const theirs = new Map(runs.map(([script, checksum]) => [stemOf(script), checksum]));
  const due = all.filter((entry) =>
    isNewHere(entry)
      ? theirs.get(entry.name!) !== flywaysChecksum(entry.text)
      : hasChanged(entry, note, dialect)
  );
  return { ...status, pending: [...status.pending, ...due] };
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

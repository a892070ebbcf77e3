import type { Engine } from "./core/engine.ts";
import type { Entry } from "./core/entry.ts";
import type { Settings } from "./core/options.ts";
import type { Task } from "./core/task.ts";
import { MigrationError } from "./error.ts";
import { entryChecksum } from "./history/conflicts.ts";
import type { HistoryRow } from "./history/read.ts";
import { compareWithHistory, type Status } from "./history/status.ts";
import { overruleOtherTools } from "./takeover/baseline.ts";
import { withTakeover } from "./takeover/status.ts";

/** One change to a history. */
export type Repair =
  | { readonly action: "forget" | "applied"; readonly name: string }
  | { readonly action: "rename"; readonly name: string; readonly to: string };

/** One version of a database. It `isMissing` if the version counts it and the history has no row. */
type Row = Omit<HistoryRow, "index"> & { readonly isMissing?: boolean };

/** A status with nothing to run, which makes these changes to the history. */
export function* planRepair<Db>(
  engine: Engine<Db>,
  settings: Settings,
  repairs: readonly Repair[],
): Task<Status<Db>> {
  const status = yield* compareWithHistory(engine, { ...settings, outOfOrder: true });
  const { state: { history, version, recorded }, entries } = status;
  const forgets = repairs.some(({ action }) => action === "forget");
  // What another tool has applied since would be forgotten too.
  const { obstacle } = forgets
    ? yield* withTakeover(engine, { ...status, obstacle: undefined }, settings)
    : { obstacle: undefined };

  const rowOf = (entry: Entry | undefined): Row => ({
    name: entry?.name ?? null,
    checksum: entry ? entryChecksum(entry, engine.dialect) : null,
    appliedAt: null,
  });
  const rows = Array.from({ length: Math.max(version, recorded) }, (_, index): Row => {
    const listed = rowOf(entries[index]), row = history?.get(index);
    return row ? { ...row, name: row.name ?? listed.name } : { ...listed, isMissing: !!history };
  });
  const list = settings.entries.map(rowOf);
  for (const repair of obstacle ? [] : repairs) change(rows, repair, list);
  return {
    ...status,
    obstacle,
    pending: [],
    *amend(writer) {
      yield* writer.rewrite(rows.map((row) => row.isMissing ? undefined : row));
      if (forgets) yield* overruleOtherTools(engine, status, settings, 0);
    },
  };
}

function change(rows: Row[], repair: Repair, list: readonly Row[]): void {
  const indexIn = (rows: readonly Row[], name: string | null) =>
    rows.findIndex((row) => row.name === name);
  const { name } = repair, at = indexIn(rows, name);
  if (repair.action === "applied") {
    const place = indexIn(list, name);
    if (place < 0) throw refusal(`the folder has no migration named ${name}`);
    // Before what follows it in the folder, so that the two orders agree if they can.
    const next = rows.findIndex((row) => indexIn(list, row.name) > place);
    if (at < 0) rows.splice(next < 0 ? rows.length : next, 0, list[place]);
    else rows[at] = { ...list[place], appliedAt: rows[at].appliedAt };
  } else if (at < 0) throw refusal(`it has no migration named ${name}`);
  else if (repair.action === "rename") {
    if (indexIn(list, repair.to) < 0) {
      throw refusal(`the folder has no migration named ${repair.to}`);
    }
    if (indexIn(rows, repair.to) >= 0) throw refusal(`it already has ${repair.to}`);
    rows[at] = { ...rows[at], name: repair.to };
  } else rows.splice(at, 1);
}

function refusal(reason: string): MigrationError {
  const message = `Cannot repair the history: ${reason}. evolvebox status lists the names`;
  return new MigrationError(message, { code: "history" });
}

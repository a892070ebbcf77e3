import { type Engine, withLock } from "./core/engine.ts";
import { toEntry } from "./core/entry.ts";
import type { MigrationReport } from "./core/report.ts";
import type { Task } from "./core/task.ts";
import { MigrationError } from "./error.ts";
import { amendNote } from "./history/note.ts";
import type { HistoryRow } from "./history/read.ts";
import { compareWithHistory } from "./history/status.ts";
import { rowOf, writeRows, writeUserVersion } from "./history/write.ts";
import { findOtherTables, overruleBeyond } from "./takeover/other_tables.ts";
import { withTakeover } from "./takeover/status.ts";

/** One change to a history. */
export type Repair =
  | { readonly action: "forget" | "applied"; readonly name: string }
  | { readonly action: "rename"; readonly name: string; readonly to: string };

/** One version of a database. It `isMissing` if the version counts it and the history has no row. */
type Row = HistoryRow & { readonly isMissing?: boolean };

/** Makes these changes to the history, all or none. */
export function repairHistory(engine: Engine, repairs: readonly Repair[]): Task<MigrationReport> {
  return withLock(engine, rewrite(engine, repairs));
}

function* rewrite(engine: Engine, repairs: readonly Repair[]): Task<MigrationReport> {
  const own = yield* compareWithHistory(engine, { outOfOrder: true });
  // To forget is to overrule other tools' tables, so what they have applied since is recorded first.
  const forgets = repairs.some(({ action }) => action === "forget");
  const status = forgets ? yield* withTakeover(engine, own) : own;
  if (status.obstacle) throw status.obstacle;
  const overruled = overruleBeyond(0, forgets ? yield* findOtherTables(engine, status) : []);

  const { state: { history, recorded }, entries, version } = status;
  const rows = Array.from({ length: Math.max(version, recorded) }, (_, index): Row => {
    const listed = rowOf(entries[index] ?? toEntry({}, index), engine), row = history?.get(index);
    if (row) return { ...row, name: row.name ?? listed.name };
    return { ...listed, isMissing: !!history && index < own.version };
  });
  const list = engine.settings.entries.map((entry) => rowOf(entry, engine));
  for (const repair of repairs) change(rows, repair, list);
  yield* writeUserVersion(engine, rows.length);
  yield* writeRows(engine, rows.flatMap((row, index) => row.isMissing ? [] : { ...row, index }), 0);
  yield* amendNote(engine, { ...status.note, overruled });
  return { from: version, to: rows.length, applied: [], ahead: version > entries.length };
}

function change(rows: Row[], repair: Repair, list: readonly Row[]): void {
  const indexIn = (rows: readonly Row[], name: string | null) =>
    rows.findIndex((row) => row.name === name);
  const { name } = repair, at = indexIn(rows, name);
  if (repair.action === "applied") {
    const place = indexIn(list, name);
    if (place < 0) throw cannotRepair(`the folder has no migration named ${name}`);
    // Before what follows it in the folder, so that the two orders agree if they can.
    const next = rows.findIndex((row) => indexIn(list, row.name) > place);
    if (at < 0) rows.splice(next < 0 ? rows.length : next, 0, list[place]);
    else rows[at] = { ...list[place], appliedAt: rows[at].appliedAt };
  } else if (at < 0) throw cannotRepair(`it has no migration named ${name}`);
  else if (repair.action === "rename") {
    if (indexIn(list, repair.to) < 0) {
      throw cannotRepair(`the folder has no migration named ${repair.to}`);
    }
    if (indexIn(rows, repair.to) >= 0) throw cannotRepair(`it already has ${repair.to}`);
    rows[at] = { ...rows[at], name: repair.to };
  } else rows.splice(at, 1);
}

function cannotRepair(reason: string): MigrationError {
  const message = `Cannot repair the history: ${reason}. evolvebox status lists the names`;
  return new MigrationError(message, { code: "history" });
}

import { execute } from "../core/connection.ts";
import type { Engine } from "../core/engine.ts";
import { type Entry, label } from "../core/entry.ts";
import type { Settings } from "../core/options.ts";
import type { Task } from "../core/task.ts";
import { MigrationError } from "../error.ts";
import { findConflict } from "../history/conflicts.ts";
import { readState, type State } from "../history/read.ts";
import { HistoryWriter } from "../history/write.ts";
import { alignEntries } from "../history/order.ts";
import { amendNote, type Note, readNote } from "../history/note.ts";
import { consultOtherTools, goesBeyond, OVERRULE, progressBy } from "./progress.ts";
import { findOtherTables, hasNoHistory, isAboutList, type OtherTable } from "./other_tables.ts";

/** With the lock held: moves the version to the target, or to where another tool has come. */
export function* recordBaseline<Db>(
  engine: Engine<Db>,
  settings: Settings,
  { hasTarget, force }: { hasTarget: boolean; force: boolean },
): Task<{ from: number; to: number }> {
  const found = yield* readState(engine);
  // A restored dump has its history, and has lost its version.
  const state = { ...found, version: Math.max(found.version, found.recorded) };
  const order = { outOfOrder: settings.outOfOrder, dialect: engine.dialect };
  const { entries, versionAt } = alignEntries(settings.entries, state.history, order);
  const to = hasTarget
    ? versionAt(settings.to)
    : yield* readTarget(engine, entries, state, settings);
  if (to < state.version) yield* lower(engine, state, to, force);
  const kept = state.history && new Map([...state.history].filter(([index]) => index < to));
  const conflict = kept && findConflict(entries, kept, engine.dialect);
  if (conflict) throw conflict;

  const others = hasTarget ? yield* findOtherTables(engine, entries, state, settings) : [];
  if (!force) refuseContradiction(others, entries, state, to);
  const overruled = others.filter((other) => goesBeyond(other, to));

  // At version 0, only an empty history table can show that the database was taken over.
  const history = kept ?? (to === 0 ? new Map() : undefined);
  yield* new HistoryWriter(engine, entries, { ...state, version: to, history }).record(to);
  if (yield* engine.hasHistory()) {
    const note = yield* readNote(engine);
    yield* amendNote(engine, {
      table: typeof settings.takeOver === "string" ? settings.takeOver : note.table,
      floor: state.history ? note.floor : Math.min(state.version, to) || undefined,
      overruled: withOverruled(note, overruled),
    });
  }
  return { from: found.version, to };
}

/** With the lock held: puts the database back as it was before its baseline. */
export function* undoBaseline<Db>(engine: Engine<Db>): Task<{ from: number; to: number }> {
  const state = yield* readState(engine);
  const from = Math.max(state.version, state.recorded);
  const to = yield* lowestVersion(engine, state);
  if (to === from && state.history?.size !== 0) {
    const last = state.history?.get(from - 1);
    const reason = last?.appliedAt
      ? `${label(last)} has been applied on top of any that there was`
      : "its history shows none";
    throw new MigrationError(`Cannot take back a baseline: ${reason}`, { code: "history" });
  }
  // Without its history, the database is again refused until it is taken over.
  if (to === 0) yield* execute(engine.connection, `DROP TABLE ${engine.historyTable}`);
  else yield* lower(engine, { ...state, version: from }, to, false);
  if (engine.writesUserVersion) {
    yield* execute(engine.connection, `PRAGMA main.user_version = ${to}`);
  }
  return { from, to };
}

function* readTarget<Db>(
  engine: Engine<Db>,
  entries: readonly Entry[],
  state: State,
  settings: Settings,
): Task<number> {
  const progress = yield* consultOtherTools(engine, entries, state, settings);
  if (progress.obstacle) throw progress.obstacle;
  if (progress.consulted || !hasNoHistory(state)) return progress.version;
  throw new MigrationError(
    "Cannot set a baseline: the database has no table of a known tool, so the option `to` " +
      "must say what is already applied (--to)",
    { code: "needs-baseline" },
  );
}

/** The version below the last entries that were recorded and never run. */
function* lowestVersion<Db>(engine: Engine<Db>, state: State): Task<number> {
  let version = Math.max(state.version, state.recorded);
  const { floor = 0 }: Note = state.history ? yield* readNote(engine) : {};
  while (version > floor && state.history?.get(version - 1)?.appliedAt === null) version--;
  return version;
}

function* lower<Db>(engine: Engine<Db>, state: State, to: number, force: boolean): Task<void> {
  // A list without names leaves only a number, which does not show how it came about.
  const isUnrecorded = !state.history && engine.writesUserVersion;
  if (isUnrecorded && force) return;
  if (to < (yield* lowestVersion(engine, state))) {
    const reason = isUnrecorded
      ? "If only a baseline took it there, use `force` (--force)"
      : "Only what a baseline recorded can be taken back, until something is applied on top of it";
    throw new MigrationError(
      `Cannot set a baseline at version ${to}: the database has already reached ` +
        `${state.version}. ${reason}`,
      { code: "history" },
    );
  }
  yield* execute(engine.connection, `DELETE FROM ${engine.historyTable} WHERE version > ${to}`);
}

/** A table that has no row about any of the entries says nothing against a target. */
function refuseContradiction(
  others: readonly OtherTable[],
  entries: readonly Entry[],
  state: State,
  to: number,
): void {
  const rows = [...state.history?.values() ?? []];
  // Once evolvebox has applied something, the other tool's table is expected to lag.
  const mayLag = rows.some(({ appliedAt }) => appliedAt !== null);
  const objections = others.filter(isAboutList).map((other) => {
    const start = Math.min(state.version, to);
    const { version, obstacle } = progressBy(other, entries, start, hasNoHistory(state));
    if (obstacle || version === to || (version < to && mayLag)) return obstacle;
    const index = Math.min(version, to);
    const [has, fate] = version < to ? ["has not", "never run"] : ["has", "run again"];
    return new MigrationError(
      `Cannot set a baseline at version ${to}: by its table ${other.table}, ${other.tool} ${has} ` +
        `applied ${label(entries[index])}, which would ${fate}. Leave out \`to\` to go by that ` +
        `table. ${OVERRULE}`,
      { code: "history", index },
    );
  });
  if (objections.length > 0 && objections.every(Boolean)) throw objections[0];
}

/** Another tool's table still has what a rollback undoes, and must not be believed about that. */
export function* overruleOtherTools<Db>(
  engine: Engine<Db>,
  { entries, state }: { entries: readonly Entry[]; state: State },
  settings: Settings,
  version: number,
): Task<void> {
  const others = yield* findOtherTables(engine, entries, state, settings);
  const beyond = others.filter((other) => goesBeyond(other, version));
  if (beyond.length === 0) return;
  yield* amendNote(engine, { overruled: withOverruled(yield* readNote(engine), beyond) });
}

function withOverruled({ overruled }: Note, others: readonly OtherTable[]): Note["overruled"] {
  if (others.length === 0) return overruled;
  return { ...overruled, ...Object.fromEntries(others.map(({ table, keys }) => [table, keys])) };
}

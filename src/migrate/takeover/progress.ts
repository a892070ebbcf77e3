import type { Engine } from "../core/engine.ts";
import { type Entry, label } from "../core/entry.ts";
import type { Settings } from "../core/options.ts";
import type { MigrationReport } from "../core/report.ts";
import type { Task } from "../core/task.ts";
import { cannotMigrate } from "../core/failure.ts";
import { MigrationError } from "../error.ts";
import type { State } from "../history/read.ts";
import { findOtherTables, hasNoHistory, isAboutList, type OtherTable } from "./other_tables.ts";

/** How far a database has come, once other tools' tables are counted. */
export interface Progress {
  readonly version: number;
  /** Present if `version` is further than evolvebox has recorded. */
  readonly takenOver?: MigrationReport["takenOver"];
  /** Why nothing may be applied. */
  readonly obstacle?: MigrationError;
  /** Whether there was a table to ask. */
  readonly consulted?: boolean;
}

const TAKE_OVER = "Use baseline, or the option takeOver (--take-over), to record the migrations " +
  "that are already applied";
const BY_HAND = "use baseline with `to` (--to) to say which migrations are already applied";
export const OVERRULE = "If you know better, use baseline with `to` and `force` (--to, --force)";

/** Asks other tools' tables about the entries that evolvebox has not recorded. */
export function* consultOtherTools<Db>(
  engine: Engine<Db>,
  entries: readonly Entry[],
  state: State,
  settings: Settings,
): Task<Progress> {
  const { version } = state;
  const isNews = hasNoHistory(state) || (!state.history && settings.takeOver);
  if (version >= entries.length && !isNews) return { version };
  const others = yield* findOtherTables(engine, entries, state, settings);
  const progress = hasNoHistory(state)
    ? firstProgress(others, entries, !!settings.takeOver)
    : laterProgress(others, entries, state, !!settings.takeOver);
  return { ...progress, consulted: others.length > 0 };
}

function firstProgress(all: OtherTable[], entries: readonly Entry[], takeOver: boolean): Progress {
  // A project may have had another tool before this one, whose table knows none of these files.
  const others = [
    all.filter(isAboutList),
    all.filter(({ matches, keys }) => !matches || keys.length > 0),
    all,
  ].find(({ length }) => length > 0) ?? [];
  const found = ({ table, tool }: OtherTable) => `it has the table ${table}, so ${tool}`;

  for (const other of others) {
    const { matches, certain, table } = other;
    if (!certain) {
      return needsBaseline(
        0,
        `${found(other)} may have been migrating it. If that table is about these migrations ` +
          `and this schema, set the option takeOver to "${table}" (--take-over-from). If not, ${BY_HAND}`,
      );
    }
    const migrating = `${found(other)} has been migrating it`;
    if (!matches) return needsBaseline(0, `${migrating}. That table cannot be read, so ${BY_HAND}`);
    if (!takeOver) return needsBaseline(0, `${migrating}. ${TAKE_OVER}`);
  }
  return agreedBy(others, entries, 0, true);
}

/** After a takeover, the other tool may have gone on. */
function laterProgress(
  all: OtherTable[],
  entries: readonly Entry[],
  state: State,
  takeOver: boolean,
): Progress {
  const { version } = state;
  const relevant = all.filter(isAboutList);
  const behind = takeOver && !state.history && relevant.length > 0 &&
    !relevant.some(({ matches }) => matches!.applied.has(version - 1));
  if (behind) {
    return needsBaseline(
      version,
      `its user_version is ${version}, but its table ${relevant[0].table} does not show that ` +
        `many migrations, so the number may count something else. ${OVERRULE}`,
    );
  }

  const proves = ({ matches }: OtherTable) =>
    [...matches!.proven].some((index) => index >= version);
  const others = all.filter((other) =>
    other.matches && goesBeyond(other, version) &&
    (proves(other) || (other.certain && wasBaselined(state)))
  );
  const progress = agreedBy(others, entries, version, false);
  // Of several tables, one with only small numbers may be that of a library.
  const isClear = (other: OtherTable) => other.certain && (proves(other) || relevant.length < 2);
  const unsure = others.find((other) => !isClear(other) || !(takeOver || proves(other)));
  if (progress.obstacle || !unsure) return progress;
  const remedy = isClear(unsure)
    ? TAKE_OVER
    : `Set the option takeOver to "${unsure.table}" (--take-over-from) to record that`;
  return needsBaseline(
    version,
    `by its table ${unsure.table}, ${unsure.tool} has gone on and applied ` +
      `${label(entries[version])}. ${remedy}. ${OVERRULE}`,
  );
}

/** Whether the database got to its first version without a run that a history records. */
function wasBaselined({ history }: State): boolean {
  return !history?.get(0)?.appliedAt;
}

/** Whether a table has a row about an entry after `version`. */
export function goesBeyond({ matches }: OtherTable, version: number): boolean {
  const about = [...matches?.applied ?? [], ...matches?.faults.flatMap((f) => f.entries) ?? []];
  return about.some((index) => index >= version);
}

function agreedBy(
  others: readonly OtherTable[],
  entries: readonly Entry[],
  version: number,
  isFirst: boolean,
): Progress {
  const results = others.map((other) => progressBy(other, entries, version, isFirst));
  const [first = { version }] = results;
  if (results.length < 2 || results.every((v) => !v.obstacle && v.version === first.version)) {
    return first;
  }
  return needsBaseline(
    version,
    `its tables ${others.map(({ table }) => table).join(" and ")} do not agree on what is ` +
      "applied. Set the option takeOver (--take-over-from) to the name of the one to go by",
  );
}

/**
 * How far one table takes the database from `version`. Only at first must all its rows be sound:
 * later, those about what is recorded no longer matter.
 */
export function progressBy(
  { matches, table, tool }: OtherTable,
  entries: readonly Entry[],
  version: number,
  isFirst: boolean,
): Progress {
  const { applied, faults } = matches!;
  const refused = (reason: string, index?: number) => ({
    version,
    obstacle: new MigrationError(
      `Cannot take over from the table ${table} of ${tool}: ${reason}. ${OVERRULE}`,
      { code: "history", index },
    ),
  });
  const fault = faults.find(({ entries }) => isFirst || entries.some((index) => index >= version));
  if (fault) return refused(fault.reason, fault.entries[0]);

  let reached = version;
  while (applied.has(reached)) reached++;
  const beyond = entries.find(({ index }) => index > reached && applied.has(index));
  if (beyond) {
    return refused(
      `it has ${label(beyond)} as applied, but not ${label(entries[reached])}. Apply that one ` +
        `with ${tool}, move it to the end of the list, as a later number does, or migrate with ` +
        "the option outOfOrder (--out-of-order)",
      reached,
    );
  }
  const count = reached - version;
  return count > 0 ? { version: reached, takenOver: { tool, table, count } } : { version };
}

function needsBaseline(version: number, reason: string): Progress {
  return { version, obstacle: cannotMigrate(reason, { code: "needs-baseline" }) };
}

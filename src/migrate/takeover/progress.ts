// How far a database has come, once other tools' tables are counted.
import { label } from "../core/entry.ts";
import { cannotMigrate } from "../core/failure.ts";
import { MigrationError } from "../error.ts";
import type { Status } from "../history/status.ts";
import { hasNoHistory, isAboutList, type OtherTable } from "./other_tables.ts";

/** What goes beyond evolvebox's own record, or why nothing may be applied. It may be neither. */
type Progress = Pick<Status, "takenOver" | "obstacle">;

const TAKE_OVER = "Use baseline, or the option takeOver (--take-over), to record the migrations " +
  "that are already applied";
const BY_HAND = "use baseline with `to` (--to) to say which migrations are already applied";
const OVERRULE = "If you know better, use baseline with `to` and `force` (--to, --force)";

/** Asks other tools' tables about the entries that evolvebox has not recorded. */
export function progressOf(others: OtherTable[], status: Status, takeOver: boolean): Progress {
  return (hasNoHistory(status.state) ? firstProgress : laterProgress)(others, status, takeOver);
}

/** The version for a baseline that has no target. */
export function versionShownBy(others: OtherTable[], status: Status): number {
  const { takenOver, obstacle } = progressOf(others, status, true), { state } = status;
  if (obstacle) throw obstacle;
  if (others.length > 0 || !hasNoHistory(state)) return state.version + (takenOver?.count ?? 0);
  throw new MigrationError(
    "Cannot set a baseline: the database has no table of a known tool, so the option `to` " +
      "must say what is already applied (--to)",
    { code: "needs-baseline" },
  );
}

/** Refuses a baseline's target if all the tables that have a row about the list contradict it. */
export function refuseContradiction(others: readonly OtherTable[], status: Status): void {
  const { entries, state, to } = status, start = Math.min(state.version, to);
  // Once evolvebox has applied something, the other tool's table is expected to lag.
  const mayLag = [...state.history?.values() ?? []].some(({ appliedAt }) => appliedAt !== null);
  const objections = others.filter(isAboutList).map((other) => {
    const { takenOver, obstacle } = progressBy(other, status, start);
    const version = start + (takenOver?.count ?? 0);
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

function firstProgress(all: OtherTable[], status: Status, takeOver: boolean): Progress {
  // A project may have had another tool before this one, whose table knows none of these files.
  const others = [all.filter(isAboutList), all.filter(({ keys }) => keys?.length !== 0)]
    .find(({ length }) => length > 0) ?? all;
  for (const { table, tool, certain, keys } of others) {
    const found = `it has the table ${table}, so ${tool}`;
    if (!certain) {
      return needsBaseline(
        `${found} may have been migrating it. If that table is about these migrations and this ` +
          `schema, set the option takeOver to "${table}" (--take-over-from). If not, ${BY_HAND}`,
      );
    }
    const migrating = `${found} has been migrating it`;
    if (!keys) return needsBaseline(`${migrating}. That table cannot be read, so ${BY_HAND}`);
    if (!takeOver) return needsBaseline(`${migrating}. ${TAKE_OVER}`);
  }
  return agreedBy(others, status);
}

/** After a takeover, the other tool may have gone on. */
function laterProgress(all: OtherTable[], status: Status, takeOver: boolean): Progress {
  const { entries, state: { version, history } } = status;
  const relevant = all.filter(isAboutList);
  const behind = relevant.length > 0 && !relevant.some(({ applied }) => applied.has(version - 1));
  if (behind && takeOver && !history) {
    return needsBaseline(
      `its user_version is ${version}, but its table ${relevant[0].table} does not show that ` +
        `many migrations, so the number may count something else. ${OVERRULE}`,
    );
  }

  const wasBaselined = !history?.get(0)?.appliedAt;
  const proves = ({ proven }: OtherTable) => [...proven].some((index) => index >= version);
  const others = all.filter((other) =>
    other.reach > version && (proves(other) || (other.certain && wasBaselined))
  );
  const progress = agreedBy(others, status);
  // Of several tables, one with only small numbers may be that of a library.
  const isClear = (other: OtherTable) => other.certain && (proves(other) || relevant.length < 2);
  const unsure = others.find((other) => !isClear(other) || !(takeOver || proves(other)));
  if (progress.obstacle || !unsure) return progress;
  const remedy = isClear(unsure)
    ? TAKE_OVER
    : `Set the option takeOver to "${unsure.table}" (--take-over-from) to record that`;
  return needsBaseline(
    `by its table ${unsure.table}, ${unsure.tool} has gone on and applied ` +
      `${label(entries[version])}. ${remedy}. ${OVERRULE}`,
  );
}

function agreedBy(others: readonly OtherTable[], status: Status): Progress {
  const results = others.map((other) => progressBy(other, status, status.state.version));
  const [first = {}] = results;
  const agrees = (it: Progress) => !it.obstacle && it.takenOver?.count === first.takenOver?.count;
  if (results.length < 2 || results.every(agrees)) return first;
  return needsBaseline(
    `its tables ${others.map(({ table }) => table).join(" and ")} do not agree on what is ` +
      "applied. Set the option takeOver (--take-over-from) to the name of the one to go by",
  );
}

/**
 * How far one table takes the database from `version`. Only at first must all its rows be sound:
 * later, those about what is recorded no longer matter.
 */
function progressBy(other: OtherTable, { entries, state }: Status, version: number): Progress {
  const { table, tool, applied, faults } = other;
  const refused = (reason: string, index?: number) => {
    const message = `Cannot take over from the table ${table} of ${tool}: ${reason}. ${OVERRULE}`;
    return { obstacle: new MigrationError(message, { code: "history", index }) };
  };
  const isFirst = hasNoHistory(state);
  const fault = faults.find(({ entries }) => isFirst || entries.some((index) => index >= version));
  if (fault) return refused(fault.reason, fault.entries[0]);

  let reached = version;
  while (applied.has(reached)) reached++;
  const beyond = entries.find(({ index }) => index > reached && applied.has(index));
  const count = reached - version;
  if (!beyond) return count > 0 ? { takenOver: { tool, table, count } } : {};
  return refused(
    `it has ${label(beyond)} as applied, but not ${label(entries[reached])}. Apply that one ` +
      `with ${tool}, move it to the end of the list, as a later number does, or migrate with ` +
      "the option outOfOrder (--out-of-order)",
    reached,
  );
}

function needsBaseline(reason: string): Progress {
  return { obstacle: cannotMigrate(reason, { code: "needs-baseline" }) };
}

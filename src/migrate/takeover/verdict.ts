import type { Engine } from "../core/engine.ts";
import { type Entry, label } from "../core/entry.ts";
import type { Settings } from "../core/options.ts";
import type { MigrationReport } from "../core/report.ts";
import type { Task } from "../core/task.ts";
import { MigrationError } from "../error.ts";
import type { State } from "../history/read.ts";
import { findWitnesses, isUntouched, speaksOfList, type Witness } from "./witnesses.ts";

/** How far a database has come, once other tools' tables are counted. */
export interface Verdict {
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
): Task<Verdict> {
  const { version } = state;
  const isNews = isUntouched(state) || (!state.history && settings.takeOver);
  if (version >= entries.length && !isNews) return { version };
  const witnesses = yield* findWitnesses(engine, entries, state, settings);
  const verdict = isUntouched(state)
    ? firstVerdict(witnesses, entries, !!settings.takeOver)
    : laterVerdict(witnesses, entries, state, !!settings.takeOver);
  return { ...verdict, consulted: witnesses.length > 0 };
}

function firstVerdict(all: Witness[], entries: readonly Entry[], takeOver: boolean): Verdict {
  // A project may have had another tool before this one, whose table knows none of these files.
  const witnesses = [
    all.filter((witness) => witness.certain && speaksOfList(witness)),
    all.filter(({ account, keys }) => !account || keys.length > 0),
    all,
  ].find(({ length }) => length > 0) ?? [];
  const found = ({ table, tool }: Witness) => `it has the table ${table}, so ${tool}`;

  for (const witness of witnesses) {
    const { account, certain, table } = witness;
    if (!certain) {
      return needsBaseline(
        0,
        `${found(witness)} may have been migrating it. If that table is about these migrations ` +
          `and this schema, set the option takeOver to "${table}" (--take-over-from). If not, ${BY_HAND}`,
      );
    }
    const migrating = `${found(witness)} has been migrating it`;
    if (!account) return needsBaseline(0, `${migrating}. That table cannot be read, so ${BY_HAND}`);
    if (!takeOver) return needsBaseline(0, `${migrating}. ${TAKE_OVER}`);
  }
  return agreedBy(witnesses, entries, 0, true);
}

/** After a takeover, the other tool may have gone on. */
function laterVerdict(
  all: Witness[],
  entries: readonly Entry[],
  state: State,
  takeOver: boolean,
): Verdict {
  const { version } = state;
  const speaking = all.filter((witness) => witness.certain && speaksOfList(witness));
  const behind = takeOver && !state.history && speaking.length > 0 &&
    !speaking.some(({ account }) => account!.applied.has(version - 1));
  if (behind) {
    return needsBaseline(
      version,
      `its user_version is ${version}, but its table ${speaking[0].table} does not show that ` +
        `many migrations, so the number may count something else. ${OVERRULE}`,
    );
  }

  const proves = ({ account }: Witness) => [...account!.proven].some((index) => index >= version);
  const witnesses = all.filter((witness) =>
    witness.account && saysMore(witness, version) &&
    (proves(witness) || (witness.certain && wasBaselined(state)))
  );
  const verdict = agreedBy(witnesses, entries, version, false);
  // Of several tables, one with only small numbers may be that of a library.
  const isClear = (witness: Witness) => witness.certain && (proves(witness) || speaking.length < 2);
  const unsure = witnesses.find((witness) => !isClear(witness) || !(takeOver || proves(witness)));
  if (verdict.obstacle || !unsure) return verdict;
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
export function saysMore({ account }: Witness, version: number): boolean {
  const about = [...account?.applied ?? [], ...account?.faults.flatMap((f) => f.entries) ?? []];
  return about.some((index) => index >= version);
}

function agreedBy(
  witnesses: readonly Witness[],
  entries: readonly Entry[],
  version: number,
  isFirst: boolean,
): Verdict {
  const verdicts = witnesses.map((witness) => verdictOf(witness, entries, version, isFirst));
  const [first = { version }] = verdicts;
  if (verdicts.length < 2 || verdicts.every((v) => !v.obstacle && v.version === first.version)) {
    return first;
  }
  return needsBaseline(
    version,
    `its tables ${witnesses.map(({ table }) => table).join(" and ")} do not agree on what is ` +
      "applied. Set the option takeOver (--take-over-from) to the name of the one to go by",
  );
}

/**
 * How far one table takes the database from `version`. Only at first must all its rows be sound:
 * later, those about what is recorded no longer matter.
 */
export function verdictOf(
  { account, table, tool }: Witness,
  entries: readonly Entry[],
  version: number,
  isFirst: boolean,
): Verdict {
  const { applied, faults } = account!;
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
        `with ${tool}, or move it to the end of the list, as a later number does`,
      reached,
    );
  }
  const count = reached - version;
  return count > 0 ? { version: reached, takenOver: { tool, table, count } } : { version };
}

function needsBaseline(version: number, reason: string): Verdict {
  const message = `Cannot migrate the database: ${reason}`;
  return { version, obstacle: new MigrationError(message, { code: "needs-baseline" }) };
}

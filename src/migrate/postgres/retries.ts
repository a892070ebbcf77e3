import { type Entry, label } from "../core/entry.ts";
import { headOf, type Statement } from "../sql/statements.ts";

const FIRST_PAUSE = 250, LONGEST_PAUSE = 10_000;
/** A lock timeout, and a deadlock. */
const LOST_WAIT = /^(55P03|40P01)$/;
/** On their own, these may have committed a part of their work when they fail. */
const COMMITS_IN_PARTS =
  /^(DO|CALL|REINDEX) |^ALTER TABLE .* CONCURRENTLY$|^CREATE (UNIQUE )?INDEX CONCURRENTLY ON /;

/** Counts a run's tries at work that has lost a wait for a table. */
export class Retries {
  /** A line for each retry, for the report. */
  readonly notes: string[] = [];
  readonly #allowed: number;

  constructor(allowed: number) {
    this.#allowed = allowed;
  }

  /** The pause before the next try, if there is to be one. It doubles each time. */
  delayAfter(error: unknown, entry?: Entry): number | undefined {
    const used = this.notes.length;
    if (used >= this.#allowed || !lostWait(error)) return undefined;
    const longest = Math.min(FIRST_PAUSE * 2 ** used, LONGEST_PAUSE);
    const who = entry ? label(entry) : "the run";
    this.notes.push(`${who} could not lock a table, and was tried again (retry ${used + 1})`);
    // At random, so that a run does not keep step with a job that takes the table at intervals.
    return longest * (0.75 + Math.random() / 4);
  }
}

/** Only the server's errors have a severity, and an ORM passes them on as a cause. */
function lostWait(error: unknown): boolean {
  const { severity, code, errno, cause } = Object(error);
  if (severity) return LOST_WAIT.test(code) || LOST_WAIT.test(errno);
  return cause !== undefined && cause !== error && lostWait(cause);
}

/** What is rolled back when this statement fails outside the run's transaction. None if unsure. */
export function undoneWith(failed: Statement, all: readonly Statement[]): Statement[] {
  const before = all.slice(0, all.indexOf(failed));
  const last = before.findLastIndex(({ verb }) => /^(BEGIN|START|COMMIT|END)$/.test(verb));
  const boundary = last < 0 ? "" : headOf(before[last], "postgres");
  if (/^(BEGIN|START)/.test(boundary)) return [...before.slice(last), failed];
  const isKnown = !/AND CHAIN/.test(boundary) && !COMMITS_IN_PARTS.test(headOf(failed, "postgres"));
  return isKnown ? [failed] : [];
}

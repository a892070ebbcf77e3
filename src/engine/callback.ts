import type { Codec } from "../codec/codec.ts";
import { describe, type Path } from "../codec/messages.ts";
import type { AllocContext } from "../codec/place.ts";
import { AllocError, attempt, combine } from "../memory/errors.ts";
import { copyBytes, type Region } from "../memory/memory.ts";
import { Cell } from "../ownership/cell.ts";
import { dropBlock, dropValue } from "../ownership/drop.ts";
import { disposeHost, lendHost, recallHost } from "../ownership/hosts.ts";
import { dropIfOrphaned, reachableFrom } from "../ownership/orphans.ts";
import { discard } from "./discard.ts";
import { Draft } from "./draft.ts";
import type { Loan } from "./read.ts";
import type { Err, Result } from "./result.ts";
import { finishMove, type PendingMove } from "./take.ts";

/** One call of user code whose result the library then owns. */
export interface Step {
  readonly call: string;
  readonly context: AllocContext;
  /** The type of the result. */
  readonly codec: Codec;
  /** Whether the callback returns a `Result`. */
  readonly fallible: boolean;
  /** From `nextGeneration`, before the callback ran. */
  readonly generation: number;
  readonly path?: Path;
}

/**
 * Gives `taken` to `f`, and builds the result. What `f` neither returns nor moves is dropped. Then
 * `deliver` gets the finished value, at offset 0 of its argument; if it throws, the value is
 * dropped. Returns the callback's `err`, if that is what it gave.
 */
export function runCallback(
  step: Step,
  taken: PendingMove,
  f: (value: never) => unknown,
  deliver: (memory: Region) => void,
): Err<unknown> | undefined {
  const { call, context, codec } = step;
  const errors: unknown[] = [];
  const draft = new Draft(call, context);
  let failure: Err<unknown> | undefined;
  let result: unknown;
  let built = false;
  for (const loan of taken.loans) if (!(loan instanceof Cell)) lendHost(loan);
  try {
    result = f(finishMove(taken) as never);
    const outcome = step.fallible
      ? checkResult(call, result)
      : { ok: true as const, value: result };
    if (outcome.ok) built = build(draft, step, outcome.value, errors);
    else failure = outcome;
  } catch (error) {
    errors.push(error);
  }
  const loans = taken.loans.length === 0 ? taken.loans : taken.loans.map(latest);
  const kept = keptBy(failure, built ? draft : undefined, loans);
  const keptHosts = dropLoans(call, loans, kept, errors);
  if (built && errors.length === 0) attempt(errors, () => deliver(draft.memory));
  if (errors.length > 0) {
    if (built) dropValue(context, codec, draft.memory, 0, errors);
    else dropResult(result, step.generation, loans, keptHosts, errors);
  }
  draft.scratch.giveBack();
  if (errors.length > 0) throw combine(errors);
  return failure;
}

/** The `deliver` that writes the value to a place that is ready for it. */
export function copyTo(memory: Region, address: number, codec: Codec): (from: Region) => void {
  return (from) => copyBytes(from, 0, memory, address, codec.size);
}

function latest(loan: Loan): Loan {
  while (loan instanceof Cell && loan.links?.successor !== undefined) loan = loan.links.successor;
  return loan;
}

function checkResult(call: string, result: unknown): Result<unknown, unknown> {
  const { ok } = Object(result);
  if (ok === true || ok === false) return result as Result<unknown, unknown>;
  throw new TypeError(`Cannot finish ${call}: expected ok() or err(), got ${describe(result)}`);
}

function build(draft: Draft, { codec, path }: Step, value: unknown, errors: unknown[]): boolean {
  draft.discards = !codec.plain;
  try {
    draft.stage(codec, value, path);
    draft.allocate();
    draft.commit();
    return true;
  } catch (error) {
    if (error instanceof AllocError && draft.discards) discard(draft, codec, value, error, errors);
    else errors.push(draft.abandon(error));
    return false;
  }
}

/** Returns the host values that were spared only because `kept` holds them. */
function dropLoans(
  call: string,
  loans: readonly Loan[],
  kept: Set<unknown> | undefined,
  errors: unknown[],
): unknown[] | undefined {
  let keptHosts: unknown[] | undefined;
  for (const loan of loans) {
    if (!(loan instanceof Cell)) {
      if (!recallHost(loan)) continue;
      if (kept?.has(loan.host)) (keptHosts ??= []).push(loan.host);
      else attempt(errors, () => disposeHost(loan.host));
    } else if (loan.isClaimable && !kept?.has(loan)) {
      const { memory } = loan;
      loan.end(`the end of the callback of ${call}`);
      dropBlock(loan, memory, errors);
    }
  }
  return keptHosts;
}

/** What the result keeps alive without owning it in memory: an `err`'s value, or a host's insides. */
function keptBy(
  failure: unknown,
  built: Draft | undefined,
  loans: readonly Loan[],
): Set<unknown> | undefined {
  if (loans.length === 0) return undefined;
  if (failure !== undefined) return reachableFrom(failure);
  const hosts = built?.hostValues;
  if (hosts === undefined) return undefined;
  const lent = new Set(loans.map((loan) => loan instanceof Cell ? loan : loan.host));
  const made = hosts.filter((host) => !lent.has(host));
  return made.length > 0 ? reachableFrom(made) : undefined;
}

/** Drops what a result that nobody will get holds, if only the callback could know it. */
function dropResult(
  result: unknown,
  generation: number,
  loans: readonly Loan[],
  keptHosts: readonly unknown[] | undefined,
  errors: unknown[],
): void {
  const lent = new Set(loans);
  for (const item of reachableFrom(result)) {
    if (keptHosts?.includes(item)) attempt(errors, () => disposeHost(item));
    else dropIfOrphaned(item, generation, errors, lent);
  }
}

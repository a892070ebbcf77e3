import type { Codec } from "../codec/codec.ts";
import { describe, type Path } from "../codec/messages.ts";
import type { AllocContext } from "../codec/place.ts";
import { attempt, throwAny } from "../memory/errors.ts";
import { copyBytes, type Region } from "../memory/memory.ts";
import { Cell } from "../ownership/cell.ts";
import { dropBlock, dropValue } from "../ownership/drop.ts";
import { cellOf, Handle } from "../ownership/handle.ts";
import { disposeHost, type HostLoan, lendHost, recallHost } from "../ownership/hosts.ts";
import { dropIfOrphaned, reachableFrom } from "../ownership/orphans.ts";
import { type Draft, writeValue } from "./draft.ts";
import type { Loan } from "./read.ts";
import { type Err, ok, type Result } from "./result.ts";
import { finishMove, type PendingMove } from "./take.ts";

/** One call of user code whose result the library then owns. */
export interface Callback {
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
 * Moves `argument` into `f`, and builds the result. What `f` neither returns nor moves is dropped.
 * Then `deliver` gets the finished value, at offset 0 of its argument; if it throws, the value is
 * dropped. Returns the callback's `err`, if that is what it gave.
 */
export function runCallback(
  { call, context, codec, fallible, generation, path }: Callback,
  argument: PendingMove,
  f: (value: never) => unknown,
  deliver: (memory: Region) => void,
): Err<unknown> | undefined {
  const errors: unknown[] = [];
  let result: unknown, failure: Err<unknown> | undefined, isBuilt = false;
  for (const loan of argument.loans) if (!(loan instanceof Handle)) lendHost(loan);
  attempt(errors, () => {
    result = f(finishMove(argument) as never);
    const outcome = fallible ? checkResult(call, result) : ok(result);
    if (!outcome.ok) return failure = outcome;
    const { value } = outcome;
    writeValue({ call, context, type: codec, value, path, consumes: !codec.plain }, (draft) => {
      isBuilt = true;
      const loans = argument.loans.map(cellOrHost);
      dropLoans(call, loans, keptByHosts(draft, loans), errors);
      if (errors.length === 0) attempt(errors, () => deliver(draft.memory));
      if (errors.length > 0) dropValue(context, codec, draft.memory, 0, errors);
    });
  });
  if (!isBuilt) {
    const loans = argument.loans.map(cellOrHost);
    const keptHosts = dropLoans(call, loans, failure && reachableFrom(failure), errors);
    if (errors.length > 0) dropResult(result, generation, loans, keptHosts, errors);
  }
  throwAny(errors);
  return failure;
}

/** The `deliver` that writes the value to a place that is ready for it. */
export function copyTo(memory: Region, address: number, codec: Codec): (from: Region) => void {
  return (from) => copyBytes(from, 0, memory, address, codec.size);
}

/** A handle's cell is asked for only after the callback, which may have pushed to it or replaced it. */
function cellOrHost(loan: Loan): Cell | HostLoan {
  return loan instanceof Handle ? cellOf(loan) : loan;
}

function checkResult(call: string, result: unknown): Result<unknown, unknown> {
  if (typeof Object(result).ok === "boolean") return result as Result<unknown, unknown>;
  throw new TypeError(`Cannot finish ${call}: expected ok() or err(), got ${describe(result)}`);
}

/** Returns the host values that were spared only because `kept` holds them. */
function dropLoans(
  call: string,
  loans: readonly (Cell | HostLoan)[],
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

/** What the new host values in a result hold, and so keep alive without owning it in memory. */
function keptByHosts(
  { hostValues: hosts }: Draft,
  loans: readonly (Cell | HostLoan)[],
): Set<unknown> | undefined {
  if (hosts === undefined || loans.length === 0) return undefined;
  const lent = new Set(loans.map((loan) => loan instanceof Cell ? loan : loan.host));
  const made = hosts.filter((host) => !lent.has(host));
  return made.length > 0 ? reachableFrom(made) : undefined;
}

/** Drops what a result that nobody will get holds, if only the callback could know it. */
function dropResult(
  result: unknown,
  generation: number,
  loans: readonly (Cell | HostLoan)[],
  keptHosts: readonly unknown[] | undefined,
  errors: unknown[],
): void {
  const lent = new Set(loans);
  for (const item of reachableFrom(result)) {
    if (keptHosts?.includes(item)) attempt(errors, () => disposeHost(item));
    else dropIfOrphaned(item, generation, errors, lent);
  }
}

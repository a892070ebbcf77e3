import type { Codec } from "../codec/codec.ts";
import { describe, type Path } from "../codec/messages.ts";
import type { AllocContext } from "../codec/place.ts";
import { attempt, throwAny } from "../memory/errors.ts";
import type { Region } from "../memory/memory.ts";
import { dropBlock, dropValue } from "../ownership/drop.ts";
import { cellOf, Handle } from "../ownership/handle.ts";
import { disposeHost, lendHost, recallHost } from "../ownership/hosts.ts";
import { dropOrphans, reachableFrom } from "../ownership/orphans.ts";
import { type Draft, writeValue } from "./draft.ts";
import type { Loan } from "./read.ts";
import { type Err, ok, type Result } from "./result.ts";
import { finishMove, type PendingMove, plainMove } from "./take.ts";

/** One call of user code whose result the library then owns. */
export interface Callback {
  readonly call: string;
  readonly context: AllocContext;
  /** The type of the result. */
  readonly codec: Codec;
  /** Whether the callback returns a `Result`. */
  readonly fallible?: boolean;
  /** From `nextGeneration`, before the callback ran. */
  readonly generation: number;
  readonly path?: Path;
}

/** Gets a finished value, at offset 0. If it throws, the value is dropped. */
type Deliver = (built: Region) => void;

/**
 * Moves `argument` into `f`, and builds and delivers the result. What `f` neither returns nor moves
 * is dropped. Returns the callback's `err`, if that is what it gave.
 */
export function runCallback(
  { call, context, codec, fallible, generation, path }: Callback,
  argument: PendingMove,
  f: (value: never) => unknown,
  deliver: Deliver,
): Err<unknown> | undefined {
  const { loans } = argument;
  const errors: unknown[] = [];
  let result: unknown, failure: Err<unknown> | undefined, isBuilt = false;
  for (const loan of loans) {
    // Only the callback knows these handles, as if it had made them.
    if (loan instanceof Handle) cellOf(loan).generation = generation;
    else lendHost(loan);
  }
  attempt(errors, () => {
    result = f(finishMove(argument) as never);
    const outcome = fallible ? checkResult(call, result) : ok(result);
    if (!outcome.ok) return failure = outcome;
    const { value } = outcome;
    writeValue({ call, context, type: codec, value, path, consumes: !codec.plain }, (draft) => {
      isBuilt = true;
      dropLoans(call, loans, keptByHosts(draft, loans), errors);
      if (errors.length === 0) attempt(errors, () => deliver(draft.memory));
      if (errors.length > 0) dropValue(context, codec, draft.memory, 0, errors);
    });
  });
  if (!isBuilt) {
    const keptHosts = dropLoans(call, loans, failure && reachableFrom(failure), errors);
    if (errors.length > 0) dropOrphans(result, generation, errors, keptHosts);
  }
  throwAny(errors);
  return failure;
}

/** The same for user code that is given nothing to own. */
export function adoptValue(callback: Callback, make: () => unknown, deliver: Deliver): void {
  runCallback(callback, plainMove(undefined), make, deliver);
}

function checkResult(call: string, result: unknown): Result<unknown, unknown> {
  if (typeof Object(result).ok === "boolean") return result as Result<unknown, unknown>;
  throw new TypeError(`Cannot finish ${call}: expected ok() or err(), got ${describe(result)}`);
}

/** Returns the host values that were spared only because `kept` holds them. */
function dropLoans(
  call: string,
  loans: readonly Loan[],
  kept: Set<unknown> | undefined,
  errors: unknown[],
): unknown[] {
  const keptHosts: unknown[] = [];
  for (const loan of loans) {
    if (!(loan instanceof Handle)) {
      if (!recallHost(loan)) continue;
      if (kept?.has(loan.host)) keptHosts.push(loan.host);
      else attempt(errors, () => disposeHost(loan.host));
    } else if (cellOf(loan).isClaimable && !kept?.has(loan)) {
      dropBlock(cellOf(loan), cellOf(loan).consume(`the end of the callback of ${call}`), errors);
    }
  }
  return keptHosts;
}

/** What the new host values in a result hold, and so keep alive without owning it in memory. */
function keptByHosts({ hostValues }: Draft, loans: readonly Loan[]): Set<unknown> | undefined {
  if (hostValues === undefined || loans.length === 0) return undefined;
  const lent = new Set(loans.map((loan) => loan instanceof Handle ? loan : loan.host));
  return reachableFrom(hostValues.filter((host) => !lent.has(host)));
}

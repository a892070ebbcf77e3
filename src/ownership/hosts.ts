import type { Writer } from "../codec/kind.ts";
import { invalid } from "../codec/messages.ts";
import { pointerSize } from "../layout/target.ts";
import type { Region } from "../memory/memory.ts";
import { setWord } from "../memory/word.ts";

/** Ids wrap here, so that one always fits a 32-bit word. */
const LARGEST_ID = 2 ** 31 - 1;
let lastId = 0;

/** A host value in a callback's argument. Having no handle, it is followed by identity. */
export interface HostLoan {
  readonly host: unknown;
}

const lent = new Map<unknown, HostLoan[]>();

export function lendHost(loan: HostLoan): void {
  const loans = lent.get(loan.host);
  if (loans === undefined) lent.set(loan.host, [loan]);
  else loans.push(loan);
}

/** Ends a loan, and says whether it was still open: whether nothing else has taken the value. */
export function recallHost(loan: HostLoan): boolean {
  const loans = lent.get(loan.host);
  const index = loans?.lastIndexOf(loan) ?? -1;
  if (index < 0) return false;
  loans!.splice(index, 1);
  if (loans!.length === 0) lent.delete(loan.host);
  return true;
}

/** The heap that owns each host object, so that no second box takes it. */
const holders = new WeakMap<object, Region>();

export function isHeld(value: unknown): boolean {
  const heap = holders.get(value as object);
  return heap !== undefined && heap.endedBy === undefined;
}

export function releaseHost(heap: Region, id: number): void {
  holders.delete(heap.hosts?.get(id) as object);
  heap.hosts?.delete(id);
}

/** Makes the writer's heap the owner of a value, and writes its id to `slot`. */
export function storeHost(writer: Writer, slot: number, value: unknown): void {
  const { memory, target, context: { heap } } = writer;
  const hosts = heap.hosts ??= new Map();
  do lastId = lastId % LARGEST_ID + 1; while (hosts.has(lastId));
  hosts.set(lastId, value);
  if (Object(value) === value) holders.set(value as object, heap);
  setWord(memory.view, slot, pointerSize(target), lastId);
  const loan = lent.get(value)?.at(-1);
  if (loan !== undefined) recallHost(loan);
}

export function hostAt(heap: Region, id: number): unknown {
  heap.view;
  if (heap.hosts?.has(id)) return heap.hosts.get(id);
  throw invalid("a host value", `this allocator holds none with the id ${id}`);
}

/** The first method by which a value offers to be closed. */
export function closerOf(value: unknown): (() => unknown) | undefined {
  if (Object(value) !== value) return undefined;
  const host = value as Record<PropertyKey, unknown>;
  const close = host[Symbol.dispose] ?? host[Symbol.asyncDispose] ?? otherCloserOf(host);
  return typeof close === "function" ? close as () => unknown : undefined;
}

function otherCloserOf(host: Record<string, unknown>): unknown {
  if (typeof host.next === "function") return host.return;
  // A locked stream is its reader's or writer's to close.
  return host.locked === false ? host.cancel ?? host.close : undefined;
}

export function disposeHost(value: unknown): void {
  const result = closerOf(value)?.call(value);
  // Rust's `Drop` cannot wait or fail, so an asynchronous close is started and left to finish.
  if (result instanceof Promise) result.catch(() => {});
}

import type { Codec } from "../../codec/codec.ts";
import type { Kind } from "../../codec/kind.ts";
import { checkIndex, describe } from "../../codec/messages.ts";
import type { Lease, LeasedPlace } from "../../codec/place.ts";
import { assign } from "../../engine/assign.ts";
import { viewerOf } from "../../engine/read.ts";
import { mayGenerate } from "../../fast/code.ts";
import { epochViewer, hasEpochs } from "../../fast/record_view.ts";
import { isLength } from "../../layout/layout.ts";
import type { Target } from "../../layout/target.ts";
import { beneath, ElementLease } from "../leases.ts";

/** Elements that lie side by side. A slice view, a `Vec` and an `EvolveSlice` each show one. */
export interface Run {
  readonly lease: Lease;
  readonly element: Codec;
  readonly address: number;
  readonly length: number;
}

/** The kind of an array or a slice, as far as its view needs to know. */
export interface Sequence extends Kind {
  readonly element: Codec;
  readonly meta: number;
  /** The codec of a slice of `length` such elements. */
  range(target: Target, length: number): Codec;
}

/** What a class for one element type overrides, and falls back on. */
export interface Elements {
  at(index: number): unknown;
  set(index: number, value: never): void;
}

export function runOf({ lease, codec, address }: LeasedPlace): Run {
  const { element, meta: length } = codec.kind as Sequence;
  return { lease, element, address, length };
}

/** Whether a view of one could show another. A number is read at once, and size 0 shows nothing. */
export function isTracked({ kind, size }: Codec): boolean {
  return kind.viewer !== undefined && size > 0;
}

/** Makes the views of a run's elements. It does not check the index. */
export function elementViewer({ lease, element, address }: Run): (index: number) => unknown {
  const viewer = viewerOf(element);
  const { size } = element;
  if (!isTracked(element)) return (index) => viewer(lease, address + index * size);
  const outer = beneath(lease);
  if (mayGenerate() && hasEpochs(outer, element)) {
    const [make, epoch] = [epochViewer(element), outer.startEpochs()];
    return (index) => make(epoch, address + index * size);
  }
  return (index) => {
    const at = address + index * size;
    return viewer(new ElementLease(outer, at, size), at);
  };
}

export function elementAt(run: Run, index: number): unknown {
  run.lease.view;
  checkIndex(index, run.length);
  return elementViewer(run)(index);
}

export function subarray({ lease, codec, address }: LeasedPlace, start: number, end: number) {
  const kind = codec.kind as Sequence;
  lease.open();
  checkRange(start, end, kind.meta);
  const range = kind.range(lease.cell.allocator.target, end - start + 0);
  return viewerOf(range)(lease, address + start * kind.element.size);
}

/** `whole` names the elements in a message. */
export function setElement(run: Run, whole: { name: string }, index: number, value: unknown): void {
  const { lease, element, address, length } = run;
  lease.open();
  checkIndex(index, length);
  const path = { parent: { key: whole }, key: index };
  assign(lease, element, address + index * element.size, value, path);
}

function checkRange(start: number, end: number, length: number): void {
  if (isLength(start) && isLength(end) && start <= end && end <= length) return;
  const Failure = typeof start === "number" && typeof end === "number" ? RangeError : TypeError;
  throw new Failure(
    `Cannot use the range from ${describe(start)} to ${describe(end)}: the length is ${length}`,
  );
}

/** It reads the length at each step, as an array's iterator does. */
export function* iterate<V>(
  elements: { readonly length: number; at(index: number): V },
): Generator<V, undefined> {
  for (let index = 0; index < elements.length; index++) yield elements.at(index);
}

/** Without a setter, code that is not in strict mode would get no error. */
export function refuseLength(): never {
  throw new TypeError(
    "Cannot assign the length of elements in memory. Shorten a Vec with truncate()",
  );
}

// An array's methods of these names take more arguments. In plain JavaScript, ignoring those would
// lose records with no error.
const REMEDIES = {
  "push()": "it adds one element. For several, call extend()",
  "tryPush()": "it adds one element. For several, call tryReserve() and extend()",
  "insert()": "it adds one element. For several, call it for each",
  "remove()": "it removes one element. For several, call retain() or truncate()",
  "fill()": "it takes no range. Call subarray(start, end).fill(value)",
};

export function refuseSurplus(call: keyof typeof REMEDIES): never {
  throw new TypeError(`Cannot call ${call} with more arguments: ${REMEDIES[call]}`);
}

import type { Codec } from "../../codec/codec.ts";
import type { Kind } from "../../codec/kind.ts";
import { checkIndex } from "../../codec/messages.ts";
import type { Lease, LeasedPlace } from "../../codec/place.ts";
import { viewerOf } from "../../engine/read.ts";
import { mayGenerate } from "../../fast/code.ts";
import { epochViewer, hasEpochs } from "../../fast/record_view.ts";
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

import type { Codec } from "../../codec/codec.ts";
import { checkIndex, describe } from "../../codec/messages.ts";
import type { Lease } from "../../codec/place.ts";
import { assign } from "../../engine/assign.ts";
import { viewerOf } from "../../engine/read.ts";
import { isLength } from "../../layout/layout.ts";
import { beneath, leaseClassOf } from "./element_lease.ts";

/** Elements that lie side by side. A slice view, a `Vec` and an `EvolveSlice` each show one. */
export interface Run {
  readonly lease: Lease;
  readonly element: Codec;
  readonly address: number;
  readonly length: number;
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
  const [ElementLease, outer] = [leaseClassOf(element), beneath(lease)];
  return (index) => {
    const at = address + index * size;
    return viewer(new ElementLease(outer, at, size), at);
  };
}

export function elementAt(run: Run, index: number): unknown {
  const { lease, element, length } = run;
  lease.view;
  checkIndex(index, length);
  const at = run.address + index * element.size;
  return viewerOf(element)(
    isTracked(element) ? new (leaseClassOf(element))(beneath(lease), at, element.size) : lease,
    at,
  );
}

/** `whole` names the elements in a message. */
export function setElement(run: Run, whole: { name: string }, index: number, value: unknown): void {
  const { lease, element, address, length } = run;
  lease.open();
  checkIndex(index, length);
  const path = { parent: { key: whole }, key: index };
  assign(lease, element, address + index * element.size, value, path);
}

export function checkRange(start: number, end: number, length: number): void {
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
  throw new TypeError("Cannot assign the length of elements in memory");
}

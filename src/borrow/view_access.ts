import { describe } from "../codec/messages.ts";
import { type LeasedPlace, placeOf } from "../codec/place.ts";
import type { Plain } from "../codec/type.ts";
import { isOneMemory } from "../engine/addresses.ts";
import { checkPlain, readUnchecked } from "../engine/bytes.ts";
import { Owner, wholeOf } from "../engine/owner.ts";
import { regionOf } from "../memory/memory.ts";
import { NoAllocator } from "../memory/no_allocator.ts";
import { cellOf } from "../ownership/handle.ts";
import type { SliceView } from "../views/slice_view.ts";
import { windowOn } from "../views/typed_array.ts";
import { openPlace, partAt } from "../views/view.ts";
import { leasedPlaceOf } from "./lend.ts";

/**
 * The plain copy of what `V` shows.
 * @internal
 */
export type Copied<V> = V extends { readonly "~type": infer T } ? Plain<T>
  : V extends SliceView<infer T> ? Plain<T>[]
  : "~fields" extends keyof V
    ? V extends { readonly "~fields"?: infer F }
      ? { [K in Exclude<keyof V, "~fields">]: K extends keyof F ? Plain<F[K]> : V[K] }
    : never
  : V;

/**
 * A handle whose value has the fields `F`.
 * @internal
 */
export type HandleTo<F> = {
  readonly "~type": unknown;
  readonly value: { readonly "~fields"?: F };
};

/**
 * A plain copy of what a view, a box or a `Ref` shows. A number, a string and null are their own.
 *
 * @example
 * ```ts
 * import { Box, read, t } from "@evolvebox/core";
 * import assert from "node:assert/strict";
 *
 * using rows = Box.new(t.slice(t.struct({ id: t.u32 })), [{ id: 7 }]);
 * const row = read(rows.value.at(0));
 * rows.drop();
 * assert.deepEqual(row, { id: 7 });
 * ```
 */
export function read<V>(view: V): Copied<V> {
  if (view instanceof Owner) return view.read() as Copied<V>;
  const place = placeOf(view);
  return (place === undefined ? view : readUnchecked(openPlace(place))) as Copied<V>;
}

function checkFound(call: string, value: unknown, place: LeasedPlace | undefined): LeasedPlace {
  if (place !== undefined) return place;
  throw new TypeError(`Cannot call ${call}: expected a box or a view, got ${describe(value)}`);
}

/** Where a handle's or a view's value lies, or one of its parts. It must still have an address. */
export function placeGiven(call: string, value: unknown, key?: string | number): LeasedPlace {
  const whole = checkFound(call, value, leasedPlaceOf(value));
  const memory = whole.lease.open();
  const place = key === undefined ? whole : innerPart(call, whole, key);
  const { allocator } = place.lease.cell;
  if (allocator instanceof NoAllocator || isOneMemory(memory, regionOf(allocator))) return place;
  throw new TypeError(
    `Cannot call ${call}: this value has been moved out of its box. Box.pin() keeps a ` +
      "value at its address until its destructor has run",
  );
}

function innerPart(call: string, { lease, codec, address }: LeasedPlace, key: string | number) {
  while (codec.kind.inner !== undefined && codec.type.recipe.form !== "option") {
    codec = codec.kind.inner;
  }
  const part = partAt(call, { lease, codec, address }, key);
  if (part.codec.kind.copyBits === undefined) return part;
  throw new TypeError(`Cannot call ${call}: ${describe(key)} is a bitfield, which has no address`);
}

/**
 * C's `&value`, `&value.field` or `&value[index]`: an address in the memory where the value lies.
 * Under `Ref.over`, it counts from the start of the bytes.
 *
 * @example
 * ```ts
 * import { addressOf, Box, t } from "@evolvebox/core";
 * import assert from "node:assert/strict";
 *
 * using size = Box.new(t.struct({ width: t.u16, height: t.u16 }), { width: 4, height: 3 });
 * assert.equal(addressOf(size.value, "height"), size.address + 2);
 * ```
 */
export function addressOf<F>(view: { readonly "~fields"?: F }, field: keyof F & string): number;
/** The address of a field of a handle's value. */
export function addressOf<F>(handle: HandleTo<F>, field: keyof F & string): number;
/** The address of a handle's or a view's value, or of one of its elements. */
export function addressOf(value: object, index?: number): number;
export function addressOf(value: object, key?: string | number): number {
  return placeGiven("addressOf()", value, key).address;
}

/**
 * The bytes of plain data, with no copy, and with its padding as it lies. Nothing checks them: they
 * must not outlive the value, and they become empty when its memory grows.
 *
 * @example
 * ```ts
 * import { Box, bytesOf, t } from "@evolvebox/core";
 * import assert from "node:assert/strict";
 *
 * using port = Box.new(t.u16, 0);
 * bytesOf(port).set([0x90, 0x1f]);
 * assert.equal(port.value, 8080);
 * ```
 */
export function bytesOf(value: object): Uint8Array<ArrayBuffer> {
  const call = "bytesOf()";
  const found = value instanceof Owner ? wholeOf(cellOf(value)) : placeOf(value);
  const place = checkFound(call, value, found);
  checkPlain(call, place.codec);
  return windowOn(place);
}

import { type Descriptor, sameType } from "../codec/descriptor.ts";
import type { Writer } from "../codec/kind.ts";
import { type Path, writeError } from "../codec/messages.ts";
import { type LeasedPlace, placeOf } from "../codec/place.ts";
import { foreignAddressError, isOneMemory, sharesAddresses } from "../engine/addresses.ts";
import { wholeOf } from "../engine/owner.ts";
import { regionOf } from "../memory/memory.ts";
import { NoAllocator } from "../memory/no_allocator.ts";
import { cellOf, Handle } from "../ownership/handle.ts";
import { Ref } from "./ref.ts";

/** Where a handle's or a view's value lies, if it is either. */
export function leasedPlaceOf(value: unknown): LeasedPlace | undefined {
  if (!(value instanceof Handle)) return placeOf(value);
  return wholeOf(value instanceof Ref ? value["~unmeasured"] : cellOf(value));
}

/** As in C, elements pass for a pointer to the first of them, and text for one to its bytes. */
function startsWith(type: Descriptor, referent: Descriptor): boolean {
  if (sameType(type, referent)) return true;
  const { form } = type.resolved.recipe;
  const isBytes = referent.resolved.recipe.form === "scalar" && /^[ui]8$/.test(referent.name);
  if (form === "str" || form === "cstr") return isBytes;
  if (form === "chars") return isBytes || referent.recipe.form === "cstr";
  return ["array", "slice", "resource"].includes(form) &&
    startsWith(type.children[0], referent);
}

/** The address that a handle or a view lends to a `t.ref`. Undefined for any other value. */
export function lentAddress(
  writer: Writer,
  referent: Descriptor,
  value: unknown,
  path: Path,
): number | undefined {
  const place = leasedPlaceOf(value);
  if (place === undefined) return undefined;
  const { lease, codec, address } = place;
  const { context, mode } = writer;
  // A value that is only being built to be dropped lies in a heap of its own.
  if (mode === "unwrap") return address;
  lease.open();
  if (!startsWith(codec.type, referent)) {
    const trouble = `it points to ${referent.name}, and this is ${codec.name}`;
    throw writeError(path, TypeError, `${trouble}. To cast it, assign its address instead`);
  }
  const [from, to] = [lease.cell.allocator, context.allocator];
  // Borrowed bytes have no address of their own, but a pointer read from them has one.
  const isReachable = from instanceof NoAllocator
    ? lease.open() === regionOf(from) && sharesAddresses(from, to)
    : !(to instanceof NoAllocator) && isOneMemory(lease.open(), context.heap);
  if (isReachable) return address;
  throw foreignAddressError(path);
}

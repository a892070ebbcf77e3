import { Ref } from "../borrow/ref.ts";
import { type HandleTo, placeGiven } from "../borrow/view_access.ts";
import { Box } from "../box/box.ts";
import { checkAllocator } from "../box/make.ts";
import { placeAt, type Raw } from "../box/raw.ts";
import { UninitBox, UninitSlice } from "../box/uninit.ts";
import { type Descriptor, descriptorOf } from "../codec/descriptor.ts";
import { describe } from "../codec/messages.ts";
import type { SizedType, Type } from "../codec/type.ts";
import { toAddress } from "../memory/address.ts";
import type { Allocator } from "../memory/allocator.ts";
import { type Region, regionOf } from "../memory/memory.ts";
import { Cell } from "../ownership/cell.ts";
import { cellOf, type Handle } from "../ownership/handle.ts";
import type { SliceType } from "../types/array.ts";
import { isNumeric } from "../types/shared/primitives.ts";
import type { TextType } from "../types/text.ts";
import { pointerAt, withFfi } from "./access.ts";
import { pointerValue } from "./libraries.ts";
import { NativeAllocator } from "./native_allocator.ts";
import { isNative } from "./native_memory.ts";

/**
 * A box as native code takes it: a pointer, with the length of a slice or the size in bytes of a
 * string (a C string's NUL included).
 */
export type NativeRaw<T> = T extends SizedType ? Deno.PointerValue
  : { readonly pointer: Deno.PointerValue; readonly length: number };

/**
 * What stands for a `T` on its way in. A length may be a bigint, and a C string needs none.
 * @internal
 */
export type NativeSource<T> =
  | NativeRaw<T>
  | (T extends SizedType ? never : { readonly pointer: Deno.PointerValue; readonly length: bigint })
  | (T extends TextType<"CStr"> ? Deno.PointerValue : never);

/**
 * As `NativeSource`, with an address for the pointer.
 * @internal
 */
export type AddressSource<T> = T extends SizedType ? number | bigint
  :
    | { readonly pointer: number | bigint; readonly length: number | bigint }
    | (T extends TextType<"CStr"> ? number | bigint : never);

const REF_AT = "refAt()";

function checkNative(call: string, region: Region): void {
  if (isNative(region)) return;
  const otherwise = call === REF_AT
    ? ", or call Ref.at()"
    : " in Deno, koffi.address(buffer) in Node, or ptr(buffer) in Bun";
  throw new TypeError(
    `Cannot call ${call}: this is not native memory, so its addresses are not pointers. ` +
      `Use a NativeAllocator${otherwise}`,
  );
}

function checkNotErased(call: string, type: Descriptor): void {
  if (type.recipe.form !== "any") return;
  throw new TypeError(`Cannot call ${call} for a dyn Any: only JavaScript knows its type`);
}

/**
 * Lends a value to native code: a box of any kind, a `Ref`, a view, or a view's field or element.
 * The box still owns it, and the pointer dangles once the value is dropped or moved.
 *
 * @example
 * ```ts
 * import { Box, t } from "@evolvebox/core";
 * import { NativeAllocator, pointerOf } from "@evolvebox/core/ffi";
 * import assert from "node:assert/strict";
 *
 * using allocator = new NativeAllocator();
 * const Packet = t.struct({ id: t.u32, body: t.array(t.u8, 2) });
 * using packet = Box.new(Packet, { id: 1, body: [8, 9] }, allocator);
 * assert.equal(new Deno.UnsafePointerView(pointerOf(packet.value.body)).getUint8(1), 9);
 * ```
 */
export function pointerOf<F>(
  view: { readonly "~fields"?: F },
  field: keyof F & string,
): Deno.PointerObject;
/** Lends a field of a handle's value. */
export function pointerOf<F>(handle: HandleTo<F>, field: keyof F & string): Deno.PointerObject;
/** Lends a handle's or a view's value. */
export function pointerOf(value: Handle | object): Deno.PointerObject;
/** Passes on what a `t.ptr` or a `t.ref` field holds. Null and the address 0 give null. */
export function pointerOf(value: object | number | bigint | null): Deno.PointerValue;
/** Lends one element. */
export function pointerOf(value: Handle | object, index?: number): Deno.PointerObject;
export function pointerOf(
  value: unknown,
  key?: string | number,
  list?: unknown,
): Deno.PointerValue {
  const call = "pointerOf()";
  // `boxes.map(pointerOf)` passes each box's index in the list, and then the list.
  const field = list === undefined ? key : undefined;
  if (field === undefined && (value === null || isNumeric(value))) {
    return withFfi(`call ${call}`, () => pointerAt(nativeAddress(call, value)));
  }
  const { lease, address } = placeGiven(call, value, field);
  checkNative(call, lease.open());
  return pointerAt(address);
}

function nativeAddress(call: string, value: number | bigint | null): number {
  const address = toAddress(value, "native64");
  if (address !== undefined) return address;
  throw new RangeError(`Cannot call ${call}: ${describe(value)} is no address`);
}

/**
 * Gives a box away to native code, as `intoRaw` does. Rust takes it with `Box::from_raw`.
 *
 * @example
 * ```ts
 * import { Box, t } from "@evolvebox/core";
 * import { fromPointer, intoPointer, NativeAllocator } from "@evolvebox/core/ffi";
 * import assert from "node:assert/strict";
 *
 * using allocator = new NativeAllocator();
 * const raw = intoPointer(Box.new(t.slice(t.u16), [1, 2, 3], allocator));
 * assert.equal(raw.length, 3);
 * fromPointer(t.slice(t.u16), raw, allocator).drop();
 * ```
 */
export function intoPointer<T>(box: Box<T> | UninitBox<T>): NativeRaw<T>;
/** Gives away a slice that is not yet written, for native code to fill. */
export function intoPointer<T>(box: UninitSlice<T>): NativeRaw<SliceType<T>>;
export function intoPointer(box: unknown): unknown {
  if (!(box instanceof Box || box instanceof UninitBox || box instanceof UninitSlice)) {
    throw new TypeError(`Cannot call intoPointer(): expected a Box, got ${describe(box)}`);
  }
  const cell = cellOf(box);
  checkNative("intoPointer()", cell.claim("intoPointer()"));
  checkNotErased("intoPointer()", cell.codec.type);
  const pointer = pointerAt(cell.address);
  const raw = box.intoRaw() as number | { length: number };
  return typeof raw === "number" ? pointer : { pointer, length: raw.length };
}

/**
 * Takes ownership of what native code gave up, as `Box.fromRaw` does. The block must have come from
 * `allocator`'s functions. A C string needs no length.
 *
 * @example
 * ```ts
 * import { Box, t } from "@evolvebox/core";
 * import { fromPointer, intoPointer, NativeAllocator } from "@evolvebox/core/ffi";
 * import assert from "node:assert/strict";
 *
 * using allocator = new NativeAllocator();
 * const { pointer } = intoPointer(Box.new(t.cstr, "hello", allocator));
 * using text = fromPointer(t.cstr, pointer, allocator);
 * assert.equal(text.value, "hello");
 * ```
 */
export function fromPointer<T extends SizedType>(
  type: T,
  raw: Deno.PointerValue,
  allocator: Allocator,
): Box<T>;
/** Takes ownership of a slice or a string. */
export function fromPointer<T extends Type>(
  type: T,
  raw: NativeSource<T>,
  allocator: Allocator,
): Box<T>;
export function fromPointer(type: Type, raw: unknown, allocator: Allocator): Box<unknown> {
  return Box.fromRaw(type, rawOf("fromPointer()", type, raw, allocator), allocator);
}

let cAllocator: NativeAllocator | undefined;

/**
 * Looks at what native code lends, as `Ref.at` does: a result that it keeps, or a callback's
 * argument, as a pointer or as an address. Nothing is freed.
 * `allocator` serves `clone()`, and is by default the C library's.
 *
 * @example
 * ```ts
 * import { t } from "@evolvebox/core";
 * import { refAt } from "@evolvebox/core/ffi";
 * import assert from "node:assert/strict";
 *
 * const text = new TextEncoder().encode("hello\0");
 * using name = refAt(t.cstr, Deno.UnsafePointer.of(text));
 * assert.equal(name.value, "hello");
 * ```
 */
export function refAt<T extends SizedType>(
  type: T,
  pointer: Deno.PointerValue | number | bigint,
  allocator?: Allocator,
): Ref<T>;
/** Looks at a slice or a string. */
export function refAt<T extends Type>(
  type: T,
  pointer: NativeSource<T> | AddressSource<T>,
  allocator?: Allocator,
): Ref<T>;
export function refAt(
  type: Type,
  pointer: unknown,
  allocator: Allocator = cAllocator ??= new NativeAllocator(),
): Ref<unknown> {
  const call = REF_AT;
  if ("address" in Object(pointer)) {
    throw new TypeError(
      `Cannot call ${call}: expected a pointer, an address or { pointer, length }. ` +
        "Ref.at() takes { address, length }, and pointerOf() takes a box or a Ref",
    );
  }
  const raw = rawOf(call, type, pointer, allocator);
  return new Ref(Cell.lending(placeAt(call, descriptorOf(type, call), raw, allocator)));
}

/** Turns pointers into the numbers that `Box.fromRaw` takes. */
function rawOf(call: string, type: Type, raw: unknown, allocator: Allocator): Raw<Type> {
  const descriptor = descriptorOf(type, call);
  checkNotErased(call, descriptor);
  checkNative(call, regionOf(checkAllocator(call, allocator)));
  const isWide = "pointer" in Object(raw);
  if (isWide ? descriptor.sized : !descriptor.sized && descriptor.recipe.form !== "cstr") {
    const wanted = isWide ? "a pointer alone" : "{ pointer, length }";
    throw new TypeError(`Cannot call ${call}: ${descriptor.name} needs ${wanted}`);
  }
  const { pointer, length } = isWide ? Object(raw) : { pointer: raw, length: undefined };
  const address = call === REF_AT && isNumeric(pointer)
    ? nativeAddress(call, pointer)
    : Number(pointerValue(pointer, `this in ${call}`));
  const count = typeof length === "bigint" ? Number(length) : length;
  return (isWide ? { address, length: count } : address) as Raw<Type>;
}

import type { Viewer } from "../codec/codec.ts";
import { type Descriptor, descriptorOf, interned } from "../codec/descriptor.ts";
import { CHECKED, type Kind, type Reader, type Writer } from "../codec/kind.ts";
import { describe, invalid, type Path, writeError, wrongType } from "../codec/messages.ts";
import { type ShapeDetails, shapeOf } from "../codec/shape.ts";
import type { Forms, SizedType, Type } from "../codec/type.ts";
import { type Code, quote } from "../fast/code.ts";
import { pointerSize, type Target } from "../layout/target.ts";
import { TO_NATIVE_CODE, toAddress } from "../memory/address.ts";
import { type MemoryView, type Region, regionOf } from "../memory/memory.ts";
import { getWord, setWord } from "../memory/word.ts";
import { Cell } from "../ownership/cell.ts";
import { pointerTrouble } from "../types/shared/primitives.ts";
import type { TextType } from "../types/text.ts";
import { lentAddress } from "./lend.ts";
import { Ref } from "./ref.ts";

/** The type of `t.ref`. */
export interface RefType<T> extends SizedType {
  /** For the type checker only. */
  readonly "~referent": T;
  /** For the type checker only. */
  readonly "~forms": Forms<
    number | bigint | object | null,
    number | null,
    Ref<T extends { readonly "~lazy": () => infer R } ? R : T> | null
  >;
}

/** One word that owns nothing. Only a view follows it, and only once the `Ref` is used. */
class RefKind implements Kind {
  readonly size: number;
  readonly align: number;
  readonly traits = CHECKED;
  readonly weight = 1;
  readonly #referent: Descriptor;
  readonly #target: Target;

  constructor(referent: Descriptor, target: Target) {
    this.size = this.align = pointerSize(target);
    this.#referent = referent;
    this.#target = target;
  }

  write(writer: Writer, offset: number, value: unknown, path: Path): void {
    const address = lentAddress(writer, this.#referent, value, path) ??
      toAddress(value, this.#target);
    if (address !== undefined) return setWord(writer.memory.view, offset, this.size, address);
    if (typeof value !== "number" && typeof value !== "bigint") {
      const isData = typeof value === "string" || typeof value === "object";
      const inBox = "A t.ref owns nothing, so put the value in a box first, if only this library " +
        `follows the pointer. ${TO_NATIVE_CODE}`;
      const advice = pointerTrouble(value, this.#target) ?? (isData ? inBox : undefined);
      throw wrongType(path, "a box, a view, a Ref, an address or null", value, advice);
    }
    throw writeError(path, RangeError, `${describe(value)} is no address on ${this.#target}`);
  }

  read(_reader: Reader, memory: Region, address: number): number | null {
    return this.addressIn(memory.view, address);
  }

  blank(): null {
    return null;
  }

  shape(): ShapeDetails {
    const referent = this.#referent;
    const shape = () => shapeOf(referent.codec(this.#target));
    return { form: "ref", pointee: referent.sized ? { form: "value", shape } : { form: "cstr" } };
  }

  viewer(): Viewer {
    return (lease, slot) => {
      const address = this.addressIn(lease.view, slot);
      if (address === null) return null;
      const { allocator } = lease.cell;
      const heap = regionOf(allocator);
      const referent = this.#referent;
      const codec = referent.sized
        ? referent.codec(this.#target)
        : referent.concrete(this.#target, 1);
      return new Ref(Cell.lending({ allocator, heap, memory: heap, address, codec }));
    };
  }

  key(memory: Region, address: number): number {
    return getWord(memory.view, address, this.size);
  }

  check(memory: Region, address: number): void {
    this.addressIn(memory.view, address);
  }

  emitRead(code: Code, at: number): string {
    return `${code.constant(this)}.addressIn(d, a + ${at})`;
  }

  emitWrite(code: Code, value: string, at: number): string {
    const address = code.local(
      `typeof ${value} === "number" || ${value} === null ? ` +
        `${code.constant(toAddress)}(${value}, ${quote(this.#target)}) : undefined`,
    );
    code.require(`${address} !== undefined`);
    return `${code.constant(setWord)}(d, a + ${at}, ${this.size}, ${address});`;
  }

  addressIn(view: MemoryView, slot: number): number | null {
    const address = getWord(view, slot, this.size);
    if (address <= Number.MAX_SAFE_INTEGER) return address || null;
    const exact = view.getBigUint64(slot, true).toString(16);
    throw invalid("a t.ref", `0x${exact} is too large for a number. Describe it as u64`);
  }
}

const refTo = /* @__PURE__ */ interned((referent) => ({
  form: "ref",
  indirect: true,
  name: () => `*mut ${referent.name}`,
  kind: (target) => new RefKind(referent, target),
}));

/**
 * C's `T *`, or `char *` for `t.cstr`: one word that owns nothing and may be null. A box, a view or
 * a `Ref` is lent to it, and an address or null also goes in. Through a view it is a `Ref` or null,
 * and a copy has the address or null.
 *
 * @example
 * ```ts
 * import { Box, t } from "@evolvebox/core";
 * import assert from "node:assert/strict";
 *
 * using samples = Box.new(t.slice(t.i16), [3, 1, 4]);
 * const Span = t.struct({ first: t.ref(t.i16), count: t.usize });
 * using span = Box.new(Span, { first: samples, count: 2 });
 * assert.deepEqual(span.value.first?.asSlice(span.value.count).read(), [3, 1]);
 * ```
 */
export function ref<T extends SizedType | TextType<"CStr">>(type: T): RefType<T> {
  const referent = descriptorOf(type, "t.ref");
  if (referent.sized || referent.recipe.form === "cstr") {
    return refTo(referent) as Type as RefType<T>;
  }
  throw new TypeError(
    `Cannot use ${referent.name} in t.ref: one word has no length. Point to the first element, ` +
      "keep the count in a field of its own, and call asSlice()",
  );
}

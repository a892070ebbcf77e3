import { type Descriptor, descriptorOf, interned } from "../codec/descriptor.ts";
import { CHECKED, type Kind } from "../codec/kind.ts";
import { describe, invalid, type Path, writeError, wrongType } from "../codec/messages.ts";
import { shapeOf } from "../codec/shape.ts";
import type { Forms, SizedType, Type } from "../codec/type.ts";
import { quote } from "../fast/code.ts";
import { pointerSize, type Target } from "../layout/target.ts";
import { TO_NATIVE_CODE, toAddress } from "../memory/address.ts";
import { type MemoryView, regionOf } from "../memory/memory.ts";
import { getWord, setWord } from "../memory/word.ts";
import { Cell } from "../ownership/cell.ts";
import { isNumeric, pointerTrouble } from "../types/shared/primitives.ts";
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

function noAddress(value: unknown, target: Target, path: Path): Error {
  if (isNumeric(value)) {
    return writeError(path, RangeError, `${describe(value)} is no address on ${target}`);
  }
  const isData = typeof value === "string" || typeof value === "object";
  const inBox = "A t.ref owns nothing, so put the value in a box first, if only this library " +
    `follows the pointer. ${TO_NATIVE_CODE}`;
  const advice = pointerTrouble(value, target) ?? (isData ? inBox : undefined);
  return wrongType(path, "a box, a view, a Ref, an address or null", value, advice);
}

function addressIn(view: MemoryView, slot: number, size: number): number | null {
  const address = getWord(view, slot, size);
  if (address <= Number.MAX_SAFE_INTEGER) return address || null;
  const exact = view.getBigUint64(slot, true).toString(16);
  throw invalid("a t.ref", `0x${exact} is too large for a number. Describe it as u64`);
}

/** One word that owns nothing. Only a view follows it, and only once the `Ref` is used. */
function refKind(referent: Descriptor, target: Target): Kind {
  const size = pointerSize(target);
  return {
    size,
    align: size,
    traits: CHECKED,
    weight: 1,
    write(writer, offset, value, path) {
      const address = lentAddress(writer, referent, value, path) ?? toAddress(value, target);
      if (address === undefined) throw noAddress(value, target, path);
      setWord(writer.memory.view, offset, size, address);
    },
    read: (_reader, memory, slot) => addressIn(memory.view, slot, size),
    blank: () => null,
    shape() {
      const shape = () => shapeOf(referent.codec(target));
      return { form: "ref", pointee: referent.sized ? { form: "value", shape } : { form: "cstr" } };
    },
    viewer: () => (lease, slot) => {
      const address = addressIn(lease.view, slot, size);
      if (address === null) return null;
      const { allocator } = lease.cell;
      const heap = regionOf(allocator);
      const codec = referent.sized ? referent.codec(target) : referent.concrete(target, 1);
      return new Ref(Cell.lending({ allocator, heap, memory: heap, address, codec }));
    },
    key: (memory, slot) => getWord(memory.view, slot, size),
    check: (memory, slot) => addressIn(memory.view, slot, size),
    emitRead: (code, at) => `${code.constant(addressIn)}(d, a + ${at}, ${size})`,
    emitWrite(code, value, at) {
      const isOrdinary = `typeof ${value} === "number" || ${value} === null`;
      const converted = `${code.constant(toAddress)}(${value}, ${quote(target)})`;
      const address = code.local(`${isOrdinary} ? ${converted} : undefined`);
      code.require(`${address} !== undefined`);
      return `${code.constant(setWord)}(d, a + ${at}, ${size}, ${address});`;
    },
  };
}

const refTo = /* @__PURE__ */ interned((referent) => ({
  form: "ref",
  indirect: true,
  name: () => `*mut ${referent.name}`,
  kind: (target) => refKind(referent, target),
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

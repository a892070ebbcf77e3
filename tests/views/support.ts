// What the properties of views, of borrowing and of evolving share.
import assert from "node:assert/strict";
import fc from "fast-check";
import { Box, EvolveSlice, Heap, Ref, stages, t } from "../../mod.ts";
import { assertMentions, assertWellWorded, thrownBy } from "../support/wording.ts";

/** The digit keeps it from being any member's name. */
export const fieldName = fc.stringMatching(/^[a-z]{1,4}[0-9]$/);
export const typeName = fc.stringMatching(/^[A-Z][a-z]{1,5}[0-9]$/);
export const distinct = (names, count) =>
  fc.uniqueArray(names, { minLength: count, maxLength: count });
export const oneOf = (...choices) => fc.noBias(fc.constantFrom(...choices));
export const times = (length, make) => Array.from({ length }, (_, index) => make(index));

/** Checks that `action` throws exactly that class, in words that hold the mentions in order. */
export function refuses(action, Class, ...mentions) {
  const error = thrownBy(action);
  assert.equal(error.name, Class.name, error.stack);
  assertMentions(error.message, ...mentions);
  assertWellWorded(error);
  return error;
}

const boxed = (T, values, allocator) => Box.new(t.slice(T), values, allocator);

/** Each way to come by a `SliceView`. It gives that, and the handle whose end kills it. */
export const SLICES = {
  "a boxed slice"(T, values, allocator) {
    const owner = boxed(T, values, allocator);
    return [owner.value, owner];
  },
  "an array field"(T, values, allocator) {
    const Holder = t.struct({ before: t.u8, all: t.array(T, values.length) });
    const owner = Box.new(Holder, { before: 0, all: values }, allocator);
    return [owner.value.all, owner];
  },
  "a subarray"(T, values, allocator) {
    const owner = boxed(T, [...values, ...values], allocator);
    return [owner.value.subarray(values.length), owner];
  },
  "a Ref"(T, values, allocator) {
    const box = boxed(T, values, allocator);
    const owner = Ref.at(
      t.slice(T),
      { address: box.address, length: values.length },
      box.allocator,
    );
    return [owner.value, owner];
  },
  "a Vec"(T, values, allocator) {
    const owner = boxed(T, values, allocator).intoVec();
    return [owner, owner];
  },
  "a view of a Vec"(T, values, allocator) {
    const owner = boxed(T, values, allocator).intoVec();
    return [owner.value, owner];
  },
  "an EvolveSlice"(T, values, allocator) {
    const owner = EvolveSlice.new(stages(T), values, allocator);
    return [owner, owner];
  },
};

/** A heap whose addresses all lie `base` higher, so that high ones cost no memory. */
export function raisedHeap(base) {
  const heap = new Heap();
  const view = {
    get byteLength() {
      return base + heap.memory.view.byteLength;
    },
  };
  for (const name of Object.getOwnPropertyNames(DataView.prototype)) {
    if (!/^[gs]et/.test(name)) continue;
    view[name] = (address, ...rest) => heap.memory.view[name](address - base, ...rest);
  }
  return {
    target: "native64",
    memory: { view, bytes: (address, length) => heap.memory.bytes(address - base, length) },
    allocate: (size, align) => heap.allocate(size, align) + base,
    deallocate: (address, size, align) => heap.deallocate(address - base, size, align),
  };
}

/** Generated code has a faster form for blocks below 2^30. These start below, across or above it. */
export const heapBase = fc.noBias(fc.oneof(
  fc.constant(0),
  fc.nat(12).map((step) => 2 ** 30 - 16 * step),
  fc.constantFrom(2 ** 31 - 64, 2 ** 32 - 64, 2 ** 40),
));
export const heapAt = (base) => base === 0 ? new Heap() : raisedHeap(base);

/** Runs `action` while `owner[name]` is `standIn`. */
export function replacing(owner, name, standIn, action) {
  const original = Object.getOwnPropertyDescriptor(owner, name);
  Object.defineProperty(owner, name, { value: standIn, configurable: true });
  try {
    return action();
  } finally {
    Object.defineProperty(owner, name, original);
  }
}

/** How often `action` calls or constructs `owner[name]`. */
export function countCalls(owner, name, action) {
  let count = 0;
  const counted = (trap) => (...args) => (count++, Reflect[trap](...args));
  const traps = { apply: counted("apply"), construct: counted("construct") };
  replacing(owner, name, new Proxy(owner[name], traps), action);
  return count;
}

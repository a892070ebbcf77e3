import { Box, EvolveSlice, Heap, Ref, stages, t } from "../../mod.ts";

export const times = (length, make) => Array.from({ length }, (_, index) => make(index));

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

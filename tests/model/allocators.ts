/** An allocator whose view is no `DataView`, as a native one's is not. It starts at `base`. */
export function behindMethods(heap, base = 0, onLook = () => {}) {
  const view = {
    get byteLength() {
      return base + heap.memory.view.byteLength;
    },
  };
  for (const name of Object.getOwnPropertyNames(DataView.prototype)) {
    if (!/^[gs]et/.test(name)) continue;
    view[name] = (address, ...rest) => (onLook(), heap.memory.view[name](address - base, ...rest));
  }
  const bytes = (address, size) => (onLook(), heap.memory.bytes(address - base, size));
  return {
    target: heap.target,
    memory: { view, bytes },
    allocate: (size, align) => base + heap.allocate(size, align),
    deallocate: (address, size, align) => heap.deallocate(address - base, size, align),
  };
}

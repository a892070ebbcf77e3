import { fault } from "./fault.ts";

const MODELLED = [
  fault(
    "addressOf forgets a field's offset",
    "views/view.ts",
    "address + parts!.offset(index)",
    "address",
  ),
  fault(
    "Ref.over forgets where its bytes start",
    "borrow/borrowed_bytes.ts",
    "new DataView(buffer, byteOffset, byteLength)",
    "new DataView(buffer, 0, byteLength)",
  ),
  fault(
    "asSlice leaves out the last element",
    "borrow/ref.ts",
    "concrete(cell.allocator.target, count)",
    "concrete(cell.allocator.target, Math.max(count - 1, 0))",
  ),
  fault(
    "a typed array of i16 is unsigned",
    "views/typed_array.ts",
    "i16: Int16Array,",
    "i16: Uint16Array,",
  ),
];

const WINDOWS = [
  fault(
    "an outgrown buffer still takes writes",
    "memory/heap.ts",
    "if (region.isExposed)",
    "if (false)",
  ),
  fault(
    "an arena's window does not expose its parent",
    "memory/memory.ts",
    "this.#parent?.expose();",
    "",
  ),
];

const OTHER_MEMORY = [
  fault(
    "a clone takes a t.ref to another memory",
    "box/cloning.ts",
    "checkAddresses(original, into, { hooksRun: true });",
    "",
  ),
  fault(
    "a moved resource takes a t.ref to another memory",
    "engine/draft.ts",
    "if (!isBlock) checkAddresses",
    "if (false) checkAddresses",
  ),
  fault("a union hides a t.ref", "engine/addresses.ts", "kind.members ?? ", ""),
];

export default {
  "tests/borrow/other_memory_test.ts": OTHER_MEMORY,
  "tests/model/generated_test.ts": MODELLED,
  "tests/borrow/windows_test.ts": WINDOWS,
};

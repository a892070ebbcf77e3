// What a write does to the bytes that hold no data.
import assert from "node:assert/strict";
import fc from "fast-check";
import { Box, t } from "../../mod.ts";
import { dirtyAllocator } from "../records/stored_values.ts";
import { target } from "../model/samples.ts";
import { propertyOfEach } from "./checks.ts";

const Gappy = t.struct({ small: t.u8, large: t.u32 });
const Choice = t.enum({ A: {}, B: { large: t.u32 } }, { repr: "u8" });
const Either = t.union({ gappy: Gappy, choice: Choice });
const Row = t.struct({ gappy: Gappy, either: Either });

const WRITES = [(box, row) => box.value = row, (box, row) => box.replace(row)];

propertyOfEach("a write skips a struct's padding, and clears a union's", 10, WRITES, [
  fc.integer({ min: 2, max: 255 }),
  fc.nat(255),
  target,
], (write, small, large, target) => {
  const allocator = dirtyAllocator(target);
  const rowOf = (either) => ({ gappy: { small, large }, either });
  const box = Box.new(Row, rowOf({ choice: { tag: "A" } }), allocator);
  const bytes = allocator.memory.bytes(box.address, 16);
  bytes.fill(1);
  // As a tag of the other member, `small` means nothing.
  write(box, rowOf({ gappy: { small, large } }));
  const gappy = (gap) => [small, gap, gap, gap, large, 0, 0, 0];
  assert.deepEqual([...bytes], [...gappy(1), ...gappy(0)]);
  bytes.fill(1, 9, 12);
  assert.deepEqual([...box.toBytes()], [...gappy(0), ...gappy(0)]);
});

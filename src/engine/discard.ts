import type { Codec } from "../codec/codec.ts";
import type { Descriptor } from "../codec/descriptor.ts";
import { attempt } from "../memory/errors.ts";
import { Heap } from "../memory/heap.ts";
import { regionOf } from "../memory/memory.ts";
import { dropValue } from "../ownership/drop.ts";
import { Draft } from "./draft.ts";

/**
 * Drops a value whose inner blocks could not be allocated. A destructor needs its value in memory,
 * so the value is built in a spare heap, with each handle in it replaced by its contents.
 */
export function discard(
  failed: Draft,
  type: Descriptor | Codec,
  value: unknown,
  error: unknown,
  errors: unknown[],
): void {
  errors.push(error);
  failed.freeBlocks(errors);
  const allocator = new Heap({ target: failed.target });
  const draft = new Draft(failed.call, { allocator, heap: regionOf(allocator) }, "unwrap");
  draft.yielded = failed.yielded;
  attempt(errors, () => {
    const codec = draft.stage(type, value);
    draft.allocate();
    draft.commit();
    dropValue(draft.context, codec, draft.memory, 0, errors);
  });
  draft.scratch.giveBack();
}

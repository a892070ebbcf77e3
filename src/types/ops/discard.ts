import { attempt } from "../../memory/errors.ts";
import { Heap } from "../../memory/heap.ts";
import { regionOf } from "../../memory/memory.ts";
import type { Codec } from "../codec.ts";
import type { Descriptor } from "../descriptor.ts";
import { Draft } from "../draft.ts";
import { dropValue } from "./drop.ts";

/**
 * Drops a value whose inner blocks could not be allocated. A destructor needs its value in memory,
 * so the value is built in a spare heap, with each handle in it replaced by its contents.
 */
export function discard(
  failed: Draft,
  shape: Descriptor | Codec,
  value: unknown,
  error: unknown,
  errors: unknown[],
): void {
  errors.push(error);
  failed.freeBlocks(errors);
  const allocator = new Heap({ target: failed.target });
  const draft = new Draft(failed.call, { allocator, home: regionOf(allocator) }, "unwrap");
  draft.yielded = failed.yielded;
  attempt(errors, () => {
    const codec = draft.stage(shape, value);
    draft.allocate();
    draft.commit();
    dropValue(draft.site, codec, draft.memory, 0, errors);
  });
  draft.scratch.giveBack();
}

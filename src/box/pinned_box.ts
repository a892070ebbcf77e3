import { VIEW_MARK } from "../codec/place.ts";
import { Pointer } from "../engine/owner.ts";
import type { Cell } from "../ownership/cell.ts";
import { checkCell } from "../ownership/handle.ts";

/**
 * Rust's `Pin<Box<T>>`: the value stays at its address until it is dropped. It can be read and
 * assigned, and nothing moves it out.
 *
 * @example
 * ```ts
 * import { Box, t } from "@evolvebox/core";
 * import assert from "node:assert/strict";
 *
 * using node = Box.pin(t.struct({ self: t.ptr }), { self: 0 });
 * node.value.self = node.address;
 * assert.equal("intoInner" in node, false);
 * ```
 */
export class PinnedBox<T> extends Pointer<T> {
  /** Keeps other handles from passing for this one with the type checker. */
  declare private readonly pinned: never;
  /** @ignore */
  "~this is a view: copy it with read(view)": object = VIEW_MARK;
  /** @ignore */
  "~cell": Cell;

  /** @ignore */
  constructor(cell: Cell) {
    super();
    this["~cell"] = checkCell(cell);
    cell.linked.pinned = true;
  }
}

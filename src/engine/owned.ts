import { VIEW_MARK } from "../codec/place.ts";
import type { Cell } from "../ownership/cell.ts";
import { checkCell } from "../ownership/handle.ts";
import { Owner } from "./owner.ts";

/**
 * A `t.resource` that has been moved out of its box. It holds no block. Drop it, or write it into
 * another value, or its destructor never runs. `T` is the resource's own type.
 *
 * @example
 * ```ts
 * import { Box, t } from "@evolvebox/core";
 * import assert from "node:assert/strict";
 *
 * const closed: number[] = [];
 * const File = t.resource(t.i32, { drop: (fd) => closed.push(fd) });
 * const file = Box.new(File, 3).intoInner();
 * assert.equal(closed.length, 0);
 * file.drop();
 * assert.deepEqual(closed, [3]);
 * ```
 */
export class Owned<T> extends Owner<T> {
  /** Keeps other handles from passing for this one with the type checker. */
  declare private readonly owned: never;
  /** @ignore */
  "~this is a view: copy it with read(view)": object = VIEW_MARK;
  /** @ignore */
  "~cell": Cell;

  /** @ignore */
  constructor(cell: Cell) {
    super();
    this["~cell"] = checkCell(cell);
  }
}

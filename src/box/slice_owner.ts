import type { LeasedPlace } from "../codec/place.ts";
import { openCell, Pointer, wholeOf } from "../engine/owner.ts";
import type { SliceType } from "../types/array.ts";
import type { SliceView } from "../views/slice_view.ts";
import { addSliceMethods } from "../views/slices/methods.ts";
import { refuseLength } from "../views/slices/run.ts";

/**
 * A handle that is also the {@link SliceView} of its elements: a `Vec` or an `EvolveSlice`.
 * @internal
 */
export abstract class SliceOwner<T> extends Pointer<SliceType<T>> {
  /** @ignore */
  static readonly "~sliceMethods": unknown = /* @__PURE__ */ addSliceMethods(this);

  /** How many elements there are. */
  get length(): number {
    return openCell(this).codec.kind.meta!;
  }

  /** @ignore */
  set length(_: never) {
    refuseLength();
  }

  /** @ignore */
  protected "~place"(): LeasedPlace {
    return wholeOf(this["~cell"]);
  }
}

/**
 * What `addSliceMethods` gives the class.
 * @internal
 */
export interface SliceOwner<T> extends SliceView<T> {}

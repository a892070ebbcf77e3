import type { Codec } from "../codec/codec.ts";
import { type Descriptor, sizedDescriptorOf } from "../codec/descriptor.ts";
import { describe } from "../codec/messages.ts";
import type { SizedType } from "../codec/type.ts";
import type { Layout } from "../layout/layout.ts";
import { envelope } from "../layout/repr.ts";
import { checkTarget, type Target } from "../layout/target.ts";

/** The types that one block will hold, in order. See {@link stages}. */
export interface Stages<S extends readonly SizedType[] = readonly SizedType[]> {
  /** The type of each stage. */
  readonly types: S;
}

/** The block that fits every stage, on one target. */
export interface StageLayout extends Layout {
  readonly stages: StageList;
  readonly codecs: readonly Codec[];
}

export class StageList {
  readonly types: readonly Descriptor[];
  #native64: StageLayout | undefined;
  #wasm32: StageLayout | undefined;

  constructor(types: readonly Descriptor[]) {
    this.types = Object.freeze(types);
  }

  get name(): string {
    return this.types.map((type) => type.name).join(" → ");
  }

  layout(target: Target): StageLayout {
    return target === "native64"
      ? this.#native64 ??= this.#build(target)
      : this.#wasm32 ??= this.#build(checkTarget(target));
  }

  #build(target: Target): StageLayout {
    const codecs = this.types.map((type) => type.codec(target));
    const { size, align } = envelope(codecs);
    return { size, align, stages: this, codecs };
  }
}

export function stageListOf(stages: unknown, use: string): StageList {
  if (stages instanceof StageList) return stages;
  throw new TypeError(
    `Cannot use ${describe(stages)} in ${use}: it is not from stages(). Pass stages(First, Second)`,
  );
}

/**
 * Lists the types that an `EvolveBox` or an `EvolveSlice` goes through. Its block takes the largest
 * size and the largest alignment among them.
 *
 * @example
 * ```ts
 * import { layoutOf, stages, t } from "@evolvebox/core";
 * import assert from "node:assert/strict";
 *
 * assert.deepEqual(layoutOf(stages(t.array(t.u8, 9), t.u64)), { size: 9, align: 8 });
 * ```
 */
export function stages<const S extends readonly [SizedType, ...SizedType[]]>(
  ...types: S
): Stages<S> {
  if (types.length === 0) {
    throw new TypeError("Cannot call stages() with no type: list the type of each stage");
  }
  const list: unknown = new StageList(types.map((type) => sizedDescriptorOf(type, "stages()")));
  return list as Stages<S>;
}

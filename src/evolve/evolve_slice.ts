import { Box } from "../box/box.ts";
import { checkAllocator, type CreateOptions, makeCell, orAllocError } from "../box/make.ts";
import { SliceOwner } from "../box/slice_owner.ts";
import { type StageLayout, stageListOf, type Stages } from "../box/stages.ts";
import { refit } from "../box/vec/list.ts";
import { Vec, wrapVec } from "../box/vec/vec.ts";
import { checkSameType } from "../codec/descriptor.ts";
import { describe } from "../codec/messages.ts";
import { VIEW_MARK } from "../codec/place.ts";
import type { Input, Output, SizedType } from "../codec/type.ts";
import { openCell } from "../engine/owner.ts";
import { err, type ErrorOf, ok, type Result } from "../engine/result.ts";
import { takeOut } from "../engine/take.ts";
import { fixedSubclasses } from "../fast/slice_subclasses.ts";
import type { Allocator } from "../memory/allocator.ts";
import type { AllocError } from "../memory/errors.ts";
import { sharedHeap } from "../memory/heap.ts";
import { Cell } from "../ownership/cell.ts";
import { cellOf, checkCell } from "../ownership/handle.ts";
import type { SliceType } from "../types/array.ts";
import { sliceOf } from "../types/shared/elements.ts";
import { evolveElements } from "./evolve_elements.ts";
import type { FieldChanges } from "./fields/changes.ts";
import { evolveFields } from "./fields/evolve_fields.ts";
import { type Evolution, nextCodec, type NextStage } from "./next_stage.ts";

/**
 * Many values that change type together, in one block. At every stage they lie densely, as a `[T]`.
 * It also has the members of {@link SliceView} and of {@link Pointer}.
 *
 * @example
 * ```ts
 * import { EvolveSlice, stages, t } from "@evolvebox/core";
 * import assert from "node:assert/strict";
 *
 * const Old = t.struct({ cents: t.u32 });
 * const New = t.struct({ euros: t.f64, row: t.u32 });
 * using rows = EvolveSlice.new(stages(Old, New), [{ cents: 150 }, { cents: 99 }])
 *   .evolve(({ cents }, row) => ({ euros: cents / 100, row }));
 * assert.equal(rows.at(0).euros, 1.5);
 * ```
 */
export class EvolveSlice<S extends readonly SizedType[], P extends number = 0>
  extends SliceOwner<S[P]> {
  readonly #layout: StageLayout;
  readonly #stage: P;
  /** Keeps slices of other stage lists from passing for this one with the type checker. */
  declare private readonly stages: S;
  /** @ignore */
  "~this is a view: copy it with read(view)": object = VIEW_MARK;
  /** @ignore */
  "~cell": Cell;

  /** @ignore */
  constructor(cell: Cell, layout: StageLayout, stage: P) {
    super();
    this["~cell"] = checkCell(cell);
    this.#layout = layout;
    this.#stage = stage;
  }

  /**
   * Boxes values of the first stage. If it throws, it has taken nothing. Plain data from an
   * iterable with a `length` goes straight to the block; anything else is buffered first.
   */
  static new<S extends readonly SizedType[]>(
    stages: Stages<S>,
    values: Iterable<Input<S[0]>>,
    allocator: Allocator = sharedHeap,
  ): EvolveSlice<S> {
    return make(stages, values, allocator, { call: "EvolveSlice.new()" });
  }

  /** As `new`, but returns an `AllocError`, and then drops the values. */
  static tryNew<S extends readonly SizedType[]>(
    stages: Stages<S>,
    values: Iterable<Input<S[0]>>,
    allocator: Allocator = sharedHeap,
  ): Result<EvolveSlice<S>, AllocError> {
    const options = { call: "EvolveSlice.tryNew()", consumes: true };
    return orAllocError(() => make(stages, values, allocator, options));
  }

  /**
   * Consumes a `Vec` or a boxed slice of the first stage, and takes over its block, which grows if a
   * later stage needs more room. If it throws, it has taken nothing.
   */
  static from<S extends readonly SizedType[]>(
    stages: Stages<S>,
    elements: NoInfer<Vec<S[0]> | Box<SliceType<S[0]>>>,
  ): EvolveSlice<S> {
    const call = "EvolveSlice.from()";
    const list = stageListOf(stages, call);
    if (!(elements instanceof Vec || elements instanceof Box)) {
      throw new TypeError(
        `Cannot call ${call}: expected a Vec or a boxed slice, got ${describe(elements)}`,
      );
    }
    const cell = cellOf(elements);
    cell.claim(call);
    checkSameType(call, sliceOf(list.types[0]), cell.codec.type);
    const layout = list.layout(cell.allocator.target);
    const size = Math.max(cell.layout.size, layout.size * cell.codec.kind.meta!);
    const align = Math.max(cell.layout.align, layout.align);
    cell.whileLocked(call, () => refit(call, cell, { size, align }));
    return wrap(cell.handOver(call), layout, 0);
  }

  /** The current stage, from 0. */
  get stage(): P {
    openCell(this);
    return this.#stage;
  }

  /**
   * Consumes this slice, and converts its values first to last in the same block. If `f` throws or
   * a result does not fit, the values of both stages are dropped and the block is freed.
   */
  evolve(
    f: Evolution<S, P, (value: Output<S[P]>, index: number) => Input<S[NextStage<S, P>]>>,
  ): EvolveSlice<S, NextStage<S, P>> {
    return wrap(this.#advance("evolve()", f, false) as Cell, this.#layout, this.#stage + 1);
  }

  /** As `evolve`, with a callback that returns `ok` or `err`. The first `err` ends the slice. */
  tryEvolve<R extends Result<Input<S[NextStage<S, P>]>, unknown>>(
    f: Evolution<S, P, unknown> & ((value: Output<S[P]>, index: number) => R),
  ): Result<EvolveSlice<S, NextStage<S, P>>, ErrorOf<R>> {
    const outcome = this.#advance("tryEvolve()", f, true);
    if (!(outcome instanceof Cell)) return err(outcome.error as ErrorOf<R>);
    return ok(wrap(outcome, this.#layout, this.#stage + 1));
  }

  /**
   * As `evolve` for structs, given only the fields that change: each as a constant, or as a function
   * of a view of the old record and its index. The other fields take over the old ones of the same
   * name and type, as bytes. Records that grow are visited last to first.
   *
   * @example
   * ```ts
   * import { EvolveSlice, stages, t } from "@evolvebox/core";
   * import assert from "node:assert/strict";
   *
   * const Old = t.struct({ name: t.string, cents: t.u32 });
   * const New = t.struct({ name: t.string, euros: t.f64, sold: t.bool });
   * using rows = EvolveSlice.new(stages(Old, New), [{ name: "tea", cents: 150 }])
   *   .evolveFields({ euros: (old) => old.cents / 100, sold: false });
   * assert.deepEqual(rows.read(), [{ name: "tea", euros: 1.5, sold: false }]);
   * ```
   */
  evolveFields(
    changes: Evolution<S, P, FieldChanges<S[P], S[NextStage<S, P>]>>,
  ): EvolveSlice<S, NextStage<S, P>> {
    const call = "evolveFields()";
    const cell = openCell(this);
    const next = nextCodec(call, this.#layout, this.#stage);
    return wrap(evolveFields(call, cell, next, changes), this.#layout, this.#stage + 1);
  }

  /** Turns into a `Vec` in the same block. Room that another stage needed becomes its capacity. */
  intoVec(): Vec<S[P]> {
    return wrapVec(cellOf(this).handOver("intoVec()"));
  }

  /** Moves the values out and frees the block. */
  intoInner(): Output<S[P]>[] {
    return takeOut(cellOf(this), "intoInner()") as Output<S[P]>[];
  }

  /** @ignore */
  protected override rewrap(cell: Cell): EvolveSlice<S, P> {
    return wrap(cell, this.#layout, this.#stage);
  }

  #advance(call: string, f: unknown, fallible: boolean) {
    const cell = openCell(this);
    const next = nextCodec(call, this.#layout, this.#stage);
    return evolveElements(call, cell, next, f as () => unknown, fallible);
  }
}

const classFor = /* @__PURE__ */ fixedSubclasses(EvolveSlice);

function wrap<S extends readonly SizedType[], P extends number>(
  cell: Cell,
  layout: StageLayout,
  stage: number,
) {
  return new (classFor(cell))<S, P>(cell, layout, stage as P);
}

function make<S extends readonly SizedType[]>(
  stages: Stages<S>,
  values: unknown,
  allocator: Allocator,
  options: CreateOptions,
): EvolveSlice<S> {
  const list = stageListOf(stages, options.call);
  const layout = list.layout(checkAllocator(options.call, allocator).target);
  return wrap(makeCell(sliceOf(list.types[0]), values, allocator, options, layout), layout, 0);
}

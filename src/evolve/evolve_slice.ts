import { checkAllocator, makeCell, type Making, orAllocError } from "../box/make.ts";
import { Pointer } from "../box/pointer.ts";
import {
  type Evolution,
  nextCodec,
  type NextStage,
  type Plan,
  stageListOf,
  type Stages,
} from "../box/stages.ts";
import type { LeasedPlace } from "../codec/place.ts";
import type { Input, Output, SizedType, View } from "../codec/type.ts";
import { openCell } from "../engine/owner.ts";
import { err, type ErrorOf, ok, type Result } from "../engine/result.ts";
import { takeOut } from "../engine/take.ts";
import type { Allocator } from "../memory/allocator.ts";
import type { AllocError } from "../memory/errors.ts";
import { sharedHeap } from "../memory/heap.ts";
import { Cell } from "../ownership/cell.ts";
import { cellOf, checkCell } from "../ownership/handle.ts";
import type { SliceType } from "../types/array.ts";
import { type ElementsKind, sliceOf } from "../types/shared/elements.ts";
import { elementAt, iterate, setElement, specializer } from "../views/slice_view.ts";
import { type TypedArrayOf, typedArrayOver } from "../views/typed_array.ts";
import { evolveElements } from "./evolve_elements.ts";

/**
 * Many values that change type together, in one block. At every stage they lie densely, as a `[T]`.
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
  extends Pointer<SliceType<S[P]>>
  implements Iterable<View<S[P]>> {
  readonly #plan: Plan;
  readonly #stage: P;
  /** Keeps slices of other stage lists from passing for this one with the type checker. */
  declare private readonly stages: S;
  /** @ignore */
  declare "~cell": Cell;

  /** @ignore */
  constructor(cell: Cell, plan: Plan, stage: P) {
    super();
    this["~cell"] = checkCell(cell);
    this.#plan = plan;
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
    const making = { call: "EvolveSlice.tryNew()", consumes: true };
    return orAllocError(() => make(stages, values, allocator, making));
  }

  /** The current stage, from 0. */
  get stage(): P {
    openCell(this);
    return this.#stage;
  }

  /** How many values there are. */
  get length(): number {
    return openCell(this).codec.kind.meta!;
  }

  /** A view of one value. An index outside `0` to `length - 1` throws. */
  at(index: number): View<S[P]> {
    return elementAt(viewed(cellOf(this)), index) as View<S[P]>;
  }

  /** Writes one value, and drops the old one. */
  set(index: number, value: Input<S[P]>): void {
    setElement(viewed(cellOf(this)), index, value);
  }

  /**
   * A typed array over elements that are numbers, with no copy. Nothing checks it: it must not
   * outlive them, and it becomes empty when their memory grows.
   */
  typedArray(): TypedArrayOf<S[P]> {
    return typedArrayOver(viewed(cellOf(this))) as TypedArrayOf<S[P]>;
  }

  /** Views of the values, first to last. */
  [Symbol.iterator](): Iterator<View<S[P]>> {
    return iterate(this);
  }

  /**
   * Consumes this slice, and converts its values first to last in the same block. If `f` throws or
   * a result does not fit, the values of both stages are dropped and the block is freed.
   */
  evolve(
    f: Evolution<S, P, (value: Output<S[P]>, index: number) => Input<S[NextStage<S, P>]>>,
  ): EvolveSlice<S, NextStage<S, P>> {
    return wrap(this.#advance("evolve()", f, false) as Cell, this.#plan, this.#stage + 1);
  }

  /** As `evolve`, with a callback that returns `ok` or `err`. The first `err` ends the slice. */
  tryEvolve<R extends Result<Input<S[NextStage<S, P>]>, unknown>>(
    f:
      & Evolution<S, P, unknown>
      & ((value: Output<S[P]>, index: number) => R),
  ): Result<EvolveSlice<S, NextStage<S, P>>, ErrorOf<R>> {
    const outcome = this.#advance("tryEvolve()", f, true);
    if (!(outcome instanceof Cell)) return err(outcome.error as ErrorOf<R>);
    return ok(wrap(outcome, this.#plan, this.#stage + 1));
  }

  /** Moves the values out and frees the block. */
  intoInner(): Output<S[P]>[] {
    return takeOut(cellOf(this), "intoInner()") as Output<S[P]>[];
  }

  /** @ignore */
  protected override rewrap(cell: Cell): EvolveSlice<S, P> {
    return wrap(cell, this.#plan, this.#stage);
  }

  #advance(call: string, f: unknown, fallible: boolean) {
    const cell = openCell(this);
    const next = nextCodec(call, this.#plan, this.#stage);
    return evolveElements(call, cell, next, f as () => unknown, fallible);
  }
}

const specialized = /* @__PURE__ */ specializer(EvolveSlice<SizedType[], number>);

function wrap<S extends readonly SizedType[], P extends number>(
  cell: Cell,
  plan: Plan,
  stage: number,
) {
  const { element, meta: length } = cell.codec.kind as ElementsKind;
  const slice: unknown = specialized(element, cell, cell.address, length, cell, plan, stage);
  return slice as EvolveSlice<S, P>;
}

function viewed(cell: Cell): LeasedPlace {
  return { lease: cell, codec: cell.codec, address: cell.address };
}

function make<S extends readonly SizedType[]>(
  stages: Stages<S>,
  values: unknown,
  allocator: Allocator,
  making: Making,
): EvolveSlice<S> {
  const list = stageListOf(stages, making.call);
  const plan = list.plan(checkAllocator(making.call, allocator).target);
  return wrap(makeCell(sliceOf(list.types[0]), values, allocator, making, plan), plan, 0);
}

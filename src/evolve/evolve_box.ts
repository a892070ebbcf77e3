import { checkAllocator, type CreateOptions, makeCell, orAllocError } from "../box/make.ts";
import { type StageLayout, stageListOf, type Stages } from "../box/stages.ts";
import { type Converter, transform } from "../box/transform.ts";
import { VIEW_MARK } from "../codec/place.ts";
import type { Input, Output, SizedType } from "../codec/type.ts";
import { openCell, Pointer } from "../engine/owner.ts";
import { err, type ErrorOf, ok, type Result } from "../engine/result.ts";
import { takeOut } from "../engine/take.ts";
import { fastTransform } from "../fast/transform.ts";
import type { Allocator } from "../memory/allocator.ts";
import type { AllocError } from "../memory/errors.ts";
import { sharedHeap } from "../memory/heap.ts";
import { Cell } from "../ownership/cell.ts";
import { dropCell } from "../ownership/drop.ts";
import { checkCell } from "../ownership/handle.ts";
import type { FieldChanges } from "./fields/changes.ts";
import { evolveFields } from "./fields/evolve_fields.ts";
import { type Evolution, nextCodec, type NextStage } from "./next_stage.ts";

const NEW: CreateOptions = { call: "EvolveBox.new()" };
const TRY_NEW: CreateOptions = { call: "EvolveBox.tryNew()", consumes: true };

function make(stages: Stages, value: unknown, allocator: Allocator, options: CreateOptions): Cell {
  const list = stageListOf(stages, options.call);
  const layout = list.layout(checkAllocator(options.call, allocator).target);
  return makeCell(list.types[0], value, allocator, options, layout);
}

/**
 * A box whose value changes type in place: it is allocated once, for the largest of its stages. `P`
 * is the current stage, so evolving to the wrong type or past the last stage does not compile.
 *
 * @example
 * ```ts
 * import { EvolveBox, stages, t } from "@evolvebox/core";
 * import assert from "node:assert/strict";
 *
 * const text = EvolveBox.new(stages(t.string, t.u32), "7");
 * const { address } = text;
 * using number = text.evolve(Number);
 * assert.deepEqual([number.value, number.address], [7, address]);
 * ```
 */
export class EvolveBox<S extends readonly SizedType[], P extends number = 0> extends Pointer<S[P]> {
  readonly #stage: P;
  /** Keeps boxes of other stage lists from passing for this one with the type checker. */
  declare private readonly stages: S;
  /** @ignore */
  "~this is a view: copy it with read(view)": object = VIEW_MARK;
  /** @ignore */
  "~cell": Cell;

  /** @ignore */
  constructor(cell: Cell, stage: P) {
    super();
    this["~cell"] = checkCell(cell);
    this.#stage = stage;
  }

  /** Boxes a value of the first stage. If it throws, it has taken nothing. */
  static new<S extends readonly SizedType[]>(
    stages: Stages<S>,
    value: Input<S[0]>,
    allocator: Allocator = sharedHeap,
  ): EvolveBox<S> {
    return new EvolveBox(make(stages, value, allocator, NEW), 0);
  }

  /** As `new`, but returns an `AllocError`, and then drops the value. */
  static tryNew<S extends readonly SizedType[]>(
    stages: Stages<S>,
    value: Input<S[0]>,
    allocator: Allocator = sharedHeap,
  ): Result<EvolveBox<S>, AllocError> {
    return orAllocError(() => new EvolveBox(make(stages, value, allocator, TRY_NEW), 0));
  }

  /** The current stage, from 0. */
  get stage(): P {
    openCell(this);
    return this.#stage;
  }

  /**
   * Consumes this box, and puts `f` of its value in the same block. If `f` throws or its result
   * does not fit, what is left is dropped and the block is freed.
   */
  evolve(
    f: Evolution<S, P, (value: Output<S[P]>) => Input<S[NextStage<S, P>]>>,
  ): EvolveBox<S, NextStage<S, P>> {
    const stage = this.#stage;
    const cell = advance("evolve()", this["~cell"], stage, f, false);
    return new EvolveBox(cell as Cell, stage + 1 as NextStage<S, P>);
  }

  /** As `evolve`, with a callback that returns `ok` or `err`. After an `err` the block is freed. */
  tryEvolve<R extends Result<Input<S[NextStage<S, P>]>, unknown>>(
    f: Evolution<S, P, unknown> & ((value: Output<S[P]>) => R),
  ): Result<EvolveBox<S, NextStage<S, P>>, ErrorOf<R>> {
    const stage = this.#stage;
    const outcome = advance("tryEvolve()", this["~cell"], stage, f, true);
    if (!(outcome instanceof Cell)) return err(outcome.error as ErrorOf<R>);
    return ok(new EvolveBox(outcome, stage + 1 as NextStage<S, P>));
  }

  /**
   * As `evolve` for structs, given only the fields that change: each as a constant, or as a function
   * of a view of the old value. The other fields take over the old ones of the same name and type.
   */
  evolveFields(
    changes: Evolution<S, P, FieldChanges<S[P], S[NextStage<S, P>]>>,
  ): EvolveBox<S, NextStage<S, P>> {
    const call = "evolveFields()";
    const cell = openCell(this);
    const next = nextCodec(call, cell.layout as StageLayout, this.#stage);
    const stage = this.#stage + 1 as NextStage<S, P>;
    return new EvolveBox(evolveFields(call, cell, next, changes), stage);
  }

  /** Runs the value's destructors and frees its blocks. A second call throws. */
  override drop(): void {
    // The inherited one serves every kind of handle, and so V8 specialises it for none.
    dropCell(this["~cell"], "drop()");
  }

  /** Moves the value out and frees the block. */
  intoInner(): Output<S[P]> {
    return takeOut(this["~cell"], "intoInner()") as Output<S[P]>;
  }

  /** @ignore */
  protected override rewrap(cell: Cell): EvolveBox<S, P> {
    return new EvolveBox(cell, this.#stage);
  }
}

function advance(call: string, cell: Cell, stage: number, f: Converter, fallible: boolean) {
  const layout = cell.layout as StageLayout;
  if (stage + 1 === layout.codecs.length) cell.open();
  const next = nextCodec(call, layout, stage);
  return fastTransform(call, cell, next, layout, f, fallible) ??
    transform(call, cell, next, layout, f, fallible);
}

import { type StageLayout, stageListOf, type Stages } from "../box/stages.ts";
import { define } from "../codec/descriptor.ts";
import { describe } from "../codec/messages.ts";
import type { Forms, Input, Plain, SizedType } from "../codec/type.ts";
import { cellOf } from "../ownership/handle.ts";
import { type PointerForm, PointerKind } from "../types/shared/pointer.ts";
import { EvolveBox } from "./evolve_box.ts";

/** The type of `t.evolveBox`. */
export interface EvolveBoxType<S extends readonly SizedType[], P extends number> extends SizedType {
  /** For the type checker only. */
  readonly "~forms": Forms<
    Input<S[P]> | EvolveBox<S, P>,
    EvolveBox<S, P>,
    EvolveBox<S, P>,
    Plain<S[P]>
  >;
}

/**
 * An `EvolveBox` at one stage, as a field. It is one pointer at every stage.
 *
 * @example
 * ```ts
 * import { Box, stages, t } from "@evolvebox/core";
 * import assert from "node:assert/strict";
 *
 * const Id = stages(t.string, t.u32);
 * using user = Box.new(t.struct({ id: t.evolveBox(Id, 0) }), { id: "7" })
 *   .map(t.struct({ id: t.evolveBox(Id, 1) }), ({ id }) => ({ id: id.evolve(Number) }));
 * assert.deepEqual(user.read(), { id: 7 });
 * ```
 */
export function evolveBox<S extends readonly SizedType[], P extends number>(
  stages: Stages<S>,
  position: P & (`${P}` extends keyof S ? unknown : never),
): EvolveBoxType<S, P> {
  const list = stageListOf(stages, "t.evolveBox");
  const pointee = Number.isInteger(position) ? list.types[position] : undefined;
  if (pointee === undefined) {
    const known = `0 to ${list.types.length - 1}`;
    throw new RangeError(`Cannot use the stage ${describe(position)} in t.evolveBox (${known})`);
  }
  const form: PointerForm = {
    pointee,
    layout: (target) => list.layout(target),
    accepts: (value): value is EvolveBox<S, P> =>
      value instanceof EvolveBox && (cellOf(value).layout as StageLayout).stages === list &&
      value.stage === position,
    wrap: (cell) => new EvolveBox(cell, position),
  };
  return define({
    form: `evolveBox ${position}`,
    key: list,
    children: [pointee],
    indirect: true,
    name: () => `EvolveBox<${list.name}, ${position}>`,
    kind: (target) => new PointerKind(form, target),
  });
}

import { define, type Descriptor, descriptorOf, interned } from "../types/descriptor.ts";
import { cellOf } from "../types/handle.ts";
import { type PointerForm, PointerKind } from "../types/kinds/pointer.ts";
import { StringKind } from "../types/kinds/string.ts";
import { STR } from "../types/kinds/text.ts";
import { describe } from "../types/misfit.ts";
import type { ScalarType, SizedType, Type } from "../types/type.ts";
import { Box } from "./box.ts";
import { EvolveBox } from "./evolve_box.ts";
import type { BoxType, EvolveBoxType } from "./pointer_types.ts";
import { type Plan, stageListOf, type Stages } from "./stages.ts";

function boxForm(pointee: Descriptor): PointerForm {
  return { pointee, accepts: (value) => value instanceof Box, wrap: (cell) => new Box(cell) };
}

const boxOf = interned((pointee) => ({
  form: "box",
  key: "",
  children: [pointee],
  indirect: true,
  name: () => `Box<${pointee.name}>`,
  kind: (target) => new PointerKind(boxForm(pointee), target),
}));

/**
 * `Box<T>` as a field. A `Box` is moved in, and a plain value is boxed on the way. Through a view
 * it is a borrowed `Box`; moved out, it is an owning one.
 *
 * @example
 * ```ts
 * import { Box, t } from "@evolvebox/core";
 * import assert from "node:assert/strict";
 *
 * const inner = Box.new(t.u8, 1);
 * using outer = Box.new(t.struct({ a: t.box(t.u8), b: t.box(t.u8) }), { a: inner, b: 2 });
 * assert.equal(inner.alive, false);
 * assert.deepEqual(outer.read(), { a: 1, b: 2 });
 * ```
 */
export function box<T extends Type>(type: T): BoxType<T> {
  return boxOf(descriptorOf(type, "t.box")) as Type as BoxType<T>;
}

/** `Box<str>` as a field, and a plain string both ways: moving it out copies it and frees it. */
export const string: ScalarType<string, "String"> = define({
  form: "string",
  name: () => "String",
  kind: (target) => new StringKind(boxForm(STR), target),
});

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
    const last = list.types.length - 1;
    throw new RangeError(
      `Cannot use the stage ${describe(position)} in t.evolveBox (0 to ${last})`,
    );
  }
  const form: PointerForm = {
    pointee,
    layout: (target) => list.plan(target),
    accepts: (value): value is EvolveBox<S, P> =>
      value instanceof EvolveBox && (cellOf(value).layout as Plan).stages === list &&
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

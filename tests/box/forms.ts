// A handle of each form.
import { Box, EvolveBox, EvolveSlice, Heap, stages, t, TracingAllocator } from "../../mod.ts";

/** A struct that owns some blocks, a value of it, and an allocator. */
export function newKit(target = "native64") {
  const Parts = t.struct({ text: t.string, boxes: t.box(t.slice(t.option(t.box(t.u16)))) });
  const Row = t.struct({ id: t.u8, x: Parts }, { name: "Row" });
  const Steps = stages(Row, t.struct({ id: t.u8 }));
  const row = { id: 1, x: { text: "é", boxes: [7, null] } };
  return { Row, Steps, row, name: "Row", allocator: new TracingAllocator(new Heap({ target })) };
}

/** What a `Box` may hold: a type and a value. */
const CONTENTS = {
  struct: ({ Row, row }) => [Row, row],
  array: ({ Row, row }) => [t.array(Row, 2), [row, row]],
  slice: ({ Row, row }) => [t.slice(Row), [row, row]],
  bytes: ({ name }) => [t.slice(t.u8), new TextEncoder().encode(name)],
  noText: ({ name }) => [t.slice(t.u8), [0xff, name.length]],
  str: ({ name }) => [t.str, name],
  cstr: ({ name }) => [t.cstr, name],
};

const OTHERS = {
  any: (kit) => handleOf("struct", kit).intoAny(),
  pinned: ({ Row, row, allocator }) => Box.pin(Row, row, allocator),
  uninit: ({ Row, allocator }) => Box.newUninit(Row, allocator),
  zeroed: ({ name, allocator }) => Box.newZeroedSlice(t.u8, name.length, allocator),
  vec: (kit) => handleOf("slice", kit).intoVec(),
  iterator: (kit) => handleOf("slice", kit).intoIter(),
  owned: ({ Row, row, allocator }) =>
    Box.new(t.resource(Row, { drop() {} }), row, allocator).intoInner(),
  step: ({ Steps, row, allocator }) => EvolveBox.new(Steps, row, allocator),
  steps: ({ Steps, row, allocator }) => EvolveSlice.new(Steps, [row], allocator),
};

export const BOXES = [...Object.keys(CONTENTS), "any"];
export const FORMS = Object.keys({ ...CONTENTS, ...OTHERS });

export function handleOf(form, kit) {
  return OTHERS[form]?.(kit) ?? Box.new(...CONTENTS[form](kit), kit.allocator);
}

/** The type of what a handle of this form holds. */
export function typeOf(form, kit) {
  if (form === "any") return t.any;
  if (form === "owned") return t.resource(kit.Row, { drop() {} });
  const like = { zeroed: "bytes", vec: "slice", iterator: "slice", steps: "slice" }[form];
  return (CONTENTS[like ?? form] ?? CONTENTS.struct)(kit)[0];
}

// The type checker is what tests this file, as it does inference_test.ts.
import assert from "node:assert/strict";
import {
  Box,
  EvolveBox,
  EvolveSlice,
  type SizedType,
  type SliceView,
  stages,
  t,
  Vec,
} from "../../mod.ts";

const Old = t.struct({ id: t.u32, size: t.u8, name: t.string, child: t.box(t.u8) });
const New = t.struct({ id: t.u32, size: t.u16, name: t.string, child: t.box(t.u8), ok: t.bool });
const Both = stages(Old, New);
const ROW = { id: 1, size: 2, name: "a", child: 3 };

Deno.test("a Vec's members have the types of its elements", () => {
  using rows = Vec.new(Old);
  rows.extend([ROW, ROW]);
  const slice: SliceView<typeof Old> = rows;
  const names: string[] = slice.iter().map((row) => row.name).toArray();
  using child: Box<typeof t.u8> = rows.pop()!.child;
  assert.deepEqual([names, child.value], [["a", "a"], 3]);

  // @ts-expect-error: a field is missing.
  assert.throws(() => rows.push({ id: 1 }), TypeError);
  // @ts-expect-error: the length is not assigned.
  assert.throws(() => rows.length = 0, TypeError);
  rows.push(ROW);
  // @ts-expect-error: a comparator gives a number.
  assert.throws(() => rows.sort((a, b) => a.id > b.id), TypeError);
  // @ts-expect-error: a record is no key.
  assert.throws(() => rows.sortByKey((row) => row), TypeError);
  // @ts-expect-error: these are not the first stage.
  assert.throws(() => EvolveSlice.from(stages(New, Old), rows), TypeError);
});

Deno.test("a function that is generic over the element can copy and move a Vec", () => {
  function twice<T extends SizedType>(into: Vec<T>, from: Vec<T>): void {
    into.extend(from);
    into.extend(from.intoIter());
  }
  using into = Vec.new(t.u8);
  twice(into, Box.fromIter(t.u8, [1, 2]).intoVec());
  assert.deepEqual(into.read(), [1, 2, 1, 2]);
  using words = Box.fromIter(t.string, ["a"]).intoVec();
  // @ts-expect-error: these are other elements.
  assert.throws(() => into.extend(words), TypeError);
});

Deno.test("evolveFields needs a source for each field that is new or has a new type", () => {
  using rows = EvolveSlice.from(Both, Box.fromIter(Old, [ROW]));
  // @ts-expect-error: `ok` is new.
  assert.throws(() => rows.evolveFields({ size: 1 }), TypeError);
  // @ts-expect-error: `size` was a u8.
  assert.throws(() => rows.evolveFields({ ok: true }), TypeError);
  // @ts-expect-error: there is no such field.
  assert.throws(() => rows.evolveFields({ size: 1, ok: true, other: 1 }), TypeError);
  // @ts-expect-error: `ok` is a bool.
  assert.throws(() => rows.evolveFields({ size: 1, ok: 1 }), TypeError);

  using next: Vec<typeof New> = rows
    .evolveFields({ size: (old, index) => old.size + index, ok: true, name: "b" }).intoVec();
  using single = EvolveBox.new(Both, ROW).evolveFields({ size: (old) => old.size, ok: false });
  assert.deepEqual([next.at(0).ok, single.value.ok], [true, false]);
  // @ts-expect-error: this is the last stage.
  assert.throws(() => single.evolveFields({}), TypeError);
});

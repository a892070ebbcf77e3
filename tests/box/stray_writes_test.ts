// Writes to a handle that were meant for its value, and that JavaScript would silently lose.
import assert from "node:assert/strict";
import { inspect } from "node:util";
import fc from "fast-check";
import { Box, EvolveBox, EvolveSlice, Heap, stages, t } from "../../mod.ts";
import { subjects } from "../model/samples.ts";
import { testEach } from "../model/tables.ts";
import { FIELD_NAMES, isSequence, partType } from "../reference/types.ts";
import { show } from "../reference/values.ts";
import { property } from "../support/property.ts";
import { assertMentions, assertRefused, thrownBy } from "../support/wording.ts";
import { FORMS, handleOf, newKit } from "./forms.ts";

testEach("only a handle with a value refuses a write to an index", [
  FORMS,
  [0, 123],
], (form, index) => {
  const [kit, word] = [newKit(), "_note"];
  using handle = handleOf(form, kit);
  for (const key of [index, -index, 10 + Math.abs(index)]) {
    if (form === "iterator") handle[key] = 1;
    else assertRefused(() => handle[key] = 1, TypeError, String(key), "set(");
  }
  for (const key of [word + index, index + word, "tag", Symbol(word)]) {
    if (key === "tag" && form === "any") continue;
    handle[key] = index;
    assert.equal(handle[key], index);
  }
});

/** Each holds a record with a field of some name, where `value` would show that field. */
const RECORDS = [
  (Row, row) => Box.new(Row, row),
  (Row, row) => Box.new(t.option(Row), row),
  (Row, row) => Box.pin(t.resource(Row, { drop() {} }), row),
  (Row, row) => EvolveBox.new(stages(Row), row),
  (_, row, fields) => Box.new(t.union(fields), row),
  (_, row, fields) => Box.new(t.enum({ A: {}, B: fields }), { tag: "A", ...row }),
];

testEach("a write to a field's name is refused on the handle", [RECORDS], (make) => {
  const name = "_size";
  const fields = { [name]: t.u8 };
  using handle = make(t.struct(fields), { [name]: 1 }, fields);
  const why = `"${name}" on the ${handle.constructor.name} itself: use .value`;
  assert.throws(() => handle[name] = 2, (error) => error.message.endsWith(why));
  handle[`${name}_`] = 2;

  // A program may give every handle a method of that name.
  const prototype = Object.getPrototypeOf(handle);
  prototype[name] = () => name;
  assert.equal(handle[name](), name);
  delete prototype[name];
});

Deno.test("a write that would reach no memory says what to do instead", () => {
  using shape = Box.new(t.enum({ Dot: {}, Line: {} }), { tag: "Dot" });
  assert.throws(() => shape.value.tag = "Line", /assign the whole enum/);
  using rows = EvolveSlice.new(stages(t.u8, t.u16), [1]);
  for (const elements of [rows, rows.value]) {
    assert.throws(() => elements[0] = 2, /call at\(\) or set\(\)/);
  }
  assert.throws(() => Box.fromIter(t.char, "abc"), /\[\.\.\.text\]/);
});

const says = (action, ...mentions) => assertMentions(thrownBy(action).message, ...mentions);

function keysOf(type) {
  if (type.kind === "option") return keysOf(partType(type));
  if (type.bare || isSequence(type)) return [];
  const count = Math.max(0, ...(type.variants ?? [type.fields ?? []]).map(({ length }) => length));
  return [...FIELD_NAMES.slice(0, count), ...type.variants ? ["tag"] : []];
}

property("a write meant for a box's value is refused on the box, and any other is kept", 30, [
  subjects(),
  fc.nat(20),
], (subject, index) => {
  const { type, descriptor, next } = subject();
  const { input, shown } = next();
  using box = Box.new(descriptor, input);
  for (const key of keysOf(type)) {
    says(() => box[key] = 1, JSON.stringify(key), "Box itself: use .value");
  }
  says(() => box[index] = 1, `use .value.set(${index}, `);
  box[`note${index}`] = index;
  assert.deepEqual([box[`note${index}`], show(box.read())], [index, shown]);

  const view = Box.new(t.struct({ x: descriptor }), { x: input }).value;
  assert.equal(`${view}`, inspect(view, { breakLength: Infinity }));
  const elsewhere = new Heap({ target: "wasm32" });
  says(() => box.clone(elsewhere), "clone()", "native64 cannot go to wasm32", "read()");
  const twin = t.struct({ x: descriptor });
  says(() => Box.new(twin, { x: input }).equals(Box.cloneFromRef(twin, view)), "two types");
});

Deno.test("a tag is refused on the box of an enum without fields", () => {
  using box = Box.new(t.enum(["A", "B"]), "A");
  assertRefused(() => box.tag = "B", TypeError, ".value");
  assert.equal(box.value, "A");
});

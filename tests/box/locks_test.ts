// User code that runs in the middle of a call may read the value, but not consume or reshape it.
import assert from "node:assert/strict";
import { Box, Heap, OwnershipError, read, t, TracingAllocator, Vec } from "../../mod.ts";
import { errorsOf } from "../model/errors.ts";
import { TARGETS } from "../model/samples.ts";
import { testEach } from "../model/tables.ts";
import { assertMentions, assertRefused } from "../support/wording.ts";

/** Rows whose hooks, and whose allocator, call what `during` is given. */
function setUp(name, length, target) {
  let onHook;
  const hook = () => onHook?.();
  const allocator = new TracingAllocator(new Heap({ target }), { onEvent: hook });
  const Hook = t.resource(t.u8, { drop: hook, clone: (id) => (hook(), id) });
  const Row = t.struct({ id: t.u8, hook: Hook, held: t.box(t.string) }, { name });
  const row = (id) => ({ id, hook: id, held: name });
  const rows = (count) => Box.new(t.slice(Row), [...Array(count).keys()].map(row), allocator);
  /** Gives what `intrude` throws at each hook of `action`. */
  const during = (action, intrude) => {
    const outcomes = [];
    onHook = () => outcomes.push(errorsOf(intrude)[0]);
    action();
    onHook = undefined;
    assert.ok(outcomes.length > 0, "No hook ran");
    return outcomes;
  };
  return { Row, row, rows, length, allocator, during };
}

const onVec = (act) => (kit) => {
  const vec = kit.rows(kit.length).intoVec();
  return [vec, () => act(vec, kit)];
};

function withRoom(act) {
  return (kit) => {
    const [vec, action] = onVec(act)(kit);
    vec.reserve(1);
    return [vec, action];
  };
}

const cloningFrom = (extra, pick) => ({ rows, length }) => {
  const pair = [rows(length), rows(length + extra)];
  return [pair[pick], () => pair[0].cloneFrom(pair[1])];
};

/** Each call, and how to get a handle and an action that has this call use it. */
const USES = [
  ["clone()", onVec((vec) => vec.clone())],
  ["clone()", ({ rows, length }) => ((box) => [box, () => box.clone()])(rows(length))],
  [
    "Box.cloneFromRef()",
    onVec((vec, { Row, allocator }) => Box.cloneFromRef(Row, vec.at(0), allocator)),
  ],
  ["cloneFrom()", cloningFrom(0, 0)],
  ["cloneFrom()", cloningFrom(0, 1)],
  ["cloneFrom()", cloningFrom(1, 0)],
  ["push()", onVec((vec, { row }) => vec.push(row(9)))],
  ["tryPush()", onVec((vec, { row }) => vec.tryPush(row(9)))],
  ["insert()", onVec((vec, { row }) => vec.insert(1, row(9)))],
  ["extend()", onVec((vec, { row }) => vec.extend([row(9)]))],
  ["extend()", onVec((vec, { row }) => vec.extend(new Set([row(9)])))],
  ["truncate()", onVec((vec) => vec.truncate(1))],
  ["reserve()", onVec((vec) => vec.reserve(1))],
  ["shrinkToFit()", withRoom((vec) => vec.shrinkToFit())],
  ["intoBoxedSlice()", withRoom((vec) => vec.intoBoxedSlice())],
];

const INTRUSIONS = [
  (handle) => handle.drop(),
  (handle) => handle[Symbol.dispose](),
  (handle) => handle.value.at(0).held = "",
  (handle) => handle.value.at(0).held.value = "",
  (handle) => handle.cloneFrom?.(handle) ?? handle.pop(),
  (handle, { allocator, Row }) =>
    handle.clear?.() ?? Box.new(t.box(t.slice(Row)), handle, allocator),
];

testEach("a call in progress names itself to whatever would change its value", [
  USES,
], ([call, use]) => {
  const [name, length, target] = ["Row", 3, "wasm32"];
  const kit = setUp(name, length, target);
  for (const intrude of INTRUSIONS) {
    const [handle, action] = use(kit);
    for (const error of kit.during(action, () => intrude(handle, kit))) {
      assert.ok(error instanceof OwnershipError, `${intrude} gave ${error}`);
      assertMentions(error.message, "Cannot change this ", `: ${call} is still using it`);
    }
    handle[Symbol.dispose]();
  }
});

testEach("plain data can be written while it is cloned, and every hook's view ends", [
  TARGETS,
], (target) => {
  const [name, length] = ["Row", 3];
  const { rows, during } = setUp(name, length, target);
  const box = rows(length);
  const outcomes = during(() => box.clone(), () => box.value.at(1).id++);
  assert.deepEqual([outcomes.filter(Boolean), box.read()[1].id], [[], 1 + outcomes.length]);

  const seen = {};
  const keep = (hook) => (view) => seen[hook] = view;
  const Spy = t.resource(t.struct({ id: t.u8 }, { name }), {
    drop: keep("its destructor"),
    clone: keep("its clone hook"),
  });
  using spies = Vec.new(Spy);
  spies.push({ id: length });
  spies.retain((view) => keep("the callback of retain()")(view).id === length);
  Box.new(t.box(Spy), spies.clone().pop()).map(t.u8, (box) => {
    keep("the callback of map()")(box.value);
    return 0;
  });
  assert.equal(Object.keys(seen).length, 4);
  for (const [hook, view] of Object.entries(seen)) {
    assertRefused(() => read(view), OwnershipError, name, `consumed by the end of ${hook}`);
  }
});

/** These have a gap in the value while their hooks run. Each has the words for that. */
const GAPS = [
  ["retain(), which is still running", onVec((vec) => vec.retain(({ id }) => id > 0))],
  ["an assignment, which is still running", ({ Row, row, allocator }) => {
    const pinned = Box.pin(t.slice(Row), [row(0)], allocator);
    return [pinned, () => pinned.value.at(0).hook = 1];
  }],
];

testEach("a value with a gap in it cannot even be read", [GAPS, TARGETS], ([why, use], target) => {
  const [name, length] = ["Row", 3];
  const kit = setUp(name, length, target);
  const [handle, action] = use(kit);
  for (const error of kit.during(action, () => handle.read())) assertMentions(error.message, why);
  handle.drop();
  assert.deepEqual(kit.allocator.live, []);
});

Deno.test("a field cannot grow while another field's retain() runs", () => {
  using lists = Box.new(t.struct({ a: t.vec(t.u8), b: t.vec(t.u8) }), { a: [1], b: [] });
  const { a, b } = lists.value;
  assertRefused(() => a.retain(() => b.push(1)), OwnershipError, "retain() is still using it");
});

Deno.test("a Vec of numbers cannot grow or shrink under its own sort", () => {
  const length = 3;
  using numbers = Vec.withCapacity(t.u8, length + 1);
  numbers.extend(Array(length).keys());
  for (
    const change of [() => numbers.push(1), () => numbers.pop(), () => numbers.retain(Boolean)]
  ) {
    assertRefused(() => numbers.sortByKey(change), OwnershipError, "sortByKey() is still using it");
  }
  assert.deepEqual(numbers.read(), [...Array(length).keys()]);
});

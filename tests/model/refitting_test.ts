import assert from "node:assert/strict";
import { Heap } from "../../mod.ts";
import { box, leaf, struct, vec } from "../reference/types.ts";
import { World } from "../reference/world.ts";
import { Library } from "./library.ts";
import { lockstep } from "./lockstep.ts";

const bytes = vec(leaf("u8"));
const wider = { kind: "evolveSlice", stages: [leaf("u8"), leaf("u64")], position: 0 };
const valueType = struct([box(bytes), bytes]);

/** Makes the Vecs `a` and `b` from blocks that are too aligned for a field. */
function twoLists() {
  const [world, lib] = [new World("native64"), new Library(new Heap())];
  const run = (step) => lockstep(world, lib, step, true);
  for (const [into, value] of [["a", ["1"]], ["b", ["2", "3"]]]) {
    run({ op: "new", type: wider, valueType: bytes.inner, value, into: `${into}0` });
    run({ op: "intoVec", subject: `${into}0`, type: wider, into });
  }
  return { world, run };
}

Deno.test("each allocation may fail as Vecs are refitted for a new value", () => {
  const value = [[{ handle: "a" }], { handle: "b" }];
  for (const tries of [false, true]) {
    for (const failedAllocation of [0, 1, 2, 3]) {
      const { world, run } = twoLists();
      const faults = { failedAllocation };
      run({ op: "new", try: tries, type: box(valueType), valueType, value, into: "c", faults });
      assert.deepEqual([...world.handles.keys()], tries ? [] : ["a", "b"]);
    }
  }
});

Deno.test("a result of evolveFields is dropped if its Vec cannot be refitted", () => {
  const { world, run } = twoLists();
  const stages = [struct([leaf("u8")]), struct([bytes])];
  const type = { kind: "evolveBox", stages, position: 0 };
  run({ op: "new", type, valueType: stages[0], value: ["0"], into: "old" });
  run({
    op: "evolveFields",
    subject: "old",
    type,
    changes: [{ field: 0 }],
    callbacks: [{ name: "0.0", ending: "return", valueType: bytes, value: { handle: "a" } }],
    into: "new",
    faults: { failedAllocation: 0 },
  });
  assert.deepEqual([...world.handles.keys()], ["b"]);
});

import assert from "node:assert/strict";
import { Heap } from "../../mod.ts";
import { array, box, leaf, struct } from "../reference/types.ts";
import { World } from "../reference/world.ts";
import { Library } from "./library.ts";
import { lockstep } from "./lockstep.ts";

const pair = array(struct([leaf("u8")]), 2);
const valueType = { kind: "enum", repr: "u8", variants: [[pair], [pair]] };
const type = box(valueType);
const variant = (tag) => ({ valueType, value: { tag, parts: [[["1"], ["2"]]] } });
const pairIn = (tag) => [{ index: 0 }, { index: 0, tag }];

Deno.test("a view whose variant comes back may refuse, if another variant was reordered", () => {
  for (const isReordered of [false, true]) {
    const [world, lib] = [new World("native64"), new Library(new Heap())];
    const run = (step) => lockstep(world, lib, { subject: "h0", type, ...step }, true);
    run({ op: "new", subject: undefined, into: "h0", ...variant(0) });
    run({ op: "view", path: [...pairIn(0), { index: 0 }], into: "view" });
    run({ op: "assign", path: [{ index: 0 }], ...variant(1) });
    if (isReordered) run({ op: "reverse", path: pairIn(1) });
    run({ op: "assign", path: [{ index: 0 }], ...variant(0) });
    assert.equal(world.views.get("view").mayRefuse ?? false, isReordered);
  }
});

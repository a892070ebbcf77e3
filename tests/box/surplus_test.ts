import assert from "node:assert/strict";
import { t, Vec } from "../../mod.ts";

const HABITS = [
  [(rows, item) => rows.push(item, item), /push\(\) with more arguments.*extend\(\)/],
  [(rows, item) => rows.tryPush(item, item), /tryPush\(\) with more arguments/],
  [(rows, item) => rows.insert(0, item, item), /insert\(\) with more arguments/],
  [(rows) => rows.remove(0, 2), /remove\(\) with more arguments/],
  [(rows, item) => rows.fill(item, 1, 2), /subarray\(start, end\).fill/],
  [(rows, item) => rows.value.fill(item, 1), /subarray\(start, end\).fill/],
];

Deno.test("the further arguments of an array's methods are refused, and change nothing", () => {
  for (const [type, items] of [[t.string, ["a", "b", "c"]], [t.u8, [1, 2, 3]]]) {
    using rows = Vec.withCapacity(type, 8);
    rows.extend(items);
    for (const [habit, message] of HABITS) {
      assert.throws(() => habit(rows, items[0]), { name: "TypeError", message });
      assert.deepEqual(rows.read(), items);
    }
  }
});

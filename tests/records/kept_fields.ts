// Each entry of a migration may declare its types anew. A field that is written alike is carried.
import assert from "node:assert/strict";
import fc from "fast-check";
import { Heap, loadRecords, recordMigration, saveRecords, t } from "../../mod.ts";
import { memory } from "../migrate/support.ts";
import { plain, show } from "../reference/values.ts";
import { property } from "../support/property.ts";
import { Descriptors } from "../model/descriptors.ts";
import { Random } from "../model/random.ts";
import { inputOf, randomValue, storableType } from "./stored_values.ts";
import { assertRefused, between, boxOf, oneOf, peakWithoutLeak } from "./stored_support.ts";

/** What becomes of one record. */
function migrated(Old, New, conversion, value) {
  using db = memory();
  saveRecords(db, "rows", boxOf(t.slice(Old), [value]));
  peakWithoutLeak(() => recordMigration("rows", Old, New, conversion)(db));
  return loadRecords(db, "rows", New, new Heap()).read()[0];
}

property("a field of any type is carried to a second declaration of that type", 50, [
  storableType,
  fc.nat(),
  oneOf(1, 64),
  oneOf(undefined, 128),
], (type, seed, fieldAlign, align) => {
  const declared = () => new Descriptors().of(type);
  const Old = t.struct({ gone: t.u8, it: t.aligned(declared(), fieldAlign), n: t.u8 }, { align });
  const New = t.struct({ n: t.u8, it: declared(), added: t.u8 });
  const value = randomValue(new Random(seed), type);
  const row = migrated(Old, New, { added: (old) => old.gone }, {
    gone: 1,
    it: inputOf(value),
    n: 2,
  });
  assert.equal(show(row), show({ n: 2, it: plain(value), added: 1 }));
});

property("so is one in a packed record, and one that holds itself", 5, [
  oneOf(1, 2, 4),
  fc.nat(255),
], (packed, n) => {
  const list = () => {
    const List = t.struct({ n: t.u32, next: t.option(t.box(t.lazy(() => List))) });
    return List;
  };
  const value = { n, list: { n, next: { n: 1, next: null } } };
  const [Old, New] = [{ packed }, {}].map((it) => t.struct({ n: t.u8, list: list() }, it));
  assert.deepEqual(migrated(Old, New, {}, value), value);
});

/** Two types that differ in one respect. Some are stored alike all the same. */
const NEAR_TWINS = [
  (n) => [t.enum({ A: n }), t.enum({ A: n + 1 })],
  (n) => [t.struct({ x: t.chars(n) }), t.struct({ y: t.chars(n) })],
  (n) => [{}, { packed: 1 }].map((options) => t.struct({ x: t.array(t.u16, n) }, options)),
  (n) => [{}, { align: 2 }].map((options) => t.struct({ x: t.array(t.u16, n) }, options)),
  (n) => [t.box(t.str), t.string].map((text) => t.struct({ n: t.u8, x: t.array(text, n) })),
];

property("a field that only looks alike must be named, and is then read as its old type", 4, [
  between(1, 9),
], (n) => {
  for (const twins of NEAR_TWINS) {
    for (const pair of [twins(n), twins(n).reverse()]) {
      const [Old, New] = pair.map((it) => t.struct({ it }));
      using db = memory();
      const run = () => recordMigration("rows", Old, New, {})(db);
      assertRefused(run, TypeError, '"it" needs a function');
    }
  }
  const [Was, Is] = ["Was", "Is"].map((name) => t.box(t.struct({ n: t.u8 }, { name })));
  const it = (old) => (assert.match(Deno.inspect(old.it), /Was/), { n: old.it.value.n + 1 });
  const row = migrated(t.struct({ it: Was }), t.struct({ it: Is }), { it }, { it: { n } });
  assert.deepEqual(row, { it: { n: n + 1 } });
});

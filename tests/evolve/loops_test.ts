// The loops that convert many records: right at any address and width.
import assert from "node:assert/strict";
import fc from "fast-check";
import { Box, EvolveSlice, Heap, ok, stages, t } from "../../mod.ts";
import { behindMethods } from "../model/allocators.ts";
import { times } from "../model/samples.ts";
import { testEach } from "../model/tables.ts";
import { around, property } from "../support/property.ts";
import { oneOf } from "../support/rows.ts";

const length = fc.integer({ min: 2, max: 9 });
/** Generated code has a faster form for blocks below 2^30. These start below, across or above it. */
const BASES = [0, 2 ** 30 - 64, 2 ** 30, 2 ** 31 - 64, 2 ** 32 - 64, 2 ** 40];

/** Each makes `added` of a record and its index, and keeps `id`. */
const WAYS = {
  evolve: (rows, added) => rows.evolve((old, at) => ({ id: old.id, added: added(old, at) })),
  tryEvolve: (rows, added) =>
    rows.tryEvolve((old, at) => ok({ id: old.id, added: added(old, at) })).value,
  evolveFields: (rows, added) => rows.evolveFields({ added }),
};
const ADDED = [[t.u8, (n) => n], [t.f64, (n) => n / 2], [t.u64, BigInt], [t.bool, (n) => n > 3]];

for (const [way, evolve] of Object.entries(WAYS)) {
  testEach(`the same types evolve low and high in memory: ${way}`, [ADDED], ([Added, valueOf]) => {
    const length = 9;
    const Both = stages(
      t.struct({ id: t.u32, gone: t.u32 }),
      t.struct({ added: Added, id: t.u32 }),
    );
    const run = (base) => {
      const rows = EvolveSlice.new(
        Both,
        times(length, (id) => ({ id, gone: 2 * id })),
        base === 0 ? new Heap() : behindMethods(new Heap(), base),
      );
      const evolved = evolve(rows, ({ gone }, at) => valueOf(gone + at));
      const expected = times(length, (id) => ({ added: valueOf(3 * id), id }));
      assert.deepEqual([evolved.read(), evolved.at(length - 1).id], [expected, length - 1]);
    };
    for (const base of BASES) run(base);
  });
}

property("each set of changes between two types has a loop of its own", 20, [
  fc.array(fc.record({ a: oneOf("kept", "constant", "function"), b: fc.boolean() }), {
    minLength: 4,
  }),
  length,
], (plans, length) => {
  const Row = t.struct({ a: t.u8, b: t.u8 });
  for (const { a, b } of plans) {
    const rows = EvolveSlice.new(stages(Row, Row), times(length, (at) => ({ a: at, b: at })));
    const changes = {
      ...a !== "kept" && { a: a === "constant" ? 50 : (old) => old.b + 100 },
      ...b && { b: 60 },
    };
    const rowOf = (at) => ({
      a: { kept: at, constant: 50, function: at + 100 }[a],
      b: b ? 60 : at,
    });
    assert.deepEqual(rows.evolveFields(changes).read(), times(length, rowOf));
  }
});

property("records of any width keep their bytes", 14, [
  fc.noBias(fc.oneof(around(512, 2 ** 15 - 4, 2 ** 16 - 4), fc.integer({ min: 2, max: 40 }))),
  length,
  fc.boolean(),
], (width, length, grows) => {
  const Text = t.chars(width, { terminated: false });
  const Old = t.struct({ ...!grows && { gone: t.f64 }, text: Text });
  const textOf = (at) => `${at}`.padEnd(width - 1, "-") + at;
  const olds = times(length, (at) => ({ ...!grows && { gone: 0 }, text: textOf(at) }));
  const rows = EvolveSlice.new(stages(Old, t.struct({ at: t.u16, text: Text })), olds);
  const evolved = rows.evolveFields({ at: (_, at) => at });
  assert.deepEqual(evolved.read(), times(length, (at) => ({ at, text: textOf(at) })));
});

property("a result that only the general path takes is asked for once, and the rest go on", 15, [
  fc.array(fc.boolean(), { minLength: 2, maxLength: 8 }),
  oneOf(1, 600),
  fc.boolean(),
], (areOdd, width, grows) => {
  const Text = t.chars(width, { terminated: false });
  const Old = t.struct({ ...!grows && { gone: t.chars(40) }, text: Text });
  const New = t.struct({ at: t.u8, pair: t.array(t.u8, 2), last: t.u8, text: Text });
  const olds = areOdd.map((_, at) => ({ ...!grows && { gone: "" }, text: `${at}` }));
  let calls = 0;
  const evolved = EvolveSlice.new(stages(Old, New), olds).evolveFields({
    at: (_, at) => (calls++, at),
    pair: (_, at) => areOdd[at] ? Box.new(t.array(t.u8, 2), [at, 1]).value : [at, 1],
    last: 9,
  });
  const expected = areOdd.map((_, at) => ({ at, pair: [at, 1], last: 9, text: `${at}` }));
  assert.deepEqual([evolved.read(), calls], [expected, areOdd.length]);
});

// `evolveFields` on many records, with fields that change places: the programs have neither.
import assert from "node:assert/strict";
import fc from "fast-check";
import { EvolveSlice, Heap, stages, t, TracingAllocator } from "../../mod.ts";
import { parameters } from "../support/runs.ts";

/** Each type with its value for a number. A negative `i64` has the bits of a NaN. */
const KINDS = [
  [t.u8, (n) => n % 256],
  [t.i16, (n) => ~n],
  [t.u32, (n) => 2 ** 32 - 1 - n],
  [t.f64, (n) => n % 5 === 0 ? NaN : n + 0.5],
  [t.i64, (n) => n % 2 === 0 ? -(2n ** 52n) + BigInt(n + 1) : BigInt(n)],
  [t.bits(t.u8, 3), (n) => n % 8],
  [t.bits(t.i32, 17), (n) => ~n],
  [t.array(t.u8, 3), (n) => [1, n % 256, 3]],
  [t.option(t.u16), (n) => n % 3 === 0 ? null : n],
  [t.string, (n) => `row ${n}`],
];

const field = fc.record({
  kind: fc.nat(KINDS.length - 1),
  fate: fc.constantFrom("kept", "kept", "kept", "dropped", "added", "computed", "constant"),
  place: fc.nat(3),
});

function structOf(fields, packed) {
  return t.struct(Object.fromEntries(fields.map(({ name, kind }) => [name, kind[0]])), { packed });
}

function check(given, length, failsAt, packed) {
  const fields = given.map((each, at) => ({
    ...each,
    kind: KINDS[each.kind],
    name: `f${at}`,
    of: (n) => KINDS[each.kind][1](n + at),
  }));
  const before = fields.filter(({ fate }) => fate !== "added");
  const after = fields.filter(({ fate }) => fate !== "dropped").sort((a, b) => a.place - b.place);
  const rowsOf = (list, valueOf) =>
    Array.from({ length }, (_, n) => Object.fromEntries(list.map((f) => [f.name, valueOf(f, n)])));
  const changed = ({ fate, of }, n) => of(fate === "kept" ? n : fate === "constant" ? 9 : n + 7);
  const sourceOf = (each) => (old, index) => {
    if (index === failsAt) return Symbol();
    if (each.fate === "computed" && each.kind[0] === t.u32) {
      assert.equal(old[each.name], each.of(index));
    }
    return changed(each, index);
  };
  const named = after.filter(({ fate }) => fate !== "kept");
  const changes = named.map((
    each,
  ) => [each.name, each.fate === "constant" ? changed(each) : sourceOf(each)]);

  const allocator = new TracingAllocator(new Heap());
  const both = stages(structOf(before, false), structOf(after, packed));
  const rows = EvolveSlice.new(both, rowsOf(before, ({ of }, n) => of(n)), allocator);
  const evolve = () => rows.evolveFields(Object.fromEntries(changes));
  if (failsAt < length && named.some(({ fate }) => fate !== "constant")) {
    assert.throws(evolve, new RegExp(`\\[${failsAt}\\]\\.f\\d: expected`));
  } else {
    using evolved = evolve();
    assert.deepEqual(evolved.read(), rowsOf(after, changed));
  }
  assert.equal(allocator.leakReport(), "");
}

/** Records with a string grow, and fail in the middle of a batch. */
const BROKEN_BATCH = [
  [{ kind: KINDS.length - 1, fate: "kept", place: 0 }, { kind: 0, fate: "added", place: 0 }],
  40,
  25,
  false,
];

Deno.test("evolveFields matches plain arrays", () => {
  const property = fc.property(
    fc.array(field, { minLength: 1, maxLength: 7 }),
    fc.constantFrom(0, 1, 2, 3, 40, 40, 300, 2048, 2049),
    fc.oneof(fc.constant(Infinity), fc.nat(40), fc.nat(2048)),
    fc.boolean(),
    check,
  );
  fc.assert(property, { ...parameters(25), unbiased: true, examples: [BROKEN_BATCH] });
});

// Where no code may be generated, long slices of flat records have a reader and a writer of their own.
import assert from "node:assert/strict";
import fc from "fast-check";
import { around, property, weighted } from "../support/property.ts";
import { assertMentions, thrownBy } from "../support/wording.ts";
import { bigEndian, bits, leaf, SCALARS } from "../reference/types.ts";
import { plain } from "../reference/values.ts";
import { MISFITS, misfitValue } from "../model/misfits.ts";
import { Random } from "../model/random.ts";
import { watchFunction } from "../support/watch_function.ts";

watchFunction({ refuse: true });
const { Box, EvolveSlice, stages, t } = await import("../../mod.ts");
const { descriptorOf } = await import("../../src/codec/descriptor.ts");
const { Draft } = await import("../../src/engine/draft.ts");
const { Descriptors } = await import("../model/descriptors.ts");
const { dirtyAllocator, inputOf, randomValue, TARGETS } = await import(
  "../records/stored_values.ts"
);

const BATCH = 512;
const scalar = weighted(
  [2, fc.constantFrom("f64", "u32").map(leaf)],
  [2, fc.constantFrom(...Object.keys(SCALARS).filter((kind) => kind !== "unit")).map(leaf)],
  [1, fc.constantFrom(bigEndian(leaf("u32")), bigEndian(leaf("f64")), bits(leaf("u32"), 5))],
);
/** The first eight fields are handled apart from the rest. */
const fields = fc.noBias(fc.integer({ min: 0, max: 12 }))
  .chain((count) => fc.array(scalar, { minLength: count, maxLength: count }));
const length = weighted([1, around(BATCH)], [2, fc.integer({ min: BATCH + 1, max: BATCH + 40 })]);
const target = fc.constantFrom(...TARGETS);

/** A struct of `types`, and a prime number of its values, which the records take in turn. */
function recordsOf(types, prefix, random) {
  const keyed = (make) => Object.fromEntries(types.map((type, at) => [prefix + at, make(type)]));
  const descriptors = new Descriptors();
  const values = Array.from({ length: 7 }, () => keyed((type) => randomValue(random, type)));
  const each = (convert) =>
    values.map((value) =>
      Object.fromEntries(Object.entries(value).map(([name, field]) => [name, convert(field)]))
    );
  return {
    type: t.struct(keyed((type) => descriptors.of(type))),
    inputs: each(inputOf),
    outputs: each(plain),
  };
}

/** Ways to give the same fields, which leave their usual order from the one at `at` on. */
const FORMS = {
  plain: (entries) => Object.fromEntries(entries),
  instance: (entries) => Object.assign(new class {}(), Object.fromEntries(entries)),
  reversed: (entries, at) =>
    Object.fromEntries([...entries.slice(0, at), ...entries.slice(at).reverse()]),
  surplus: (entries, at) => Object.fromEntries(entries.toSpliced(at, 0, ["other", 1])),
  hidden: (entries, at) =>
    Object.create(
      null,
      Object.fromEntries(
        entries.map(([name, value], index) => [name, { value, enumerable: index !== at }]),
      ),
    ),
};

const cycle = (values, length) => Array.from({ length }, (_, at) => values[at % values.length]);

/** How often `action` calls each of `methods`, which are [owner, name]. */
function countCalls(methods, action) {
  const counts = methods.map(() => 0);
  const originals = methods.map(([owner, name]) => owner[name]);
  methods.forEach(([owner, name], at) => {
    owner[name] = function (...args) {
      counts[at]++;
      return originals[at].apply(this, args);
    };
  });
  try {
    return [action(), counts];
  } finally {
    methods.forEach(([owner, name], at) => owner[name] = originals[at]);
  }
}

property("flat records evolve alike at any length, and long slices by their own path", 80, [
  fields,
  fields,
  length,
  target,
  fc.nat(0xffff),
  fc.constantFrom(...Object.keys(FORMS)),
], (oldTypes, newTypes, length, target, seed, form) => {
  const [random, allocator] = [new Random(seed), dirtyAllocator(target)];
  const [from, to] = [recordsOf(oldTypes, "a", random), recordsOf(newTypes, "b", random)];
  const results = to.inputs.map((input) =>
    FORMS[form](Object.entries(input), random.pick([0, 1, 2, 5, 12]))
  );
  const slice = EvolveSlice.new(stages(from.type, to.type), cycle(from.inputs, length), allocator);
  const [source, destination] = [from, to].map(({ type }) => descriptorOf(type).codec(target));
  source.read = source.kind.load;
  destination.fill = (_allocator, ...rest) => destination.kind.store(...rest);

  const seen = [];
  const [evolved, [reads, fills, drafts]] = countCalls(
    [[source, "read"], [destination, "fill"], [Draft.prototype, "stage"]],
    () => slice.evolve((old, index) => (seen.push(old), results[index % 7])),
  );
  assert.deepEqual(seen, cycle(from.outputs, length));
  assert.deepEqual(evolved.read(), cycle(to.outputs, length));
  if (length > BATCH) assert.deepEqual([reads, fills, drafts], [0, 0, 0]);
  else assert.deepEqual([reads, fills], [length, length]);
  evolved.drop();
  assert.deepEqual(allocator.live, []);
});

property("a long slice refuses a result that does not fit, by the field's name", 150, [
  fields,
  fc.nat(11),
  fc.constantFrom("type", "range", "negative", "fraction", "missing", "unit", "no record"),
  fc.nat(3),
  target,
  fc.nat(0xffff),
], (types, place, fault, stop, target, seed) => {
  const [random, allocator] = [new Random(seed), dirtyAllocator(target)];
  fc.pre(types.length > 0 || fault === "no record");
  const at = place % types.length;
  if (fault === "unit") types = types.with(at, leaf("unit"));
  const to = recordsOf(types, "b", random);
  const { [`b${at}`]: _, ...others } = to.inputs[0];
  using handle = Box.new(to.type, to.inputs[0]);

  let bad = others;
  if (fault === "no record") bad = random.pick([null, undefined, 7, "b0", handle]);
  else if (fault in MISFITS && fault !== "missing") {
    fc.pre(MISFITS[fault].suits(types[at]));
    bad = { ...others, [`b${at}`]: misfitValue(fault, types[at], target, seed) };
  }
  const slice = EvolveSlice.new(stages(t.u8, to.type), Array(BATCH + 1).fill(0), allocator);
  const error = thrownBy(() => slice.evolve((_, index) => index < stop ? to.inputs[index] : bad));
  assertMentions(error.message, fault === "no record" ? `[${stop}]: ` : `[${stop}].b${at}: `);
  assert.deepEqual(allocator.live, []);
});

// Long slices, which are converted in batches, and callbacks that give up anywhere in them.
import assert from "node:assert/strict";
import fc from "fast-check";
import { err, EvolveSlice, Heap, ok, stages, TracingAllocator } from "../../mod.ts";
import { detach } from "../model/places.ts";
import { subjects, target } from "../model/samples.ts";
import { array, box, leaf, option, STRING, struct } from "../reference/types.ts";
import { show } from "../reference/values.ts";
import { around, property, weighted } from "../support/property.ts";
import { assertMentions, assertWellWorded, thrownBy } from "../support/wording.ts";

const BATCH = 512;
const position = weighted([1, fc.nat(5)], [3, around(BATCH, 2 * BATCH)], [1, fc.nat(1100)]);
const element = subjects(fc.constantFrom(
  ...["u8", "f64", "unit", "u128"].map(leaf),
  struct([leaf("u32"), leaf("f32")]),
  struct([leaf("i16"), leaf("f64"), leaf("bool")]),
  array(leaf("u16"), 3),
  option(leaf("u32")),
  struct([leaf("u32"), STRING]),
  box(leaf("u16")),
));
const FAILURE = new Error("The callback gives up");
const NO_RESULTS = [undefined, null, 7, "ok", {}, { ok: 1, value: 0 }, { value: 0 }];

property("a long slice evolves each element once, and a failure anywhere leaks nothing", 30, [
  element,
  element,
  position,
  position,
  fc.constantFrom("return", "return", "throw", "err", "misfit", "no result"),
  fc.boolean(),
  target,
], (fromSubject, toSubject, length, stop, ending, isTry, target) => {
  const [from, to] = [fromSubject(), toSubject()];
  // A prime number of values, so that an element from another batch differs.
  const [olds, news] = [from, to].map(({ next }) => Array.from({ length: 7 }, next));
  const each = (values, key) => Array.from({ length }, (_, at) => values[at % 7][key]);
  const fallible = isTry || ending === "err" || ending === "no result";
  const fails = ending !== "return" && length > 0;
  const last = fails ? Math.min(stop, length - 1) : length - 1;
  const allocator = new TracingAllocator(new Heap({ target }));
  const slice = EvolveSlice.new(
    stages(from.descriptor, to.descriptor),
    each(olds, "input"),
    allocator,
  );

  let calls = 0;
  const convert = (value, index) => {
    assert.equal(index, calls++);
    assert.equal(show(detach(value)), olds[index % 7].shown);
    const now = fails && index === last ? ending : "return";
    if (now === "throw") throw FAILURE;
    if (now === "err") return err(index);
    if (now === "no result") return to.random.pick(NO_RESULTS);
    const result = now === "misfit" ? Symbol() : news[index % 7].input;
    return fallible ? ok(result) : result;
  };
  const evolve = () => fallible ? slice.tryEvolve(convert) : ok(slice.evolve(convert));

  if (!fails) {
    using evolved = evolve().value;
    assert.equal(show(evolved.read()), `[${each(news, "shown")}]`);
  } else if (ending === "err") assert.deepEqual(evolve(), err(last));
  else if (ending === "throw") assert.equal(thrownBy(evolve), FAILURE);
  else {
    const error = thrownBy(evolve);
    assert.equal(error.name, "TypeError");
    assertMentions(
      error.message,
      ending === "misfit" ? `[${last}]: ` : "tryEvolve(): expected ok(",
    );
    assertWellWorded(error);
  }
  assert.deepEqual([calls, allocator.live], [last + 1, []]);
  assertMentions(thrownBy(() => slice.read()).message, fallible ? "by tryEvolve()" : "by evolve()");
});

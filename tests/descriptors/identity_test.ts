// When two descriptors are one type: by their structure, or by being one declaration.
import assert from "node:assert/strict";
import fc from "fast-check";
import { Box, EvolveBox, stages, t } from "../../mod.ts";
import { typeName } from "../model/samples.ts";
import { property } from "../support/property.ts";
import { oneOf } from "../support/rows.ts";
import { assertRefused } from "../support/wording.ts";
import { between, listOf } from "./support.ts";

const DECLARATIONS = {
  struct: (name) => t.struct({ a: t.u8 }, { name }),
  union: (name) => t.union({ a: t.u8 }, { name }),
  enum: (name) => t.enum(["A"], { name }),
  resource: (name) => t.resource(t.u8, { name, drop() {} }),
};
const WRAPPERS = {
  box: t.box,
  ref: t.ref,
  slice: (type) => t.box(t.slice(type)),
  option: (type) => t.option(t.box(type)),
  one: (type) => t.array(type, 1),
  two: (type) => t.array(type, 2),
};

/** Each step is a wrapper, and whether it takes its type through a `t.lazy`. */
const step = fc.tuple(oneOf(...Object.keys(WRAPPERS)), fc.boolean());
const wrap = (inner, steps) =>
  steps.reduce((type, [name, isLazy]) => WRAPPERS[name](isLazy ? t.lazy(() => type) : type), inner);
const otherwiseLazy = (steps) => steps.map(([name, isLazy]) => [name, !isLazy]);

function assertOneType(A, B, isSame) {
  const [a, b] = [Box.default(A), Box.default(B)];
  const hint = A.name === B.name ? " (two descriptors with one name are two types)" : "";
  const refusal = `Cannot call equals(): expected ${A.name}, got ${B.name}${hint}`;
  if (isSame) assert.ok(a.equals(b));
  else assertRefused(() => a.equals(b), TypeError, refusal);
  const erased = a.intoAny();
  assert.deepEqual([erased.is(B), erased.equals(b.intoAny())], [isSame, isSame]);
}

property("wrappers of one declaration are one type, however they are written", 120, [
  oneOf(...Object.keys(DECLARATIONS)),
  typeName,
  listOf(step, 0, 3),
  fc.constantFrom("nothing", "declaration", "wrapper"),
  fc.tuple(fc.nat(), oneOf(...Object.keys(WRAPPERS))),
], (sort, name, steps, change, [choice, wrapper]) => {
  const Declared = DECLARATIONS[sort](name);
  const Other = change === "declaration" ? DECLARATIONS[sort](name) : Declared;
  const others = otherwiseLazy(steps);
  if (change === "wrapper" && steps.length > 0) others[choice % steps.length][0] = wrapper;
  const isSame = Other === Declared && steps.every(([name], at) => name === others[at][0]);
  assertOneType(wrap(Declared, steps), wrap(Other, others), isSame);
});

/** The type that is `steps` around an optional box of itself. */
function knot(steps) {
  const Self = wrap(t.option(t.box(t.lazy(() => Self))), steps);
  return Self;
}

property("recursive types are one if they unfold alike", 40, [
  listOf(step, 0, 2),
  between(0, 2),
  fc.option(step, { freq: 2 }),
], (steps, unfoldings, extra) => {
  const round = [["option", false], ...steps];
  const longer = [...steps, ...Array(unfoldings).fill(round).flat(), ...extra ? [extra] : []];
  const isOptions = longer.every(([name]) => name === "option");
  assertOneType(knot(steps), knot(otherwiseLazy(longer)), extra === null || isOptions);
});

property("the same wrapper of the same descriptor is the same object", 20, [listOf(step, 1, 3)], (
  steps,
) => {
  const direct = steps.map(([name]) => [name, false]);
  assert.equal(wrap(t.bigEndian(t.u16), direct), wrap(t.bigEndian(t.u16), direct));
});

const FIELDS = {
  narrow: () => t.bits(t.u8, 3),
  wide: () => t.bits(t.u8, 4),
  signed: () => t.bits(t.i8, 3),
  byte: () => t.u8,
  network: () => t.bigEndian(t.u16),
  lazyNetwork: () => t.bigEndian(t.lazy(() => t.u16)),
};

property("a field is kept through an evolution only as the same type", 60, [
  oneOf(...Object.keys(FIELDS)),
  oneOf(...Object.keys(FIELDS)),
  fc.nat(3),
], (before, after, x) => {
  const [Old, New] = [before, after].map((sort) => t.struct({ x: FIELDS[sort]() }));
  const evolve = () => EvolveBox.new(stages(Old, New), { x }).evolveFields({}).read();
  const isSame = before === after || [before, after].every((sort) => /network/i.test(sort));
  if (isSame) assert.deepEqual(evolve(), { x });
  else assert.throws(evolve, TypeError);
});

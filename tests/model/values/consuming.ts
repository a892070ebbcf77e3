// The calls that consume a handle: what they take, and what they leave.
import assert from "node:assert/strict";
import fc from "fast-check";
import { Box, ok, t } from "../../../mod.ts";
import { property } from "../../support/property.ts";
import { assertMentions, assertWellWorded, thrownBy } from "../../support/wording.ts";
import { drop, list, Pair, pair, step, steps, vec } from "./specimens.ts";

const FORMS = {
  struct: pair,
  array: () => Box.new(t.array(t.u8, 2), [1, 2]),
  bytes: list,
  slice: () => Box.new(t.slice(t.u16), [1]),
  str: () => Box.new(t.str, "a"),
  cstr: () => Box.new(t.cstr, "a"),
  any: () => pair().intoAny(),
};
/** Each conversion, its arguments, what its refusal asks for, and the forms that it takes. */
const CONVERSIONS = [
  ...["take", "intoAny", "intoBoxedSlice"].map((it) => [it, [], "sized", "struct", "array"]),
  ["intoSlice", [], "an array", "array"],
  ["intoVec", [], "a slice", "bytes", "slice"],
  ["intoIter", [], "a slice or an array", "bytes", "slice", "array"],
  ["intoBoxedBytes", [], "a str or a CStr", "str", "cstr"],
  ["intoBoxedStr", [], "a slice of u8", "bytes"],
  ["downcast", [Pair], "t.any", "any"],
];

property("a conversion takes only its own forms, and a refusal consumes nothing", 300, [
  fc.constantFrom(...CONVERSIONS),
  fc.constantFrom(...Object.keys(FORMS)),
], ([name, args, wanted, ...forms], form) => {
  const box = FORMS[form]();
  if (forms.includes(form)) box[name](...args);
  else assertMentions(thrownBy(() => box[name](...args)).message, `${name}()`, "needs", wanted);
  assert.equal(box.alive, !forms.includes(form));
});

const keepX = ({ x }) => ({ x });
/** Each way to consume a handle. */
const ENDINGS = [
  ...["drop", "move", "intoInner", "take", "intoRaw", "leak", "intoPin", "intoAny"]
    .map((name) => [pair, name]),
  [pair, "intoBoxedSlice"],
  [pair, "map", t.u8, () => 1],
  [pair, "tryMap", t.u8, () => ok(1)],
  ...["intoVec", "intoIter", "intoBoxedStr"].map((name) => [list, name]),
  [list, "intoArray", 3],
  [FORMS.array, "intoSlice"],
  [FORMS.str, "intoBoxedBytes"],
  [FORMS.any, "downcast", Pair],
  [() => Box.pin(t.u8, 1), "move"],
  [() => Box.newUninit(t.u8), "write", 1],
  [() => Box.newZeroedSlice(t.u8, 1), "assumeInit"],
  ...["drop", "move", "intoBoxedSlice", "intoIter"].map((name) => [vec, name]),
  [steps, "intoVec"],
  ...[step, steps].flatMap((make) => [
    ...["drop", "move", "intoInner"].map((name) => [make, name]),
    [make, "evolve", keepX],
    [make, "tryEvolve", (value) => ok(keepX(value))],
    [make, "evolveFields", {}],
  ]),
];
/** These have an answer for a handle that is gone. */
const HARMLESS = ["constructor", "alive", "toString", "toJSON", "iter"];
const INTERNAL = /^~|^(destroy|rewrap|summary|describe|place|free|view|cell|home|open|asLease)$/;

function membersOf(handle) {
  const names = [];
  for (let at = handle; (at = Object.getPrototypeOf(at)) !== Object.prototype;) {
    names.push(...Object.getOwnPropertyNames(at));
  }
  return [...new Set(names)].filter((name) => !HARMLESS.includes(name) && !INTERNAL.test(name))
    .filter((name) => !["liveCache", "firstUnwritten", "blocksWritten"].includes(name));
}

const ARGUMENTS = {
  ...Object.fromEntries(ENDINGS.map(([, name, ...args]) => [name, args])),
  ...Object.fromEntries(
    ["sort", "sortByKey", "binarySearchBy", "retain"].map((name) => [name, [drop]]),
  ),
  is: [Pair],
  tryClone: [],
};

property("every member of a consumed handle throws, and names the call that ended it", 200, [
  fc.noBias(fc.constantFrom(...ENDINGS)),
], ([make, ending, ...args]) => {
  const handle = make();
  handle[ending](...args);
  for (const name of membersOf(handle)) {
    const error = thrownBy(() =>
      handle[name](...ARGUMENTS[name] ?? Array(handle[name].length).fill(0))
    );
    assert.equal(error.name, "OwnershipError", `${name} after ${ending}: ${error}`);
    assertMentions(error.message, `consumed by ${ending}()`);
    assertWellWorded(error);
  }
});

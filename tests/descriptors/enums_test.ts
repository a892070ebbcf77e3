// Enums of every repr, with as many variants and such values as their tag can hold, and one more.
import assert from "node:assert/strict";
import fc from "fast-check";
import { Box, layoutOf, OwnershipError, t } from "../../mod.ts";
import { distinct, target, typeName } from "../model/samples.ts";
import { WORD } from "../reference/layout.ts";
import { around, property } from "../support/property.ts";
import { assertRefused } from "../support/wording.ts";
import {
  assertUnreadable,
  assertUnwritable,
  assertWrites,
  between,
  byName,
  fieldOver,
  listOf,
  littleEndian,
  quoted,
  strayBut,
} from "./support.ts";

const TAGS = ["8", "16", "32", "64", "size"].flatMap((bits) => [`u${bits}`, `i${bits}`]);
const REPRS = ["C", ...TAGS, ...TAGS.map((tag) => `C, ${tag}`)];
const numbered = (count) => Array.from({ length: count }, (_, at) => `V${at}`);

/** A bare "C" is C's int, or unsigned for a value that needs it. */
function tagOf(repr, target, values = []) {
  const name = repr === "C"
    ? (Math.max(...values) >= 2 ** 31 ? "u32" : "i32")
    : repr.split(" ").pop();
  const size = name.endsWith("size") ? WORD[target] : name.slice(1) / 8;
  const min = name[0] === "i" ? -(2 ** (8 * size - 1)) : 0;
  const max = Math.min(min + 2 ** (8 * size) - 1, Number.MAX_SAFE_INTEGER);
  return { name, size, min: Math.max(min, -Number.MAX_SAFE_INTEGER), max };
}

/** The same variants, declared in each way. Each gives the type, and the value for a name. */
const DECLARATIONS = [
  (names, values, options) => [t.enum(names, { ...options, values }), (name) => name],
  (names, values, options) => [t.enum(values ?? names, options), (name) => name],
  (names, values, options) => [
    t.enum(byName(names, () => ({})), { ...options, values }),
    (tag) => ({ tag }),
  ],
];
const declaration = fc.constantFrom(...DECLARATIONS);

const tagged = (repr) =>
  fc.tuple(target, between(1, 4)).chain(([target, count]) => {
    const { min, max } = tagOf(repr, target);
    const value = fc.oneof(fc.constantFrom(min, max), between(min, max), between(0, 40));
    const values = fc.option(distinct(value, count + 1, count + 1), { freq: 3, nil: undefined });
    return fc.record({ target: fc.constant(target), names: fc.constant(numbered(count)), values });
  });

for (const repr of ["C", ...TAGS]) {
  property(`the tag of a repr(${repr}) enum is its variant's value`, 25, [
    fc.noBias(tagged(repr)),
    declaration,
    fc.nat(),
    strayBut("string", "object", "array"),
  ], ({ target, names, values: given }, declare, choice, stray) => {
    // The last number is no variant's.
    const values = given ?? [...names.keys(), names.length];
    const [T, valueOf] = declare(names, given && byName(names, (at) => given[at]), { repr });
    const { size } = tagOf(repr, target);
    const field = fieldOver(T, littleEndian(values.at(-1), size), target);
    const known = given ? given.slice(0, -1).join(", ") : `0 to ${names.length - 1}`;
    assertUnreadable(field, `Cannot read ${T.name}: ${values.at(-1)} is no tag`, `(${known})`);

    const at = choice % names.length;
    assertWrites(field, valueOf(names[at]), littleEndian(values[at], size));
    const shown = (name) => name.tag ?? name;
    assert.equal(shown(field.copy().read().x), names[at]);
    const path = `Cannot write Row.x${valueOf("") === "" ? "" : ".tag"}: `;
    const choices = `is not one of ${names.map((name) => quoted(name)).join(", ")}`;
    for (const write of field.writes) {
      assertRefused(() => write(valueOf("V")), RangeError, `${path}"V" ${choices}`);
      assertRefused(
        () => write(valueOf(stray.value)),
        TypeError,
        `${path}${stray.text} ${choices}`,
      );
    }
  });
}

property("a message lists twenty variants at most", 20, [around(20), declaration], (
  count,
  declare,
) => {
  const listed = (spell) => [...Array(count).keys()].slice(0, 20).map(spell).join(", ");
  const more = count > 20 ? ", …" : "";
  const values = byName(numbered(count), (at) => 2 * at);
  const [T, valueOf] = declare(numbered(count), values, { repr: "u8" });
  const known = `(${listed((at) => 2 * at)}${more})`;
  assertRefused(() => Box.fromBytes(T, Uint8Array.of(1)), RangeError, "Cannot read", known);
  const choices = `one of ${listed((at) => `"V${at}"`)}${more}`;
  assertRefused(() => Box.new(T, valueOf("V")), RangeError, "Cannot write", choices);
});

property("a value fits its tag", 200, [
  fc.constantFrom(...REPRS, "C", "C"),
  target,
  listOf(fc.tuple(fc.constantFrom(0, 7, 8, 15, 16, 31, 32), between(-1, 1), fc.boolean()), 1, 2),
  fc.constantFrom(Number, BigInt),
  declaration,
], (repr, target, ends, spell, declare) => {
  const values = [...new Set(ends.map(([bits, by, low]) => (low ? -1 : 1) * 2 ** bits + by))];
  const names = numbered(values.length);
  const given = byName(names, (at) => spell(values[at]));
  const lay = () => layoutOf(declare(names, given, { repr, name: "E" })[0], target);
  // The type is made for native64 first.
  const strays = ["native64", target].map((it) => tagOf(repr, it, values))
    .flatMap(({ min, max }) => values.filter((value) => value < min || value > max));
  const { name, size } = tagOf(repr, target, values);
  if (strays.length === 0) return assert.deepEqual(lay(), { size, align: size });
  assertRefused(lay, RangeError, `Cannot give E the value ${strays[0]}: `, name, "another repr");
});

property("a tag counts its variants", 24, [around(128, 256), declaration], (count, declare) => {
  for (const [repr, room] of [["i8", 128], ["u8", 256]]) {
    const make = () => declare(numbered(count), undefined, { repr });
    const start = `Cannot give ${count} variants a tag of ${repr}`;
    if (count > room) assertRefused(make, RangeError, start, room);
    else assert.equal(layoutOf(make()[0]).size, 1);
  }
});

property("a repr is spelt as in Rust", 150, [
  fc.constantFrom(...REPRS),
  fc.constantFrom("", "", "", "C,", " ", "u"),
  fc.constantFrom("", "", "", ", C", "8", "\n"),
  strayBut("undefined", "null", "string"),
], (good, prefix, suffix, stray) => {
  const make = (repr) => () => t.enum(["A"], { repr });
  const refused = (repr, text) =>
    assertRefused(make(repr), TypeError, `Cannot use the repr ${text}: `, '"C", ', '"C, u8"');
  const repr = prefix + good + suffix;
  if (REPRS.includes(repr)) make(repr)();
  else refused(repr, quoted(repr));
  refused([good], "an array");
  refused(stray.value, stray.text);
});

property("variants are distinct, and each has one whole value", 40, [
  distinct(typeName, 3, 3),
  between(-9, 9),
  strayBut("string"),
  strayBut("number", "bigint"),
  fc.constantFrom(0.5, NaN, -Infinity, 2 ** 53, -(2 ** 53)),
], ([a, b, c], number, notText, notNumber, inexact) => {
  const refused = (variants, options, ...words) =>
    assertRefused(() => t.enum(variants, options), ...words);
  for (const [variant, text] of [[notText.value, notText.text], [a, quoted(a)]]) {
    refused([a, b, variant], {}, TypeError, `Cannot use ${text} in t.enum`, "distinct strings");
  }
  for (const none of [[], {}]) refused(none, {}, TypeError, "Cannot make a t.enum", "no variant");
  refused(
    { [a]: {}, [number + 9]: {} },
    {},
    TypeError,
    "Cannot use the name",
    "in t.enum",
    "front",
  );
  const inVariant = `Cannot use the field "tag" in the variant "${b}"`;
  refused({ [a]: {}, [b]: { x: t.u8, tag: t.u8 } }, {}, TypeError, inVariant, "holds the name");

  const values = { [a]: number, [b]: number + 1 };
  refused(values, { values }, TypeError, "Cannot use the option values", "values already");
  const extra = { values: { ...values, [c]: 20 } };
  refused([a, b], extra, TypeError, `Cannot give "${c}" a value`, "no such variant");
  const asValue = (text) => `Cannot use ${text} as the value of "${c}" in t.enum: `;
  for (
    const [value, Failure, text, ...reason] of [
      [notNumber.value, TypeError, notNumber.text, "needs a number", "the option values"],
      [inexact, RangeError, inexact, "whole number", "2^53 - 1)"],
      [BigInt(number), RangeError, `${number}n`, `"${a}" has it`, "Keep that one"],
    ]
  ) {
    const all = { ...values, [c]: value };
    refused(all, {}, Failure, asValue(text), ...reason);
    refused([a, b, c], { values: all }, Failure, asValue(text), ...reason);
  }
});

property("an enum with fields takes only an object", 20, [
  strayBut("object", "array"),
  target,
], ({ value, text }, target) => {
  const field = fieldOver(t.enum({ A: {} }, { repr: "u8" }), [0], target);
  assertUnwritable(field, value, TypeError, `expected an object with a tag, got ${text}`);
});

property("a view into a variant names it, and the one that replaced it", 20, [
  distinct(typeName, 2, 4),
  fc.nat(),
], (names, choice) => {
  const [was, is] = [0, 1].map((by) => names[(choice + by) % names.length]);
  const Inner = t.struct({ n: t.u8 });
  const cases = [
    [t.enum(byName(names, () => ({ n: t.u8 }))), { tag: is, n: 2 }, was, is],
    [t.option(Inner), null, "Some", "None"],
  ];
  for (const [T, next, before, after] of cases) {
    using box = Box.new(T, { tag: was, n: 1 });
    const view = box.value;
    box.value = next;
    assertRefused(() => view.n, OwnershipError, "Cannot use", `variant ${before}:`, `now ${after}`);
  }
});

// One bad part, anywhere in a value and by any way in: it is named, and nothing has changed.
import assert from "node:assert/strict";
import fc from "fast-check";
import { Box, EvolveBox, EvolveSlice, Ref, replace, stages, t, Vec } from "../../mod.ts";
import { integerRange, LARGEST_F32 } from "../model/leaf_arbitraries.ts";
import { MISFITS, roomOf } from "../model/misfits.ts";
import { subjects, target } from "../model/samples.ts";
import { dirtyAllocator, inputOf, storableType } from "../records/stored_values.ts";
import { layout, tagType } from "../reference/layout.ts";
import {
  FIELD_NAMES,
  isBigInt,
  isInteger,
  isPlain,
  isSequence,
  leaf,
  VARIANT_NAMES,
} from "../reference/types.ts";
import { assemble, show } from "../reference/values.ts";
import { property, weighted } from "../support/property.ts";
import { assertMentions, assertWellWorded, thrownBy } from "../support/wording.ts";

function stepText({ type }, index) {
  if (isSequence(type)) return `[${index}]`;
  if (type.kind !== "struct" && type.kind !== "enum") return "";
  const name = FIELD_NAMES[index];
  return /^\w+$/.test(name) ? `.${name}` : `[${JSON.stringify(name)}]`;
}

/** Each part of a value, with its path and the input that has something else in its place. */
function partsOf(value) {
  const inner = value.parts.flatMap((part, index) =>
    partsOf(part).map(({ type, path, swap }) => ({
      type,
      path: stepText(value, index) + path,
      swap: (bad) =>
        assemble(value.type, value.parts.map(inputOf).with(index, swap(bad)), value.tag),
    }))
  );
  return [...inner, { type: value.type, path: "", swap: (bad) => bad }];
}

function spelled(value) {
  if (typeof value === "string") return JSON.stringify(value.slice(0, 40)).slice(0, -1);
  if (typeof value === "bigint") return `${value}n`;
  if (Array.isArray(value)) return "an array";
  return typeof value === "object" && value !== null ? "an object" : String(value);
}

const outside = (type, bad, target) =>
  isInteger(type)
    ? [`: ${bad} is outside `, type.width ?? "", `(${integerRange(type, target).join(" to ")})`]
    : [`: ${bad} is too large for f32`];

/** What the message must say after the path: the value that came, and what was wanted. */
const REASONS = {
  type: (_type, bad) => [": ", spelled(bad)],
  range: (type, bad, target) => type.width ? [`: ${bad} is outside `] : outside(type, bad, target),
  negative: (type, bad, target) => REASONS.range(type, bad, target),
  fraction: (type, bad) => [`: ${bad} is ${type.width ? "" : "not a whole number"}`],
  missing: () => [".a: it is missing"],
  length(type, bad) {
    if (type.kind === "array") return [`: expected ${type.length} elements, got ${bad.length}`];
    if (type.kind === "char") return [`: ${spelled(bad)}`, "one code point"];
    const size = new TextEncoder().encode(bad).length;
    const room = `holds ${roomOf(type)}${type.terminated ? " and a NUL" : ""}`;
    return [`: ${spelled(bad)}`, `takes ${size} bytes`, `char[${type.size}]`, room];
  },
  surrogate(type, bad) {
    const flaw = bad.includes("\0") ? "NUL" : "surrogate";
    const place = type.kind === "char" ? "" : `at index ${bad.search(/\0|\p{Surrogate}/u)}`;
    return [`: ${spelled(bad)}`, flaw, place];
  },
  variant(type, bad) {
    const names = VARIANT_NAMES.slice(0, type.variants.length).map((name) => `"${name}"`);
    return [`${type.bare ? "" : ".tag"}: "${bad.tag ?? bad}" is not one of ${names.join(", ")}`];
  },
};

const holding = (holder, read, write) => ({ holder, read, write });

/** Each makes a holder of the good value. `at` is how its messages begin a path. */
const ROUTES = {
  new(T, good, allocator) {
    const box = Box.new(T, good, allocator);
    return holding(box, () => box.read(), (bad) => Box.new(T, bad, allocator));
  },
  tryNew(T, good, allocator) {
    const box = Box.tryNew(T, good, allocator).value;
    return holding(box, () => box.read(), (bad) => Box.tryNew(T, bad, allocator));
  },
  assign(T, good, allocator) {
    const box = Box.new(T, good, allocator);
    return holding(box, () => box.read(), (bad) => box.value = bad);
  },
  field(T, good, allocator) {
    const box = Box.new(t.struct({ x: T }, { name: "Row" }), { x: good }, allocator);
    return { ...holding(box, () => box.read().x, (bad) => box.value.x = bad), at: "Row.x" };
  },
  replace(T, good, allocator) {
    const box = Box.new(t.struct({ x: T }, { name: "Row" }), { x: good }, allocator);
    const write = (bad) => replace(box.value, "x", bad);
    return { ...holding(box, () => box.read().x, write), at: "Row.x" };
  },
  set(T, good, allocator) {
    const box = Box.new(t.slice(T), [good, good], allocator);
    return { ...holding(box, () => box.read()[1], (bad) => box.value.set(1, bad)), at: "[1]" };
  },
  fromIter(T, good, allocator) {
    const box = Box.fromIter(T, [good].values(), allocator);
    const write = (bad) => Box.fromIter(T, [good, good, bad].values(), allocator);
    return { ...holding(box, () => box.read()[0], write), at: "[2]" };
  },
  push(T, good, allocator) {
    const vec = Vec.new(T, allocator);
    vec.push(good);
    return holding(vec, () => vec.read().at(-1), (bad) => vec.push(bad));
  },
  evolve(T, good, allocator) {
    const evolved = (value) => EvolveBox.new(stages(t.u8, T), 0, allocator).evolve(() => value);
    const box = evolved(good);
    return holding(box, () => box.read(), evolved);
  },
  evolveEach(T, good, allocator) {
    const evolved = (last) =>
      EvolveSlice.new(stages(t.u8, T), [0, 1], allocator).evolve((at) => at ? last : good);
    const slice = evolved(good);
    return { ...holding(slice, () => slice.read()[1], evolved), at: "[1]" };
  },
};

property("a misfit is named by its path, and changes nothing", 200, [
  subjects(),
  fc.constantFrom(...Object.keys(ROUTES)),
  target,
], (subject, route, target) => {
  const { descriptor, random, next } = subject();
  const [good, parts] = [next(), partsOf(next().value)];
  const kinds = Object.keys(MISFITS).filter((kind) =>
    parts.some(({ type }) => MISFITS[kind].suits(type))
  );
  const kind = random.pick(kinds);
  const { type, path, swap } = random.pick(parts.filter(({ type }) => MISFITS[kind].suits(type)));
  const bad = random.pick(MISFITS[kind].values(type, target));
  // Null for a part that an option holds is that option's None.
  fc.pre(bad !== null || !parts.some((it) => it.type.kind === "option" && it.path === path));

  const allocator = dirtyAllocator(target);
  const { holder, read, write, at = "" } = ROUTES[route](descriptor, good.input, allocator);
  const error = thrownBy(() => write(swap(bad)));
  assert.equal(error.name, kind === "type" || kind === "missing" ? "TypeError" : "RangeError");
  const [first, ...rest] = REASONS[kind](type, bad, target);
  assertMentions(error.message, "Cannot write ", at + path + first, ...rest);
  assertWellWorded(error);
  assert.equal(show(read()), good.shown);
  holder.drop();
  assert.deepEqual(allocator.live, []);
});

const nearTheEnd = fc.integer({ min: -4, max: 4 }).map((steps) => LARGEST_F32 + steps * 2 ** 102);
const anyDouble = weighted([2, fc.double()], [1, nearTheEnd], [1, nearTheEnd.map((it) => -it)]);

property("an f32 is rounded, unless that would make it infinite", 100, [
  anyDouble,
  fc.constantFrom(...Object.keys(ROUTES)),
  fc.constantFrom(t.f32, t.bigEndian(t.f32)),
], (number, route, type) => {
  const make = () => ROUTES[route](type, number, dirtyAllocator("native64")).read();
  const rounded = Math.fround(number);
  if (Number.isFinite(number) && !Number.isFinite(rounded)) assert.throws(make, RangeError);
  else assert.equal(make(), rounded);
});

property("an array takes exactly its length, from any sort of iterable", 80, [
  fc.oneof(fc.nat(4), fc.nat(300)),
  fc.integer({ min: -2, max: 2 }),
  fc.constantFrom((it) => it, (it) => Uint16Array.from(it), (it) => new Set(it)),
  fc.constantFrom(...Object.keys(ROUTES)),
], (length, excess, wrap, route) => {
  const counting = (count) => Array.from({ length: count }, (_, at) => at);
  const [T, given] = [t.array(t.u16, length), counting(length + excess)];
  const { read, write } = ROUTES[route](T, wrap(counting(length)), dirtyAllocator("wasm32"));
  if (given.length !== length) {
    const count = given.length < length ? given.length : `(${given.length}|more)`;
    const message = RegExp(`expected ${length} elements, got ${count}$`);
    assert.throws(() => write(wrap(given)), { name: "RangeError", message });
  }
  assert.deepEqual(read(), counting(length));
});

/** For each leaf or tag of a plain value that has bit patterns which mean nothing, one of them. */
function flawsOf(value, address, target, random) {
  const { type, parts, tag } = value;
  if (type.width || type.bigEndian) return [];
  const flaw = (bytes, ...reason) => [{ address, path: "", bytes, reason }];
  if (type.kind === "bool") {
    const byte = random.pick([2, 128, 255]);
    return flaw([byte], `bool: ${byte} is neither 0 nor 1`);
  }
  if (type.kind === "char") {
    const code = random.pick([0xd800, 0xdfff, 0x110000, 0xffffffff]);
    return flaw(new Uint8Array(Uint32Array.of(code).buffer), `char: 0x${code.toString(16)} is no`);
  }
  if (type.kind === "chars") return flaw([random.pick([0x80, 0xff])], "char[", "not UTF-8");
  if (isInteger(type) && !isBigInt(type) && layout(type, target).size === 8) {
    return flaw([0, 0, 0, 0, 0, 0, 0x20, 0], `${type.kind}: ${2 ** 53} is too large`, "u64");
  }
  const offsetOf = (index) =>
    type.kind === "array"
      ? index * layout(type.inner, target).size
      : layout(type, target).offsets[tag ?? 0][index];
  const inner = parts.flatMap((part, index) =>
    flawsOf(part, address + offsetOf(index), target, random)
      .map((it) => ({ ...it, path: stepText(value, index) + it.path }))
  );
  if (tag === undefined) return inner;
  const count = type.variants?.length ?? 2;
  const stray = type.values ? 3 : count;
  const { size } = layout(type.variants ? tagType(type) : leaf("u8"), target);
  const known = type.values?.join(", ") ?? `0 to ${count - 1}`;
  const bytes = [stray, ...Array(size - 1).fill(0)];
  return [...inner, ...flaw(bytes, `: ${stray} is no tag of it (${known})`)];
}

const plainSubjects = subjects(storableType.filter(isPlain));

property(
  "bytes that mean nothing are refused with their place",
  100,
  [plainSubjects, target],
  (subject, target) => {
    const { descriptor, random, next } = subject();
    const { value, input, shown } = next();
    const allocator = dirtyAllocator(target);
    const bytes = Box.new(descriptor, input, dirtyAllocator(target)).toBytes();
    assert.equal(show(Ref.over(descriptor, bytes, { target }).read()), shown);
    for (const size of [bytes.length + 1, bytes.length - 1].filter((size) => size >= 0)) {
      const error = thrownBy(() => Box.fromBytes(descriptor, new Uint8Array(size), allocator));
      assertMentions(error.message, "fromBytes()", `got ${size} bytes`, `takes ${bytes.length}`);
    }
    const flaw = random.pick(flawsOf(value, 0, target, random));
    if (!flaw) return;
    bytes.set(flaw.bytes, flaw.address);
    const error = thrownBy(() => Box.fromBytes(descriptor, bytes, allocator));
    const place = flaw.path && `${flaw.path} at byte ${flaw.address}`;
    assert.equal(error.name, "RangeError");
    assertMentions(error.message, "Cannot read ", ...flaw.reason, place);
    assertWellWorded(error);
    assert.deepEqual(allocator.live, []);
    assert.throws(() => Ref.over(descriptor, bytes, { target }).read(), RangeError);
  },
);

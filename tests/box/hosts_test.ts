// Host values: how each is closed, who owns it, and how it compares and shows.
import assert from "node:assert/strict";
import { inspect } from "node:util";
import fc from "fast-check";
import { Box, Bump, Heap, OwnershipError, t } from "../../mod.ts";
import { target, TARGETS, typeName } from "../model/samples.ts";
import { testEach } from "../model/tables.ts";
import { property, weighted } from "../support/property.ts";
import { assertRefused } from "../support/wording.ts";

const Host = t.host();
const KEYS = { dispose: Symbol.dispose, asyncDispose: Symbol.asyncDispose };

const offers = fc.record({
  methods: weighted(
    [1, fc.subarray(["dispose", "asyncDispose", "next", "return", "cancel", "close"])],
    [2, fc.subarray(["next", "return", "cancel", "close"])],
  ),
  locked: fc.constantFrom(undefined, true, false, false),
  carrier: fc.constantFrom(() => ({}), () => () => {}),
  answer: fc.constantFrom(() => {}, () => ({}), () => Promise.reject(new Error("Too late"))),
});

function expectedCloser({ methods, locked }) {
  const ways = methods.includes("next") ? ["return"] : locked === false ? ["cancel", "close"] : [];
  return ["dispose", "asyncDispose", ...ways].find((name) => methods.includes(name));
}

property("a host value is closed once, by the first way that it offers", 150, [fc.noBias(offers)], (
  offer,
) => {
  const calls = [];
  const value = Object.assign(offer.carrier(), { locked: offer.locked });
  for (const name of offer.methods) {
    value[KEYS[name] ?? name] = function () {
      calls.push([name, this === value]);
      return offer.answer();
    };
  }
  const closer = expectedCloser(offer);
  const twice = () => Box.new(t.slice(Host), [value, value]).drop();
  if (closer) assertRefused(twice, OwnershipError, "[1]: ", "both would close it");
  else twice();
  Box.new(Host, value).drop();
  assert.deepEqual(calls, closer ? [[closer, true]] : []);
});

const step = fc.record({
  op: fc.constantFrom("box", "box", "box", "drop", "takeOut", "assign", "reset"),
  value: fc.nat(3),
  choice: fc.nat(9),
});

property("a value that would be closed has one owner at a time", 60, [
  fc.array(step, { maxLength: 25, size: "max" }),
  target,
], (steps, target) => {
  const [closed, expected] = [[], []];
  const values = [0, 1, 2, 3].map((id) => ({ [Symbol.dispose]: () => closed.push(id) }));
  const allocators = [new Heap({ target }), new Bump({ parent: new Heap({ target }) })];
  let owners = [];
  for (const { op, value, choice } of steps) {
    const owner = owners[choice % owners.length];
    const allocator = allocators[choice % 2];
    if (op === "reset") {
      owners = owners.filter(({ box }) => box.allocator === allocators[0]);
      allocators[1].reset();
    } else if (op === "box" || op === "assign" || !owner) {
      const write = op === "assign" && owner
        ? () => (owner.box.value = values[value], expected.push(owner.id), owner.id = value)
        : () => owners.push({ box: Box.new(Host, values[value], allocator), id: value });
      if (owners.every(({ id }) => id !== value)) write();
      else assertRefused(write, OwnershipError, "a box owns this value already");
    } else {
      if (op === "takeOut") assert.equal(owner.box.intoInner(), values[owner.id]);
      else owner.box.drop(), expected.push(owner.id);
      owners = owners.filter((other) => other !== owner);
    }
    assert.deepEqual(closed, expected);
    for (const { box, id } of owners) assert.equal(box.value, values[id]);
  }
});

testEach("a host field moves a handle in, and drops it in its turn", [TARGETS], (target) => {
  const id = 7;
  const dropped = [];
  const inner = Box.new(t.resource(t.u8, { drop: (it) => dropped.push(it) }), id);
  const Holder = t.struct({ host: Host, other: Host, byte: t.u8 });
  const hold = (host, other, byte) => Box.new(Holder, { host, other, byte }, new Heap({ target }));
  assertRefused(() => hold(inner, null, -1), RangeError, ".byte");
  assertRefused(() => hold(inner, inner, id), OwnershipError, ".other: ", "moved twice");
  const holder = hold(inner, null, id);
  assertRefused(() => hold(inner, null, -1), OwnershipError, "consumed by");
  assert.deepEqual([holder.value.host.value, dropped], [id, []]);
  holder.drop();
  assert.deepEqual(dropped, [id]);
});

property("an id that its allocator has let go of, or never gave, is no host value", 20, [
  fc.anything(),
  target,
], (value, target) => {
  const heap = new Heap({ target });
  const first = Box.new(Host, value, heap);
  const id = heap.memory.view.getUint32(first.address, true);
  first.drop();
  for (const allocator of [heap, new Heap({ target })]) {
    const address = Box.newZeroed(Host, allocator).intoRaw();
    allocator.memory.view.setUint32(address, id, true);
    const stale = Box.fromRaw(Host, address, allocator);
    assertRefused(() => stale.value, RangeError, "a host value", `none with the id ${id}`);
    assert.match(inspect(stale, { breakLength: Infinity }), /^Box<Host>\(<Cannot read .*\d>\)$/);
  }
});

const named = (name, value) => Object.defineProperty(value, "name", { value: name });

/** A value, and its text. */
const shown = fc.oneof(
  typeName.map((name) => [named(name, () => {}), `[Function: ${name}]`]),
  typeName.map((name) => [new (named(name, class {}))(), `[${name}]`]),
  typeName.map((message) => [new RangeError(message), `[RangeError: ${message}]`]),
  fc.string().map((text) => [text, JSON.stringify(text)]),
  fc.integer().map((number) => [number, String(number)]),
  fc.constantFrom(
    [named("", () => {}), "[Function: anonymous]"],
    [Object.create(null), "[Object]"],
    [null, "null"],
    [NaN, "NaN"],
    [-0, "-0"],
  ),
);

property("host values show what they are, and equal only themselves", 40, [
  fc.array(fc.noBias(shown), { minLength: 2, maxLength: 5 }),
], (pairs) => {
  const values = pairs.map(([value]) => value);
  using box = Box.new(t.slice(Host), values);
  assert.equal(String(box), `[${pairs.map(([, text]) => text).join(", ")}]`);
  using same = Box.new(t.slice(Host), values, new Heap());
  assert.deepEqual([box.compare(same), box.hash()], [0, same.hash()]);
  using other = Box.new(t.slice(Host), values.with(-1, {}));
  assert.deepEqual([box.compare(other), box.equals(other)], [undefined, false]);
  assertRefused(() => box.clone(), TypeError, "Cannot clone [Host]: ", "t.host");
});

Deno.test("a message becomes an Error, and an Error stays itself", () => {
  const message = "No luck";
  const error = new TypeError(message);
  assert.equal(Box.fromError(error).intoInner(), error);
  using box = Box.fromError(message);
  assert.deepEqual([String(box), box.value instanceof Error], [`Error: ${message}`, true]);
  assertRefused(() => Box.fromError(message, {}), TypeError, "Box.fromError()", "not an allocator");
});

const disposable = (log, name) => ({ [Symbol.dispose]: () => log.push(name) });

Deno.test("dropping a host value closes it in the way that it offers", async () => {
  const log = [];
  const generator = function* () {
    try {
      yield;
    } finally {
      log.push("generator");
    }
  }();
  generator.next();
  const values = [
    disposable(log, "sync"),
    { [Symbol.asyncDispose]: () => Promise.reject(log.push("async")) },
    generator,
    { next() {}, return: () => log.push("iterator") },
    new ReadableStream({ cancel: () => void log.push("readable") }),
    new WritableStream({ close: () => void log.push("writable") }),
    ...[() => log.push("never called"), Promise.resolve(1), new Error("plain"), null, 5],
  ];
  const box = Box.new(t.slice(Host), values);
  assert.equal(await box.value.at(7), 1);
  box.drop();
  await new Promise((resolve) => setTimeout(resolve));
  assert.deepEqual(log, ["sync", "async", "generator", "iterator", "readable", "writable"]);
});

Deno.test("a host value may be a box with a field that is named like a closer's", () => {
  const inner = Box.new(t.struct({ next: t.u8, locked: t.bool }), { next: 0, locked: false });
  const outer = Box.new(t.host(), inner);
  const { value: moved } = outer;
  outer.drop();
  assert.equal(moved.alive, false);
});

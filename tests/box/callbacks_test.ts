// A callback owns its argument. What survives it depends on where it put each part, and how it ended.
import assert from "node:assert/strict";
import fc from "fast-check";
import { Box, err, ok, t } from "../../mod.ts";
import { errorsOf } from "../model/errors.ts";
import { propertyOfEach, testEach } from "../model/tables.ts";
import { property } from "../support/property.ts";

const Host = t.host();
const FAILURE = new Error("The callback gives up");

/** Containers that the library looks into. */
const OPEN = {
  array: (item) => [null, item],
  object: (item) => ({ item, text: "", bytes: new Uint8Array(1) }),
  set: (item) => new Set([item]),
  mapKey: (item) => new Map([[item, 0]]),
  mapValue: (item) => new Map([[0, item]]),
  cause: (item) => new Error("", { cause: item }),
  cycle: (item) => ((cycle) => cycle.self = cycle)({ item }),
};
/** And those that it does not. */
const SHUT = {
  closure: (item) => Object.assign(() => item, { item }),
  getter: (item) => Object.defineProperty({}, "item", { get: () => assert.fail(item) }),
  typedArray: (item) => Object.assign(new Uint8Array(1), { item }),
};

const nesting = fc.array(fc.constantFrom(...Object.keys(OPEN)), { maxLength: 2 });
const part = fc.record({
  origin: fc.constantFrom("lent box", "lent host", "lent box", "lent host", "made", "older"),
  fate: fc.constantFrom("left", "returned", "returned", "hidden", "boxed"),
  nesting,
  hiding: fc.constantFrom(...Object.keys(SHUT)),
});

/** How the callback ends, the type that it should give, and whether anyone gets its result. */
const ENDINGS = [
  { name: "a host value", type: Host, end: ok, isReceived: true },
  { name: "an err", type: t.u8, end: err, isReceived: true },
  { name: "a misfit", type: t.u8, end: ok },
  { name: "no result", type: t.u8, end: (result) => result },
  { name: "an err, and then a destructor throws", type: t.u8, end: err, destructorThrows: true },
  { name: "a throw", type: t.u8, end: () => assert.fail(FAILURE), isLost: true },
];

function survives({ origin, fate }, { isReceived, isLost }) {
  if (fate === "boxed" || origin === "older") return true;
  if (origin === "made") return fate !== "returned" || !!isReceived || !!isLost;
  return fate === "returned" && !!isReceived;
}

propertyOfEach("a callback's parts are dropped unless someone still has them", 25, ENDINGS, [
  fc.array(part, { minLength: 2, maxLength: 6 }),
], (ending, parts) => {
  const dropped = [];
  const Tracer = t.resource(t.u8, { drop: (id) => dropped.push(id) });
  const Last = t.resource(t.u8, { drop: () => ending.destructorThrows && assert.fail(FAILURE) });
  const hostOf = (id) => ({ [Symbol.dispose]: () => dropped.push(id) });
  const LENT = { "lent box": [t.box(Tracer), Number], "lent host": [Host, hostOf] };
  const lent = [...parts.entries()].filter(([, { origin }]) => origin in LENT);
  const byKey = (each) => Object.fromEntries(lent.map(([id, it]) => [`p${id}`, each(id, it)]));
  const box = Box.new(
    t.struct({ ...byKey((_, { origin }) => LENT[origin][0]), last: Last }),
    { ...byKey((id, { origin }) => LENT[origin][1](id)), last: 0 },
  );
  const older = parts.map(({ origin }, id) => origin === "older" && Box.new(Tracer, id));

  const errors = errorsOf(() =>
    box.tryMap(ending.type, (argument) => {
      const result = parts.map(({ fate, nesting, hiding }, id) => {
        const item = argument[`p${id}`] ?? (older[id] || Box.new(Tracer, id));
        if (fate === "boxed") Box.new(Host, item);
        if (fate === "left" || fate === "boxed") return undefined;
        const held = fate === "hidden" ? SHUT[hiding](item) : item;
        return nesting.reduce((inner, name) => OPEN[name](inner), held);
      });
      return ending.end(result);
    })
  );
  assert.equal(errors.length, ending.isReceived ? 0 : 1, errors.join());
  const doomed = [...parts.keys()].filter((id) => !survives(parts[id], ending));
  assert.deepEqual(dropped.toSorted(), doomed);
  // What the result held goes last, in the order that it was held in.
  const isLeftOver = (id) => parts[id].origin === "made";
  assert.deepEqual(dropped.filter(isLeftOver), doomed.filter(isLeftOver));
});

property("a host value that is handed on does not keep those that it refers to", 20, [
  fc.integer({ min: 2, max: 4 }),
  fc.nat(),
], (count, choice) => {
  const closed = [];
  const hosts = [...Array(count).keys()].map((id) => ({ [Symbol.dispose]: () => closed.push(id) }));
  for (const host of hosts) host.others = hosts;
  const kept = choice % count;
  using result = Box.new(t.array(Host, count), hosts)
    .map(t.struct({ kept: Host, note: Host }), (all) => ({ kept: all[kept], note: {} }));
  assert.deepEqual(closed, [...hosts.keys()].filter((id) => id !== kept));
  assert.equal(result.value.kept, hosts[kept]);
});

property("a value that many fields hold is closed once for each that is left", 20, [
  fc.integer({ min: 1, max: 4 }),
  fc.nat(4),
], (count, wanted) => {
  // Only one that cannot be closed as it goes in may be held twice.
  const [value, kept] = [{}, Math.min(count, wanted)];
  let closings = 0;
  const box = Box.new(t.array(Host, count), Array(count).fill(value));
  box.map(t.u8, () => {
    Box.new(t.slice(Host), Array(kept).fill(value));
    value[Symbol.dispose] = () => closings++;
    return 0;
  });
  assert.equal(closings, count - kept);
});

property("a box stays the same to a callback when cloneFrom gives it another block", 15, [
  fc.array(fc.string(), { minLength: 1, maxLength: 3 }),
], (texts) => {
  const overwrite = (box) => texts.forEach((text) => box.cloneFrom(Box.new(t.str, text)));
  const older = Box.new(t.str, "older");
  let lent;
  const misfit = (box) => (overwrite(lent = box), overwrite(older), { older });
  assert.throws(() => Box.new(t.box(t.str), "lent").map(t.u8, misfit), TypeError);
  assert.deepEqual([lent.alive, older.intoInner()], [false, texts.at(-1)]);
});

/** Each takes items from an iterator, and then fails. */
const FAILED_WRITES = [
  (T, items) => Box.new(t.slice(T), items(() => assert.fail(FAILURE))),
  (T, items) => Box.new(t.array(T, 9), items()),
  (T, items) => Box.new(t.struct({ a: t.box(t.slice(T)), b: t.u8 }), { a: items(), b: -1 }),
  (T, items) => Box.new(t.array(t.box(t.slice(T)), 3), [items(), [].values(), 0]),
];

testEach("a failed write drops what its iterator made, and no more", [FAILED_WRITES, [[true], [
  false,
  true,
  false,
  true,
]]], (write, areMade) => {
  const dropped = [];
  const Tracer = t.resource(t.u8, { drop: (id) => dropped.push(id) });
  const older = areMade.map((isMade, id) => !isMade && Box.new(Tracer, id));
  const made = [];
  function* items(last) {
    for (const [id, box] of older.entries()) {
      yield { box: box || Box.new(Tracer, made.push(id) && id) };
    }
    last?.();
  }
  assert.throws(() => write(t.struct({ box: t.box(Tracer) }), items));
  assert.deepEqual(dropped, made);
});

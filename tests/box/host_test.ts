import assert from "node:assert/strict";
import { Box, Bump, err, Heap, t } from "../../mod.ts";

const Host = t.host();

function disposable(log, name) {
  return { [Symbol.dispose]: () => log.push(name) };
}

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

Deno.test("a host value is disposed only by whoever owns it last", () => {
  const log = [];
  const heap = new Heap();
  const [a, b, c, d] = ["a", "b", "c", "d"].map((name) => disposable(log, name));
  let elsewhere;
  const result = Box.new(t.array(Host, 3), [a, b, c], heap)
    .map(Host, ([first, second]) => (elsewhere = Box.new(Host, second, heap), first));
  assert.deepEqual(log, ["c"]);
  assert.equal(result.intoInner(), a);
  elsewhere.value = d;
  assert.equal(elsewhere.tryMap(Host, (value) => err({ value })).error.value, d);
  assert.deepEqual(log, ["c", "b"]);
});

Deno.test("host values are equal only to themselves, and cannot be cloned", () => {
  const heap = new Heap();
  const value = {};
  const [a, b, c] = [value, value, {}].map((item) => Box.new(Host, item, heap));
  assert.deepEqual([a.equals(b), a.hash() === b.hash(), a.compare(c)], [true, true, undefined]);
  assert.throws(() => a.clone(), /t.host in it cannot be cloned/);
  assert.equal(String(Box.fromError("no luck", heap)), "Error: no luck");
});

Deno.test("an allocator lets go of a host value after a drop, a move out or a reset", async () => {
  const program = `
    import { Box, Bump, t } from ${JSON.stringify(import.meta.resolve("../../mod.ts"))};
    const arena = new Bump();
    const ends = [(box) => box.drop(), (box) => void box.intoInner(), () => arena.reset(), () => {}];
    const boxes = [];
    const refs = ends.map((end) => {
      const value = {};
      boxes.push(Box.new(t.host(), value, arena));
      end(boxes.at(-1));
      return new WeakRef(value);
    });
    await new Promise((resolve) => setTimeout(resolve));
    gc();
    console.log(refs.map((ref) => ref.deref() !== undefined).join(), boxes.length);`;
  const args = ["eval", "--v8-flags=--expose-gc", program];
  const { stdout } = await new Deno.Command(Deno.execPath(), { args, env: { NO_COLOR: "1" } })
    .output();
  assert.equal(new TextDecoder().decode(stdout), "false,false,false,true 4\n");
});

Deno.test("a reset disposes nothing", () => {
  const log = [];
  const arena = new Bump();
  Box.new(Host, disposable(log, "kept open"), arena);
  arena.reset();
  assert.deepEqual(log, []);
});

Deno.test("a value that would be closed has one box at a time", () => {
  const log = [];
  const [value, plain] = [disposable(log, "closed"), {}];
  assert.throws(() => Box.new(t.slice(Host), [value, value]), /both would close it/);
  const arena = new Bump();
  const box = Box.new(Host, value, arena);
  for (const write of [() => box.value = value, () => Box.new(Host, value)]) {
    assert.throws(write, /both would close it/);
  }
  arena.reset();
  Box.new(t.slice(Host), [Box.new(Host, value).intoInner(), plain, plain]).drop();
  assert.deepEqual(log, ["closed"]);
});

Deno.test("a host value moves a handle, and keeps what a callback returns inside it", () => {
  const heap = new Heap();
  const inner = Box.new(t.u8, 1, heap);
  const outer = Box.new(t.box(t.u8), inner, heap).map(Host, (box) => box);
  const held = outer.value;
  assert.equal(held.value, 1);
  assert.throws(
    () => Box.new(t.struct({ host: Host, bad: t.u8 }), { host: outer, bad: -1 }, heap),
    RangeError,
  );
  const top = Box.new(Host, outer, heap);
  assert.equal(outer.alive, false);
  top.drop();
  assert.equal(held.alive, false);
  const numbers = function* () {
    yield* [1, 2];
  }();
  assert.deepEqual(
    [...Box.new(Host, numbers, heap).map(Host, (items) => ({ items })).value.items],
    [1, 2],
  );
});

// What a TracingAllocator reports, passes on and refuses.
import assert from "node:assert/strict";
import fc from "fast-check";
import { AllocError, Box, Bump, Heap, OwnershipError, t, TracingAllocator } from "../../mod.ts";
import { checkArguments, isFunction, never } from "../support/junk.ts";
import { property, weighted } from "../support/property.ts";
import { oneOf } from "../support/rows.ts";
import { assertMentions, assertRefused, thrownBy } from "../support/wording.ts";
import { between, hex, plainAllocator, sum, word } from "./support.ts";

const align = oneOf(1, 4, 32);
const call = fc.record({
  op: oneOf("allocate", "allocate", "free", "resize"),
  size: weighted([4, between(1, 300)], [1, oneOf(0)]),
  align,
  type: fc.option(word, { nil: undefined, freq: 2 }),
  choice: fc.nat(),
});

function reportOf(blocks) {
  if (blocks.length === 0) return "";
  const total = sum(blocks.map(({ size }) => size));
  return `${blocks.length} block${blocks.length > 1 ? "s" : ""} not freed, ${total} bytes:` +
    blocks.map((it) => `\n  ${it.type ?? "raw block"}, ${it.size} bytes at ${hex(it.address)}`)
      .join("");
}

property("each call on a block that has a size is an event, and shows in the report", 40, [
  fc.array(call, { minLength: 8 }),
  oneOf(() => new Heap(), plainAllocator),
], (calls, makeInner) => {
  const [events, blocks] = [[], []];
  const inner = makeInner();
  const tracer = new TracingAllocator(inner, { onEvent: (event) => events.push(event) });
  for (const { op, size, align, type, choice } of calls) {
    const old = op === "allocate" ? undefined : blocks.splice(choice % blocks.length, 1)[0];
    let made;
    if (old === undefined) {
      const address = tracer.allocate(size, align, type && { name: type });
      made = { address, size, align, ...type && { type } };
    } else if (op === "free") tracer.deallocate(old.address, old.size, old.align);
    else {
      inner.memory.bytes(old.address, old.size).fill(choice);
      made = { ...old, address: tracer.reallocate(old.address, old.size, old.align, size), size };
      const kept = tracer.memory.bytes(made.address, Math.min(size, old.size));
      assert.ok(kept.every((byte) => byte === choice % 256));
    }
    if (made?.size === 0) {
      assert.equal(made.address, made.align);
      delete made.type;
    }
    if (made) blocks.push(made);

    const kind = made?.size ? (old?.size ? "realloc" : "alloc") : old?.size && "dealloc";
    const { type: _, ...block } = made?.size ? made : old ?? {};
    assert.deepEqual(events.splice(0), kind ? [{ kind, ...block }] : []);
    const live = blocks.filter(({ size }) => size > 0);
    assert.deepEqual([tracer.live, tracer.leakReport()], [live, reportOf(live)]);
  }
});

Deno.test("an allocator that cannot resize gets a new block and a free, and no more", () => {
  const [size, newSize, align] = [24, 100, 4];
  const calls = [];
  const tracer = new TracingAllocator(plainAllocator(calls));
  const address = tracer.allocate(size, align);
  const moved = tracer.reallocate(address, size, align, newSize);
  tracer.deallocate(moved, newSize, align);
  const [old, next] = [{ size, align, address }, { size: newSize, align, address: moved }];
  const kinds = ["alloc", "alloc", "dealloc", "dealloc"];
  assert.deepEqual(calls, [old, next, old, next].map((it, at) => ({ kind: kinds[at], ...it })));
});

Deno.test("an error from onEvent undoes an allocation, unless that is gone already", () => {
  const [size, align] = [24, 4];
  for (const frees of [false, true]) {
    const [inner, failure] = [new TracingAllocator(new Heap()), new Error()];
    const tracer = new TracingAllocator(inner, {
      onEvent({ kind, address }) {
        if (kind !== "alloc") return;
        if (frees) tracer.deallocate(address, size, align);
        throw failure;
      },
    });
    assert.equal(thrownBy(() => tracer.allocate(size, align)), failure);
    assert.deepEqual([tracer.live, inner.live], [[], []]);
  }
});

property("failAfter counts resizes too, says who asked, and can be disarmed", 30, [
  between(0, 5),
  between(1, 300),
], (count, size) => {
  const tracer = new TracingAllocator(new Heap());
  let address = tracer.allocate(size, 2);
  const resize = () => address = tracer.reallocate(address, size, 2, size);
  tracer.failAfter(count);
  for (let done = 0; done < count; done++) resize();
  assertRefused(resize, AllocError, `${size} bytes aligned to 2: failAfter()`);
  resize();
  tracer.failAfter(0);
  tracer.failAfter(Infinity);
  resize();
  assertRefused(() => tracer.failAfter(`${count}`), RangeError, `after "${count}" allocations`);
});

property("a raw block leaves the books only in foreign memory, and the inner one hears", 30, [
  word,
  oneOf(true, false, undefined),
  between(1, 2 ** 20),
], (name, foreign, limit) => {
  const heard = [];
  const hear = (call) => (...block) => heard.push([call, ...block.slice(0, 3), block[3]?.name]);
  const inner = plainAllocator([], { foreign, limit, disown: hear("out"), adopt: hear("in") });
  const tracer = new TracingAllocator(inner);
  assert.deepEqual([tracer.foreign, tracer.limit], [foreign, limit]);
  const Named = t.struct({ a: t.u32, b: t.u32 }, { name });
  const address = Box.default(t.array(t.u32, 2), tracer).intoRaw();
  assert.equal(tracer.live.length, foreign ? 0 : 1);
  Box.fromRaw(Named, address, tracer);
  assert.deepEqual(tracer.live, [{ address, size: 8, align: 4, type: name }]);
  assertRefused(() => Box.fromRaw(Named, address, tracer), OwnershipError, "already owns it");
  assert.deepEqual(heard, [["out", address, 8, 4, undefined], ["in", address, 8, 4, name]]);

  // No box owns a block from a direct call, and the tracer has never seen one of the inner's.
  Box.fromRaw(Named, tracer.allocate(8, 4), tracer);
  const unseen = inner.allocate(8, 4);
  tracer.disown(unseen, 8, 4);
  const adopt = () => Box.fromRaw(Named, unseen, tracer);
  if (foreign) adopt().drop();
  else assertRefused(adopt, OwnershipError, `adopt the block at ${hex(unseen)}`, "never allocated");
  assert.equal(tracer.live.length, 2);
});

property("a TracingAllocator refuses a block that is freed, owned or of another layout", 20, [
  fc.integer({ min: 1, max: 300 }),
], (size) => {
  const tracer = new TracingAllocator(new Heap(), { stacks: true });
  const type = t.array(t.u16, size);
  const box = Box.default(type, tracer);
  const { address } = box;
  const refusal = (action, ...parts) =>
    assertMentions(thrownBy(action).message, parts[0], `0x${address.toString(16)}`, parts[1]);
  assertMentions(tracer.leakReport(), type.name, "made at ", "tracing_test.ts:");
  refusal(() => Box.fromRaw(type, address, tracer), "adopt", "already owns it");
  refusal(() => tracer.deallocate(address, size, 2), "free", `size ${2 * size} and alignment 2`);
  refusal(() => tracer.reallocate(address, 2 * size, 1, 1), "resize", `not ${2 * size} and 1`);
  Box.fromRaw(type, box.intoRaw(), tracer).drop();
  refusal(() => tracer.deallocate(address, 2 * size, 2), "free", "already freed");
  refusal(() => Box.fromRaw(type, address, tracer), "adopt", "already freed");
});

Deno.test("a leak report says what leaked and the line that made it", () => {
  const tracer = new TracingAllocator(new Heap(), { stacks: true });
  const line = () => new Error().stack.match(/tracing_test\.ts:(\d+)/g)[1];
  const User = t.struct({ name: t.string }, { name: "User" });
  const [, here] = [Box.new(User, { name: "Ada" }, tracer), line()];
  const report = tracer.leakReport().split("\n");
  assert.equal(report[0], "2 blocks not freed, 19 bytes:");
  assert.match(report[1], new RegExp(`^  str, 3 bytes at 0x10, made at .*${here}:`));
  assert.match(report[2], new RegExp(`^  User, 16 bytes at 0x20, made at .*${here}:`));
});

const isHook = (it) => it === undefined || it === null || isFunction(it);

checkArguments("an allocator's wrapper refuses what is no allocator, options or listener", [
  [(it) => new TracingAllocator(it), never, "this allocator: it has no memory"],
  [(it) => new TracingAllocator({ memory: { bytes: it } }), isFunction, "it has no memory"],
  [(it) => new Bump({ parent: { memory: it } }), never, "it has no memory"],
  [(it) => new Bump({ allocate: it }), never, "this argument: Bump takes"],
  [
    (it) => new Heap({ target: it }),
    (it) => it === undefined || it === null ? undefined : false,
    "target",
  ],
  [(it) => new Heap({ limit: 64, size: it }), never, 'the option "size": Heap takes'],
  [
    (it) => new TracingAllocator(new Heap(), { onEvent: it }).allocate(1, 1),
    isHook,
    "Cannot make a TracingAllocator: onEvent must be a function",
  ],
]);

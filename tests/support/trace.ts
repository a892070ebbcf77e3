import assert from "node:assert/strict";
import { Heap, OwnershipError, t, TracingAllocator } from "../../mod.ts";

/**
 * An allocator and a tracer type that write to one log. `A` allocates, `F` frees and `R` resizes,
 * as size/align (4/4 is left out). `dN` drops tracer N, `cN` clones it into N + 100, `f` is a
 * callback starting and `!` a throw.
 */
export function trace(inner = new Heap()) {
  const log = [];
  const letters = { alloc: "A", dealloc: "F", realloc: "R" };
  const allocator = new TracingAllocator(inner, {
    onEvent: ({ kind, size, align }) =>
      log.push(letters[kind] + (size === 4 && align === 4 ? "" : `${size}/${align}`)),
  });
  const failing = new Set();
  const note = (event) => {
    log.push(event);
    if (!failing.has(event)) return;
    log.push("!");
    throw new Error(`${event} failed`);
  };
  const Tracer = t.resource(t.u32, {
    name: "Tracer",
    drop: (id) => note(`d${id}`),
    clone: (id) => (note(`c${id}`), id + 100),
  });
  return {
    allocator,
    Tracer,
    note,
    /** Makes these events throw. */
    failOn: (...events) => events.forEach((event) => failing.add(event)),
    /** Asserts the events since the last call. */
    expect: (events) => assert.equal(log.splice(0).join(" "), events),
    forget: () => void log.splice(0),
    expectNoLeak: () => assert.equal(allocator.leakReport(), ""),
  };
}

export function assertDead(use, call) {
  assert.throws(use, (error) => {
    assert.ok(error instanceof OwnershipError, error);
    assert.ok(error.message.includes(call), error.message);
    return true;
  });
}

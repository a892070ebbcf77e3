// Values and an allocator that tell whenever user code runs, and that notice a use of freed memory.
import assert from "node:assert/strict";
import fc from "fast-check";
import { Box, Bump, Heap, t, TracingAllocator } from "../../mod.ts";

const CHUNK = 2048;
const POISON = 0xdd;

/** The scene that the hooks report to. Types outlive scenes, since making their code is slow. */
let current;

const hooks = (copy) => ({
  drop: (id) => current.dropped(id),
  clone: () => (current.point("clone hook"), copy(current.newId())),
});
const Tracer = t.resource(t.u32, hooks(Number));

/** Each sort of field, and how to make a value of it. */
const FIELDS = {
  number: [t.u16, () => 7],
  text: [t.string, () => "text"],
  cText: [t.cstring, () => "C"],
  boxed: [t.box(t.u8), () => 7],
  handle: [t.box(t.u32), (scene) => scene.keep(Box.new(t.u32, 7, scene.allocator))],
  texts: [t.box(t.slice(t.string)), () => ["a", "b"]],
  tracer: [Tracer, (scene) => scene.newId()],
  boxedTracer: [t.box(Tracer), (scene) => scene.newId()],
  namedTracer: [t.resource(t.string, hooks(String)), (scene) => String(scene.newId())],
};

/** The fields of a row, and its target. Each takes its own way through the library. */
export const SHAPES = [
  [["number", "number"], "native64"],
  [["text", "number", "cText"], "wasm32"],
  [["boxed", "text", "handle"], "native64"],
  [["tracer", "texts"], "wasm32"],
  [["boxedTracer", "handle", "namedTracer"], "native64"],
].map(shapeOf);

function shapeOf([names, target]) {
  const fields = names.map((name, index) => [`${name}${index}`, ...FIELDS[name]]);
  return {
    fields,
    target,
    Row: t.struct(Object.fromEntries(fields)),
    [fc.toStringMethod]: () => `${names}`,
  };
}

/** An arena that reuses nothing, and fills each freed block with poison. */
class Poisoning {
  freed = [];

  constructor(target, point) {
    this.arena = new Bump({ parent: new Heap({ target }), capacity: CHUNK });
    this.target = target;
    this.point = point;
  }

  get memory() {
    return this.arena.memory;
  }

  allocate(size, align) {
    this.point("allocation");
    return this.arena.allocate(size, align);
  }

  deallocate(address, size) {
    this.poison(address, size);
    this.point("free");
  }

  reallocate(address, size, align, newSize) {
    const moved = this.arena.allocate(newSize, align);
    this.memory.bytes(moved, newSize).set(this.memory.bytes(address, Math.min(size, newSize)));
    this.poison(address, size);
    return moved;
  }

  poison(address, size) {
    this.memory.bytes(address, size).fill(POISON);
    this.freed.push([address, size]);
  }
}

export class Scene {
  handles = [];
  /** The sorts of user code that have run in the call being watched. */
  points = [];
  #onPoint;
  #lastId = 0;
  #drops = [];

  constructor({ Row, fields, target }) {
    current = this;
    Object.assign(this, { Row, fields });
    this.inner = new Poisoning(target, (sort) => this.point(sort));
    this.allocator = new TracingAllocator(this.inner);
  }

  point(sort) {
    if (!this.#onPoint) return;
    this.points.push(sort);
    this.#onPoint();
  }

  watch(onPoint, action) {
    this.#onPoint = onPoint;
    const result = action();
    this.#onPoint = undefined;
    return result;
  }

  newId() {
    return ++this.#lastId;
  }

  dropped(id) {
    // A default tracer has no id.
    if (id) this.#drops.push(Number(id));
    this.point("destructor");
  }

  /** Remembers a handle, or the one in a `Result`, to drop it at the end. */
  keep(made) {
    const handle = made?.ok ? made.value : made;
    // Asking whether it is alive would take a new box off its fast path.
    if (handle?.drop) this.handles.push(handle);
    return made;
  }

  /** A new value, whose fields are getters. */
  row() {
    const row = {};
    for (const [name, , make] of this.fields) {
      const value = make(this);
      Object.defineProperty(row, name, { get: () => (this.point("getter"), value) });
    }
    return row;
  }

  box() {
    return this.keep(Box.new(this.Row, this.row(), this.allocator));
  }

  slice(length) {
    const rows = Array.from({ length }, () => this.row());
    return this.keep(Box.new(t.slice(this.Row), rows, this.allocator));
  }

  /** Resets the arena, and gives all that it held to another owner. */
  reset() {
    const { arena } = this.inner;
    arena.reset();
    const size = arena.chunkCapacity;
    this.inner.poison(arena.allocate(size, 1), size);
  }

  dropEverything() {
    for (const handle of this.handles) handle[Symbol.dispose]();
  }

  assertNothingLeaks() {
    this.dropEverything();
    assert.deepEqual(this.allocator.live, []);
  }

  assertNothingStaleWasTouched() {
    for (const [address, size] of this.inner.freed) {
      const isWhole = this.inner.memory.bytes(address, size).every((byte) => byte === POISON);
      assert.ok(isWhole, "Freed memory was written");
    }
    const ids = this.#drops.filter((id) => id <= this.#lastId);
    assert.deepEqual(this.#drops, [...new Set(ids)], "A value was dropped twice, or once freed");
  }
}

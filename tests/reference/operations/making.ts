// Operations that make a handle. `step.type` is the type of the pointer made.
import { emptyList, withCapacity } from "../growth.ts";
import { layout, repeat } from "../layout.ts";
import {
  adopt,
  allocateAll,
  blockLayout,
  clone,
  drop,
  enclose,
  pushEach,
  resolve,
  store,
} from "../ownership.ts";
import { box, isCloneable, isPlain, leaf, partType } from "../types.ts";
import { atom, defaultOf, node, plain, show, valueAt, withoutBlocks, zeroOf } from "../values.ts";

function construct(world, step, form = step.type.kind) {
  const { type, value: literal } = step;
  const inner = partType(type);
  const value = resolve(world, inner, literal);
  if (!value) {
    // Plain elements are checked as they are written, so their block exists by then.
    if (inner.kind === "slice" && isPlain(inner) && Array.isArray(literal)) {
      world.free(world.allocate(blockLayout(world, node(type, [node(inner, literal)]))));
    }
    return;
  }
  if (!step.try) return world.bind(step.into, form, store(world, type, [literal]));
  const pointee = adopt(world, value, literal);
  world.bind(step.into, form, pointee && enclose(world, type, pointee));
}

/** An uninit handle keeps a list of `slots`. One that holds no value is undefined. */
function reserve(world, { op, type, length, into }) {
  const element = length === undefined ? type.inner : type.inner.inner;
  const block = world.allocate(repeat(layout(element, world.target), length ?? 1));
  const zeroed = op.startsWith("newZeroed");
  const slots = Array(length ?? 1).fill(zeroed ? zeroOf(element) : undefined);
  const form = length === undefined ? "uninit" : "uninitSlice";
  world.bind(into, form, block && { ...node(type, []), block, slots, zeroed });
}

/** The failure of using a slot that holds no value. */
export function failEmptySlot(world, { zeroed }) {
  if (zeroed) world.fail("RangeError", "invalid zeros");
  else world.fail("OwnershipError", "unwritten");
}

/** Collects as `Vec` does from an iterator that gives no hint of its length. */
function collect(world, { type, value: items, throws, into }) {
  const list = pushEach(world, emptyList(world, type), items);
  if (throws && !world.failed) world.fail("Panic", "iterator throws");
  const shrunk = world.failed ? undefined : withCapacity(world, list, items.length);
  if (shrunk) world.bind(into, "box", shrunk);
  else drop(world, list);
}

function cloneOf(world, value) {
  if (!isCloneable(value.type)) return world.fail("TypeError", "not cloneable");
  return clone(world, value);
}

/** Whether it has a `t.ref` that is not null. What a resource holds is up to its clone hook. */
function holdsAddress({ type, parts, data }) {
  if (type.kind === "ref") return data !== null;
  return type.kind !== "resource" && parts.some(holdsAddress);
}

export const MAKING = {
  new: construct,
  pin: (world, step) => construct(world, step, "pinned"),
  fromArray: construct,
  fromIter: collect,
  newUninit: reserve,
  newUninitSlice: reserve,
  newZeroed: reserve,
  newZeroedSlice: reserve,

  default(world, step) {
    const value = defaultOf(step.type);
    if (!value) return world.fail("TypeError", "no default");
    world.bind(step.into, "box", allocateAll(world, value, { outerFirst: true }));
  },
  fromError(world, { value, into }) {
    const host = atom(leaf("host"), { host: value });
    world.bind(into, "box", allocateAll(world, node(box(host.type), [host])));
  },
  fromBytes(world, { into }, { value }) {
    world.bind(into, "box", allocateAll(world, withoutBlocks(value)));
  },
  fromJSON(world, { into }, { value }) {
    world.bind(into, "box", allocateAll(world, withoutBlocks(value)));
  },
  clone(world, { into }, { form, value }) {
    world.bind(into, form, cloneOf(world, value));
  },
  cloneField(world, { path, into }, { value }) {
    world.bind(into, "vec", cloneOf(world, valueAt(value, path)));
  },
  cloneFromRef(world, { path, into }, { value }) {
    const source = valueAt(value, path);
    world.bind(into, "box", cloneOf(world, node(box(source.type), [source])));
  },
  /** Clones into a second allocator, reads the clone and drops it. */
  cloneElsewhere(world, _step, { value }) {
    if (isCloneable(value.type) && holdsAddress(value)) {
      return world.fail("OwnershipError", "address in another memory");
    }
    const copy = cloneOf(world, value);
    if (!copy) return;
    drop(world, copy);
    return show(plain(copy));
  },
};

// How values are dropped, written, taken out and cloned: every event comes from here.
import { asInRust, elementsOf, withElements, withRoomFor } from "./growth.ts";
import { layout, repeat, stagesLayout } from "./layout.ts";
import { isGrowable, isPlain, isPointer, isSequence, isText, partType } from "./types.ts";
import { atom, node, nodesOf, parseLeaf, utf8, valueAt, withoutBlocks } from "./values.ts";

const MISFIT_ERRORS = {
  type: "TypeError",
  missing: "TypeError",
  range: "RangeError",
  negative: "RangeError",
  fraction: "RangeError",
  length: "RangeError",
  surrogate: "RangeError",
  variant: "RangeError",
  foreign: "OwnershipError",
};
const HANDLE_FORMS = {
  box: "box",
  vec: "vec",
  evolveBox: "evolveBox",
  resource: "owned",
  host: "host",
};

/** The destructor, then the parts in order, then the block. A throw stops none of it. */
export function drop(world, value) {
  runDestructor(world, value);
  for (const part of value.parts) drop(world, part);
  if (value.block) world.free(value.block);
}

function runDestructor(world, value) {
  if (value.type.kind === "resource" || value.type.kind === "host") world.hook("drop", value);
}

export function blockLayout({ target }, pointer) {
  const [pointee] = pointer.parts;
  const { type, parts, data } = pointee;
  if (pointer.type.stages) {
    const count = pointer.type.kind === "evolveSlice" ? parts.length : 1;
    return repeat(stagesLayout(pointer.type.stages, target), count);
  }
  if (isText(type)) return { size: utf8(data).length + (type.kind === "cstr" ? 1 : 0), align: 1 };
  if (type.kind === "slice") return repeat(layout(type.inner, target), parts.length);
  return layout(type, target);
}

export function handlesIn(literal) {
  if (literal.handle) return [literal.handle];
  return (Array.isArray(literal) ? literal : literal.parts ?? []).flatMap(handlesIn);
}

/** Checks a whole literal and gives its tree, in which only moved handles have blocks. */
export function resolve(world, type, literal, seen = new Set()) {
  if (world.failed) return;
  if (literal.misfit) return world.fail(MISFIT_ERRORS[literal.misfit], `${literal.misfit} misfit`);
  if (literal.handle) {
    if (seen.has(literal.handle)) return world.fail("OwnershipError", "handle moved twice");
    if (!world.handles.has(literal.handle)) {
      return world.fail("OwnershipError", "dead handle moved");
    }
    seen.add(literal.handle);
    world.notes.add("handle moved in");
    return world.handles.get(literal.handle).value;
  }
  if (literal.copyOf) return valueAt(world.handles.get(literal.copyOf).value, literal.path);
  if (typeof literal === "string") return atom(type, parseLeaf(type, literal));
  if (type.kind === "union") return atom(type, BigInt(literal.bits));
  const parts = (literal.parts ?? literal).map((part, index) =>
    resolve(world, partType(type, index, literal.tag), part, seen)
  );
  return world.failed ? undefined : node(type, parts, literal.tag);
}

/** The pointers of a new value as they are written: its own, and then those in each new pointee. */
function pointersIn(value) {
  const inline = (part) => isPointer(part.type) ? [part] : part.parts.flatMap(inline);
  const own = inline(value);
  return [...own, ...own.flatMap(({ block, parts }) => block ? [] : pointersIn(parts[0]))];
}

/** Gives each Vec that moves into a checked value the block that Rust expects, as far as it can. */
export function refitMoved(world, value, literal) {
  const names = new Map(handlesIn(literal).map((name) => [world.handles.get(name).value, name]));
  const refitted = new Map();
  for (const old of pointersIn(value).filter((it) => it.type.kind === "vec" && names.has(it))) {
    const list = world.failed ? undefined : asInRust(world, old);
    if (!list || list === old) continue;
    world.notes.add("block refitted");
    world.cut(names.get(old), [], -1);
    world.update(names.get(old), list);
    refitted.set(old, list);
  }
  const visit = (part) => refitted.get(part) ?? { ...part, parts: part.parts.map(visit) };
  return visit(value);
}

/** Gives each new pointer a block, inner ones first. Without memory it frees them in reverse. */
export function allocateAll(world, value, { outerFirst = false } = {}) {
  const made = [];
  const blockOf = (current) => {
    if (!isPointer(current.type) || current.block || world.failed) return current.block;
    const block = world.allocate(blockLayout(world, current));
    if (block) made.push(block);
    return block;
  };
  const visit = (current) =>
    outerFirst
      ? { ...current, block: blockOf(current), parts: current.parts.map(visit) }
      : { ...current, parts: current.parts.map(visit), block: blockOf(current) };
  const placed = visit(value);
  if (!world.failed) return placed;
  for (const block of made.reverse()) world.free(block);
}

/** Writes a value that stays the caller's if anything fails. */
export function store(world, type, literal) {
  const value = resolve(world, type, literal);
  const placed = value && allocateAll(world, refitMoved(world, value, literal));
  if (placed) { for (const name of handlesIn(literal)) world.consume(name); }
  return placed;
}

/** Writes a checked value that the library owns, and so must drop if there is no memory. */
export function adopt(world, checked, literal = []) {
  const value = refitMoved(world, checked, literal);
  for (const name of handlesIn(literal)) world.consume(name);
  const placed = allocateAll(world, value);
  if (placed) return placed;
  world.notes.add("half-built value dropped");
  for (const { block } of nodesOf(value)) if (block) world.free(block);
  for (const part of nodesOf(value)) runDestructor(world, part);
}

/** Moves items in one by one. Gives the list with those that it took, also after a failure. */
export function pushEach(world, list, items) {
  for (const item of items) {
    const value = resolve(world, partType(list.type).inner, item);
    const part = value && adopt(world, value, item);
    if (!part) break;
    const roomy = withRoomFor(world, list, elementsOf(list).length + 1);
    if (roomy) list = withElements(roomy, [...elementsOf(list), part]);
    else drop(world, part);
  }
  return list;
}

/** Puts a finished value behind a new pointer, or drops it if there is no memory. */
export function enclose(world, type, pointee) {
  const pointer = node(type, [pointee]);
  const block = world.allocate(blockLayout(world, pointer));
  return block ? { ...pointer, block } : drop(world, pointee);
}

/** Hands a value to JavaScript. Its owning parts become the handles `name_0`, `name_1`, ... */
export function takeOut(world, value, name) {
  const names = [];
  const visit = (current) => {
    const form = HANDLE_FORMS[current.type.kind];
    if (form) {
      names.push(`${name}_${names.length}`);
      world.bind(names.at(-1), form, current);
    } else if (current.type.kind === "string") {
      world.notes.add("string copied out");
      world.free(current.block);
    } else current.parts.forEach(visit);
  };
  visit(value);
  return names;
}

/** Allocates top down. After a failure, finished fields drop in reverse and elements forward. */
export function clone(world, value) {
  if (value.type.kind === "resource") {
    return world.hook("clone", value) ? adopt(world, hookResult(value)) : undefined;
  }
  const block = isPointer(value.type) ? world.allocate(blockLayout(world, value)) : undefined;
  const parts = [];
  for (const part of value.parts) {
    const copy = world.failed ? undefined : clone(world, part);
    if (copy) parts.push(copy);
  }
  if (!world.failed) return { ...value, parts, block };
  if (parts.length > 1) world.notes.add(`half-built ${isSequence(value.type) ? "list" : "record"}`);
  for (const part of isSequence(value.type) ? parts : parts.reverse()) drop(world, part);
  if (block) world.free(block);
}

/** The programs' clone hook gives a plain copy, marked if it is a u32 so that it can be told apart. */
export const markClone = (number) => (number + 1000) % 2 ** 32;

function hookResult(value) {
  const [inner] = value.parts;
  if (inner.type.kind !== "u32") return withoutBlocks(value);
  return node(value.type, [atom(inner.type, markClone(inner.data))]);
}

/** Rust's `clone_from`. Gives what `old`, at `path` in `owner`, has become, also after a failure. */
export function cloneFrom(world, old, source, owner, path = []) {
  if (world.failed) return old;
  if (isGrowable(old.type)) return cloneIntoRoom(world, old, source, owner, path);
  if (!clonesInPlace(old, source)) {
    const copy = clone(world, source);
    if (!copy) return old;
    world.overwrite(owner, path);
    drop(world, old);
    return copy;
  }
  const parts = old.parts.map((part, index) =>
    cloneFrom(world, part, source.parts[index], owner, [...path, { index, tag: old.tag }])
  );
  return { ...old, parts };
}

/** `Vec::clone_from` cuts off what is too much, clones over the rest, and then grows as `extend`. */
function cloneIntoRoom(world, old, source, owner, path) {
  if (old.type.kind === "string") {
    const roomy = withRoomFor(world, old, utf8(source.parts[0].data).length);
    return roomy ? { ...roomy, parts: source.parts } : old;
  }
  const [elements, wanted] = [elementsOf(old), elementsOf(source)];
  if (elements.length > wanted.length) world.cut(owner, path, wanted.length);
  for (const element of elements.slice(wanted.length)) drop(world, element);
  const kept = elements.slice(0, wanted.length).map((element, index) =>
    cloneFrom(world, element, wanted[index], owner, [...path, { index: 0 }, { index }])
  );
  const roomy = world.failed ? old : withRoomFor(world, old, wanted.length) ?? old;
  // Plain elements are copied at once, when there is room for all.
  if (world.failed && isPlain(old.type.inner)) return old;
  if (roomy !== old) world.cut(owner, path, -1);
  if (!world.failed) world.notes.add(roomy === old ? "capacity reused" : "capacity grown");
  for (const element of wanted.slice(kept.length)) {
    const copy = world.failed ? undefined : clone(world, element);
    if (copy) kept.push(copy);
  }
  return withElements(roomy, kept);
}

function clonesInPlace(old, source) {
  if (old.type.kind === "option") return old.tag === 1 && source.tag === 1;
  if (!isPointer(old.type)) return isSequence(old.type);
  const [a, b] = [old.parts[0], source.parts[0]];
  return a.type.kind === "slice" ? a.parts.length === b.parts.length : !isText(a.type);
}

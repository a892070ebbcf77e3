// Runs a step on the interpreter and on the library, and compares all that can be seen of it.
import assert from "node:assert/strict";
import { OwnershipError } from "../../mod.ts";
import { leakedBlocks, runStep, showNamed } from "../reference/interpreter.ts";
import { isPlain, partType } from "../reference/types.ts";
import { show } from "../reference/values.ts";
import { showBlock } from "../reference/world.ts";
import { assertWellWorded } from "../support/wording.ts";
import { assertBytes, assertCopy } from "./bytes.ts";
import { gather, readThroughViews } from "./places.ts";

const IN_A_BLOCK = ["box", "pinned", "evolveBox", "evolveSlice", "vec"];

function assertSame(what, library, interpreter, cause) {
  const isSame = (line, at) => line === interpreter[at];
  if (library.length === interpreter.length && library.every(isSame)) return;
  const lines = (list) => list.map((line) => `\n  ${line}`).join("");
  const sides = `The library:${lines(library)}\nThe interpreter:${lines(interpreter)}`;
  throw new Error(`${what} differ.\n${sides}`, { cause });
}

/** Sorts each run of frees, for the one case in which their order is not promised. */
function sortFrees(events) {
  const sortRun = (run) => run.trimEnd().split("\n").sort().join("\n") + "\n";
  return (events.join("\n") + "\n").replace(/^(free .*\n)+/gm, sortRun).trimEnd().split("\n");
}

function outcome(world, events, errors, result) {
  const ordered = world.notes.has("half-built value dropped") ? sortFrees(events) : events;
  return [...ordered, ...errors.map((name) => `throws ${name}`), `gives ${result}`];
}

function showHandle(lib, handle, { form, value: { type } }) {
  if (form === "iterator") return `${handle.length} left`;
  const block = form !== "owned" && lib.showBlock({ address: handle.address, ...handle.layout });
  if (form.startsWith("uninit")) return `${block} uninit`;
  const contents = show(handle.read());
  assert.equal(show(readThroughViews(handle, type)), contents, "The views differ from read()");
  const capacity = form === "vec" &&
    `capacity ${handle.capacity < 2 ** 31 ? handle.capacity : Infinity}`;
  return [block, type.stages && `stage ${handle.stage}`, capacity, contents].filter(Boolean).join(
    " ",
  );
}

/** A view must work, or throw, both when it is read whole and when it is read part by part. */
function showView({ view, type }) {
  const attempt = (read) => {
    // Most views are dead, and their stack traces would take longer than all else.
    const { stackTraceLimit } = Error;
    Error.stackTraceLimit = 0;
    try {
      return show(read());
    } catch (error) {
      return error.name;
    } finally {
      Error.stackTraceLimit = stackTraceLimit;
    }
  };
  const whole = attempt(() => view.read ? view.read() : view.toJSON() && gather(view, type));
  if (type.fields?.length !== 0 && type.length !== 0) {
    assert.equal(attempt(() => gather(view, type)), whole, "A view's parts differ from it");
  }
  return whole;
}

/**
 * Reading is slow, and the bytes are compared after every step. So a handle is read when the
 * interpreter has changed it, and a view also when its owner has changed. `lib.seen` tells which.
 */
function assertHandles(lib, world) {
  const names = (map, isWanted = () => true) => [...map.keys()].filter(isWanted).sort();
  assertSame(
    "The live handles",
    names(lib.handles, (name) => lib.handles.get(name).alive),
    names(world.handles, (name) => world.handles.get(name).form !== "host"),
  );
  assertSame("The views", names(lib.views), names(world.views));
  const { seen } = lib;
  const hasChanged = (name) =>
    seen.get(name) !== (world.handles.get(name) ?? world.views.get(name) ?? "gone");
  const compare = (name, found) =>
    assertSame(`The contents of ${name}`, [found], [showNamed(world, name)]);

  for (const [name, { owner, mayRefuse }] of world.views) {
    if (!hasChanged(name) && !hasChanged(owner)) continue;
    const found = showView(lib.views.get(name));
    if (!mayRefuse || found !== "OwnershipError") compare(name, found);
  }
  for (const [name, expected] of world.handles) {
    if (expected.form === "host" || !hasChanged(name)) continue;
    const handle = lib.handles.get(name);
    compare(name, showHandle(lib, handle, expected));
    if (IN_A_BLOCK.includes(expected.form) && isPlain(partType(expected.value.type))) {
      assertCopy(handle.toBytes(), world.target, expected.value.parts[0]);
    }
  }
  for (const name of lib.handles.keys()) seen.set(name, world.handles.get(name) ?? "gone");
  for (const [name, view] of world.views) seen.set(name, view);
}

function assertMemory(lib, world) {
  const addressOf = ({ id, size, align }) => size === 0 ? align : lib.addresses[id];
  for (const { form, value } of world.handles.values()) {
    if (IN_A_BLOCK.includes(form)) {
      assertBytes(lib.allocator.memory, world.target, addressOf, value);
    }
  }
}

function liveBlocks(lib) {
  return lib.allocator.live.map((block) => lib.showBlock(block)).sort();
}

/**
 * Looking at a new box gives it a cell, so some programs do so only now and then. The events, the
 * blocks and their bytes are compared after every step.
 */
export function lockstep(world, lib, step, looksAtHandles) {
  const expected = runStep(world, step);
  const { events, result, thrown } = lib.runStep(step);
  assertSame(
    "The events",
    outcome(world, events, thrown.map((error) => error.name).sort(), result),
    outcome(world, expected.events, expected.errors, expected.result),
    thrown[0],
  );
  for (const error of thrown) if (error.name !== "Panic") assertWellWorded(error);
  if (step.consumedBy && thrown[0]) {
    assert.match(thrown[0].message, new RegExp(`${step.consumedBy}\\(`));
  }
  // The subject may have been harmed by a step that failed.
  lib.seen.delete(step.subject);
  if (looksAtHandles) assertHandles(lib, world);
  assertSame("The live blocks", liveBlocks(lib), [...world.blocks.values()].map(showBlock).sort());
  assertMemory(lib, world);
  for (const view of lib.lentViews.splice(0)) {
    assert.throws(() => view.toJSON(), OwnershipError, "A hook's view outlived the hook");
  }
}

export function assertOnlyLeaksRemain(world, lib) {
  assertSame("The blocks left at the end", liveBlocks(lib), leakedBlocks(world));
  assert.deepEqual(lib.elsewhere.live, []);
}

// Runs a step on the interpreter and on the library, and compares all that can be seen of it.
import assert from "node:assert/strict";
import { OwnershipError } from "../../mod.ts";
import { leakedBlocks, runStep, snapshot } from "../reference/interpreter.ts";
import { isPlain, partType } from "../reference/types.ts";
import { show } from "../reference/values.ts";
import { showBlock } from "../reference/world.ts";
import { assertWellWorded } from "../support/wording.ts";
import { assertBytes, assertCopy } from "./bytes.ts";
import { gather, readThroughViews } from "./places.ts";

function assertSame(what, library, interpreter, cause) {
  if (JSON.stringify(library) === JSON.stringify(interpreter)) return;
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
    try {
      return show(read());
    } catch (error) {
      return error.name;
    }
  };
  const whole = attempt(() => view.read ? view.read() : view.toJSON() && gather(view, type));
  if (type.fields?.length !== 0 && type.length !== 0) {
    assert.equal(attempt(() => gather(view, type)), whole, "A view's parts differ from it");
  }
  return whole;
}

function stateOf(lib, world) {
  const lines = [];
  for (const [name, handle] of lib.handles) {
    const expected = world.handles.get(name);
    if (handle.alive) {
      lines.push(`${name}: ${expected ? showHandle(lib, handle, expected) : "alive"}`);
    }
  }
  for (const [name, view] of lib.views) lines.push(`${name}: ${showView(view)}`);
  return lines.sort();
}

function assertMemory(lib, world, looksAtHandles) {
  const addressOf = ({ id, size, align }) => size === 0 ? align : lib.addresses[id];
  for (const [name, { form, value }] of world.handles) {
    if (!["box", "pinned", "evolveBox", "evolveSlice", "vec"].includes(form)) continue;
    assertBytes(
      lib.allocator.memory,
      world.target,
      addressOf,
      value.parts[0],
      addressOf(value.block),
    );
    const [pointee] = value.parts;
    if (looksAtHandles && isPlain(partType(value.type))) {
      assertCopy(lib.handles.get(name).toBytes(), world.target, pointee);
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
  const state = Object.entries(snapshot(world)).map(([name, text]) => `${name}: ${text}`);
  if (looksAtHandles) assertSame("The handles", stateOf(lib, world), state.sort());
  assertSame("The live blocks", liveBlocks(lib), [...world.blocks.values()].map(showBlock).sort());
  assertMemory(lib, world, looksAtHandles);
  for (const view of lib.lentViews.splice(0)) {
    assert.throws(() => view.toJSON(), OwnershipError, "A hook's view outlived the hook");
  }
}

export function assertOnlyLeaksRemain(world, lib) {
  assertSame("The blocks left at the end", liveBlocks(lib), leakedBlocks(world));
  assert.deepEqual(lib.elsewhere.live, []);
}

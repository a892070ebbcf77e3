// Operations that pass a value through a callback. A callback is { name, body, ending, value }: it
// binds its argument's handles under `name`, runs the steps of `body`, and then ends by returning
// the literal `value`, by returning an error that holds the handles in `value`, or by throwing.
import { layout } from "../layout.ts";
import { adopt, drop, enclose, handlesIn, resolve, takeOut } from "../ownership.ts";
import { box, partType } from "../types.ts";
import { node } from "../values.ts";

function dropLive(world, names) {
  for (const name of names) if (world.handles.has(name)) drop(world, world.consume(name));
}

function runBody(world, { body, ending }, argument, perform) {
  world.hook("call", argument);
  for (const step of body) if (!world.failed) perform(world, step);
  if (ending === "throw" && !world.failed) world.fail("Panic", "callback throws");
}

/** Gives the callback's result, or undefined if there is none. */
function call(world, callback, argument, resultType, perform) {
  const argumentNames = takeOut(world, argument, callback.name);
  const older = new Set(world.handles.keys());
  runBody(world, callback, argument, perform);
  if (world.failed) return dropLive(world, argumentNames);

  const returned = handlesIn(callback.value);
  if (callback.ending === "err") {
    world.notes.add(returned.length > 0 ? "err holds a handle" : "err");
    dropLive(world, argumentNames.filter((name) => !returned.includes(name)));
    if (world.failed && returned.length > 0) world.notes.add("leftover throws after the result");
    // After a throw nobody receives the error value.
    return dropLive(world, world.failed ? returned : []);
  }
  const checked = resolve(world, resultType, callback.value);
  if (!checked) {
    return dropLive(world, [...argumentNames, ...returned.filter((name) => !older.has(name))]);
  }
  const result = adopt(world, checked, callback.value);
  dropLive(world, argumentNames);
  if (!result || !world.failed) return result;
  world.notes.add("leftover throws after the result");
  drop(world, result);
}

function finish(world, step, form, pointer) {
  world.bind(step.into, form, pointer);
  if (step.fallible) return pointer ? "ok" : "err";
}

export const evolvingOperations = (perform) => ({
  map(world, step) {
    const { block, parts: [argument] } = world.consume(step.subject);
    const result = call(world, step.callbacks[0], argument, step.as, perform);
    const { size, align } = layout(step.as, world.target);
    if (result && size === block.size && align === block.align) {
      world.notes.add("block reused");
      return finish(world, step, "box", { ...node(box(step.as), [result]), block });
    }
    const pointer = result && enclose(world, box(step.as), result);
    world.free(block);
    return finish(world, step, "box", pointer);
  },

  evolve(world, step) {
    const { type, block, parts: [argument] } = world.consume(step.subject);
    const next = { ...type, position: type.position + 1 };
    const result = call(world, step.callbacks[0], argument, partType(next), perform);
    if (!result) world.free(block);
    return finish(world, step, "evolveBox", result && { ...node(next, [result]), block });
  },

  evolveEach(world, step) {
    const { type, block, parts: [{ parts: old }] } = world.consume(step.subject);
    const next = { ...type, position: type.position + 1 };
    const evolved = [];
    for (const [index, argument] of old.entries()) {
      const result = call(world, step.callbacks[index], argument, partType(next).inner, perform);
      if (!result) {
        if (index > 0 && index < old.length - 1) world.notes.add("stopped midway");
        for (const element of [...evolved, ...old.slice(index + 1)]) drop(world, element);
        world.free(block);
        return finish(world, step);
      }
      evolved.push(result);
    }
    const pointer = { ...node(next, [node(partType(next), evolved)]), block };
    return finish(world, step, "evolveSlice", pointer);
  },
});

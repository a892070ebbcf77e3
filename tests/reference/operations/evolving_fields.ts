// `evolveFields`. A step's `changes` are { field, constant? }, in the order of the new fields, and its
// `callbacks` hold what the functions return, in the order in which they are called.
import { layout } from "../layout.ts";
import { adopt, drop, resolve } from "../ownership.ts";
import { fieldTypes, struct } from "../types.ts";
import { node } from "../values.ts";

/** Records that grow are visited last to first. */
export function visitingOrder({ target }, from, to, length) {
  const indexes = [...Array(length).keys()];
  return layout(to, target).size > layout(from, target).size ? indexes.reverse() : indexes;
}

/** Gives the new record, or undefined if the old one is still whole. */
function convert(world, old, to, changes, callbacks) {
  const literals = [];
  for (const { constant } of changes) {
    const { ending, value } = constant === undefined ? callbacks.shift() : { value: constant };
    if (ending && !world.hook("call", old)) return;
    if (ending === "throw") return world.fail("Panic", "callback throws");
    literals.push(value);
  }
  const types = fieldTypes(to);
  const checked = resolve(world, struct(changes.map(({ field }) => types[field])), literals);
  const written = checked && adopt(world, checked, literals);
  if (!written) return;
  const changeAt = (index) => changes.findIndex(({ field }) => field === index);
  old.parts.forEach((part, index) => {
    if (index >= types.length || changeAt(index) >= 0) drop(world, part);
  });
  if (world.failed) world.notes.add("leftover throws after the result");
  return node(to, types.map((_, index) => written.parts[changeAt(index)] ?? old.parts[index]));
}

export const EVOLVING_FIELDS = {
  evolveFields(world, step, { form, value: { type, block, parts: [pointee] } }) {
    const [from, to] = type.stages.slice(type.position);
    const named = step.changes.map(({ field }) => field);
    if (step.lacks !== undefined && !named.includes(step.lacks)) {
      return world.fail("TypeError", "field with no source");
    }
    world.consume(step.subject);
    const old = form === "evolveBox" ? [pointee] : pointee.parts;
    const evolved = old.map(() => undefined);
    const callbacks = [...step.callbacks];
    const order = visitingOrder(world, from, to, old.length);
    for (const index of order) {
      if (!world.failed) evolved[index] = convert(world, old[index], to, step.changes, callbacks);
    }
    if (world.failed) {
      const [done, rest] = [evolved.filter(Boolean), old.filter((_, index) => !evolved[index])];
      if (done.length > 0 && rest.length > 1) {
        world.notes.add(`stopped midway ${order[0] === 0 ? "up" : "down"}`);
      }
      for (const record of [...done, ...rest]) drop(world, record);
      return world.free(block);
    }
    const contents = form === "evolveBox"
      ? evolved[0]
      : node({ kind: "slice", inner: to }, evolved);
    const next = { ...type, position: type.position + 1 };
    world.bind(step.into, form, { ...node(next, [contents]), block });
  },
};

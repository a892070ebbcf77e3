// The reference interpreter. A program is a list of steps { op, subject?, into?, faults?, ... },
// where `subject` names the handle used and `into` the handle made. It shares no code with src/.
import { capacityOf } from "./growth.ts";
import { ACCESSING } from "./operations/accessing.ts";
import { BORROWING } from "./operations/borrowing.ts";
import { CONSUMING } from "./operations/consuming.ts";
import { evolvingOperations } from "./operations/evolving.ts";
import { EVOLVING_FIELDS } from "./operations/evolving_fields.ts";
import { GROWING } from "./operations/growing.ts";
import { MAKING } from "./operations/making.ts";
import { SLICING } from "./operations/slicing.ts";
import { nodesOf, showValue, valueAt } from "./values.ts";
import { showBlock } from "./world.ts";

export const OPERATIONS = {
  ...MAKING,
  ...ACCESSING,
  ...BORROWING,
  ...CONSUMING,
  ...GROWING,
  ...SLICING,
  ...evolvingOperations(perform),
  ...EVOLVING_FIELDS,
};

function perform(world, step) {
  const handle = world.handles.get(step.subject);
  if (step.subject && !handle) {
    if (step.op === "dispose" || step.op === "return") world.notes.add("dead handle disposed");
    else world.fail("OwnershipError", "use after move");
    return;
  }
  const result = OPERATIONS[step.op](world, step, handle);
  if (!step.try || String(world.errors) !== "AllocError") return result;
  world.errors = [];
  return "out of memory";
}

/** Runs one step, and gives all that can be seen of it. */
export function runStep(world, step) {
  world.beginStep(step.faults ?? {});
  const result = perform(world, step);
  return {
    events: world.events,
    errors: world.errors.toSorted(),
    result: world.failed ? undefined : result,
  };
}

function showHandle(world, { form, value }) {
  if (form === "owned") return showValue(value);
  if (form === "iterator") return `${value.parts[0].parts.length} left`;
  if (value.slots) return `${showBlock(value.block)} uninit`;
  const stage = value.type.stages ? ` stage ${value.type.position}` : "";
  const capacity = form === "vec" ? ` capacity ${capacityOf(world, value)}` : "";
  return `${showBlock(value.block)}${stage}${capacity} ${showValue(value)}`;
}

/** What a view shows, or else why it is stale. */
export function throughView(world, { owner, path, tag, range, hollow, dead }) {
  if (!world.handles.has(owner)) return { stale: "owner consumed" };
  if (dead) return { stale: dead };
  const value = hollow ?? valueAt(world.handles.get(owner).value, path);
  if (!value || value.tag !== tag) return { stale: "other variant" };
  return { value: range ? { ...value, parts: value.parts.slice(...range) } : value };
}

/** What the handle or the view of this name holds. */
export function showNamed(world, name) {
  if (world.handles.has(name)) return showHandle(world, world.handles.get(name));
  const { value } = throughView(world, world.views.get(name));
  return value ? showValue(value) : "OwnershipError";
}

/** The steps that drop every handle still alive. */
export function closingSteps(world) {
  return [...world.handles]
    .filter(([, { form }]) => form !== "host")
    .map(([subject, { form, value }]) => ({ op: "drop", subject, form, type: value.type }));
}

/** The blocks that the program gave up on purpose. */
export function leakedBlocks(world) {
  const blocks = world.leaked.flatMap(nodesOf).map(({ block }) => block);
  return blocks.filter((block) => block?.size > 0).map(showBlock).sort();
}

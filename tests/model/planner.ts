// Turns a command, which is only numbers, into steps that make sense for the handles now alive.
import { runStep } from "../reference/interpreter.ts";
import { takeOut } from "../reference/ownership.ts";
import { remembered } from "../reference/remembered.ts";
import {
  array,
  box,
  fieldTypes,
  isUnsized,
  leaf,
  partType,
  sameType,
  slice,
  standalone,
  struct,
  TRACER,
} from "../reference/types.ts";
import { literalOf } from "./literals.ts";

const MOVABLE_FORMS = ["box", "vec", "evolveBox", "owned", "host"];

const sizedParts = remembered((declared) => {
  const type = standalone(declared);
  if (type.recursive) return [type];
  const parts = type.kind === "struct"
    ? fieldTypes(type)
    : type.variants?.flat() ?? type.stages ?? (type.inner ? [type.inner] : []);
  return [...(isUnsized(type) ? [] : [type]), ...parts.flatMap(sizedParts)];
});

export class Planner {
  /** Steps that prepare for the one being planned. They have been run on `world`. */
  steps = [];

  /** `shared` is { pool, random, names, claimed, subjectIndex, watches }, also when nested. */
  constructor(world, shared) {
    this.world = world.fork();
    this.shared = shared;
    this.random = shared.random;
  }

  name(prefix = "h") {
    return `${prefix}${this.shared.names.count++}`;
  }

  emit(step) {
    runStep(this.world, step);
    this.steps.push(step);
    return step.into;
  }

  /** The names of live handles that match and that this command has not yet used. */
  unclaimed(matches) {
    return [...this.world.handles]
      .filter(([name, handle]) => !this.shared.claimed.has(name) && matches(handle))
      .map(([name]) => name);
  }

  claim(name) {
    this.shared.claimed.add(name);
    return name;
  }

  /** The start of a step on the handle `subject`. */
  on(subject) {
    const { form, value } = this.world.handles.get(this.claim(subject));
    return { subject, form, type: value.type, into: this.name() };
  }

  /** The same for a live handle that matches. `make` supplies one, at times even if one exists. */
  onSome(matches, make) {
    const names = this.unclaimed(matches);
    if (names.length === 0 || this.random.chance(15)) return this.on(make());
    return this.on(names[this.shared.subjectIndex % names.length]);
  }

  valueOf(step) {
    return this.world.handles.get(step.subject).value;
  }

  /** A handle that can be moved into a place of `type`. The newest is likeliest. */
  movable(type) {
    const fits = ({ form, value }) => MOVABLE_FORMS.includes(form) && sameType(value.type, type);
    const names = this.unclaimed(fits);
    const name = this.random.chance(50) ? this.random.pick(names) : names.at(-1);
    return name && this.claim(name);
  }

  /** The fields of a step or callback that writes a value of `valueType`. */
  writing(valueType, options) {
    return { valueType, value: literalOf(this, valueType, options) };
  }

  /** Makes a handle for a pointer of `type`, evolving it to its stage if it has one. */
  make(type, options) {
    if (type.position > 0) {
      const earlier = this.make({ ...type, position: type.position - 1 });
      return this.emit(this.evolving(this.on(earlier), () => "return"));
    }
    if (type.kind === "vec") {
      const name = this.emit({ op: "newVec", type, into: this.name() });
      this.emit({ op: "extend", ...this.on(name), ...this.writing(type.inner, options) });
      return name;
    }
    if (type.inner?.kind === "any") {
      return this.emit({ op: "intoAny", ...this.on(this.make(box(TRACER))) });
    }
    return this.emit({
      op: "new",
      type,
      ...this.writing(partType(type), options),
      into: this.name(),
    });
  }

  evolving(step, endingAt) {
    const next = partType({ ...step.type, position: step.type.position + 1 });
    const [pointee] = this.valueOf(step).parts;
    if (step.form === "evolveBox") {
      return { ...step, op: "evolve", callbacks: [this.callback(pointee, next, endingAt(0, 1))] };
    }
    const callbacks = pointee.parts.map((element, index, { length }) =>
      this.callback(element, next.inner, endingAt(index, length))
    );
    return { ...step, op: "evolveEach", callbacks };
  }

  callback(argument, resultType, ending) {
    const body = new Planner(this.world, this.shared);
    const name = this.name("arg");
    const parts = takeOut(body.world, argument, name);
    const kept = [];
    for (const part of parts) {
      const isHandle = body.world.handles.get(part).form !== "host";
      if (ending === "err" && this.random.chance(25)) kept.push({ handle: body.claim(part) });
      else if (isHandle && this.random.chance(20)) {
        body.emit({ op: this.random.pick(["move", "move", "drop"]), ...body.on(part) });
      }
    }
    const result = ending === "return" ? body.writing(resultType) : { value: kept };
    return { name, body: body.steps, ending, ...result };
  }

  /** A sized type: one of the pool, a part of one, or one that can hold a live handle. */
  sizedType(matches = () => true, fallback = TRACER) {
    const { pool } = this.shared;
    const type = this.random.pick([
      () => this.random.pick(pool),
      () => this.random.pick(pool),
      () => this.random.pick(pool.flatMap(sizedParts)),
      () => this.#holderOfHandles(),
    ])();
    return matches(type) ? type : pool.flatMap(sizedParts).find(matches) ?? fallback;
  }

  #holderOfHandles() {
    const names = this.unclaimed(({ form }) => MOVABLE_FORMS.includes(form));
    if (names.length === 0) return TRACER;
    const held = () => this.world.handles.get(this.random.pick(names)).value.type;
    return this.random.pick([
      held,
      () => struct([held(), TRACER, held()]),
      () => array(held(), 2),
    ])();
  }

  /** What a box may hold. */
  pointeeType(matches) {
    const type = this.sizedType(matches);
    if (!this.random.chance(30)) return type;
    return this.random.pick([slice(type), slice(type), slice(type), leaf("str"), leaf("cstr")]);
  }

  /** A type for `type` to turn into, often one that can take over its parts. */
  successorOf(type) {
    const part = () => this.random.pick(sizedParts(type));
    return this.random.pick([
      () => type,
      part,
      () => struct([part(), leaf("u64"), box(part())]),
      () => struct([leaf("u16"), type]),
      () => this.sizedType(),
    ])();
  }
}

// Runs steps on the real library, and reports what it saw in the interpreter's words.
import { Box, Heap, TracingAllocator } from "../../mod.ts";
import { FIELD_NAMES, isSequence, partType } from "../reference/types.ts";
import { assemble, parseLeaf, show, unionField } from "../reference/values.ts";
import { showBlock } from "../reference/world.ts";
import { Panic } from "./calling.ts";
import { CALLS } from "./calls.ts";
import { Descriptors } from "./descriptors.ts";
import { unchained } from "./errors.ts";
import { misfitValue } from "./misfits.ts";
import { detach, gather, viewAt } from "./places.ts";

const EVENT_NAMES = { alloc: "alloc", realloc: "realloc", dealloc: "free" };
/** Lists of these go in as typed arrays when their length is odd. */
const TYPED_ARRAYS = {
  u8: Uint8Array,
  u16: Uint16Array,
  i32: Int32Array,
  u64: BigUint64Array,
  f32: Float32Array,
  f64: Float64Array,
};

/** The library whose step is running. */
let running;
/** Programs share their descriptors, since generating the code for one takes long. */
const TYPES = new Descriptors((kind, view, type) => {
  if (type.kind === "struct" || type.kind === "array") running.lentViews.push(view);
  running.hook(kind, gather(view, type));
});

export class Library {
  /** Every handle ever made, dead ones too. */
  handles = new Map();
  /** Host values that have come out. */
  hosts = new Map();
  views = new Map();
  /** What the interpreter had for each handle and view when it was last read. */
  seen = new Map();
  /** The views that this step's destructors and clone hooks were given. */
  lentViews = [];
  types = TYPES;
  /** The address of each of the interpreter's block ids. */
  addresses = [undefined];
  #ids = new Map();
  #events = [];
  #step;
  #hooksRun = 0;

  constructor(inner) {
    this.inner = inner;
    this.allocator = this.#traced(inner);
    this.elsewhere = this.#traced(new Heap({ target: inner.target }));
  }

  #traced(inner) {
    const ids = new Map();
    const onEvent = ({ kind, address, size, align }) => {
      if (kind !== "dealloc") ids.set(address, this.addresses.push(address) - 1);
      this.#events.push(`${EVENT_NAMES[kind]} ${showBlock({ id: ids.get(address), size, align })}`);
    };
    const allocator = new TracingAllocator(inner, { onEvent });
    this.#ids.set(allocator, ids);
    return allocator;
  }

  showBlock({ address, size, align }) {
    if (size === 0 && address !== align) return `an empty block at ${address}`;
    return showBlock({ id: this.#ids.get(this.allocator).get(address), size, align });
  }

  hook(kind, data) {
    this.#events.push(`${kind} ${show(data)}`);
    const { panics = [], reenters } = this.#step.faults ?? {};
    if (!panics.includes(this.#hooksRun++)) return;
    if (reenters) this.handles.get(this.#step.subject).drop();
    else throw new Panic(kind);
  }

  /** The JavaScript value that a literal spells. */
  input(type, literal) {
    if (literal.handle) return this.handles.get(literal.handle) ?? this.hosts.get(literal.handle);
    if (literal.copyOf) {
      return viewAt(this.handles.get(literal.copyOf), literal.type, literal.path).view;
    }
    if (literal.misfit) return this.#misfit(type, literal);
    if (type.kind === "host") {
      const dispose = () => this.hook("drop", { host: literal });
      // An error, so that `Box.fromError` takes it too.
      return { __proto__: Error.prototype, host: literal, [Symbol.dispose]: dispose };
    }
    if (typeof literal === "string") return parseLeaf(type, literal);
    if (type.kind === "union") {
      const { field, bits } = literal;
      return { [FIELD_NAMES[field]]: unionField(type.fields[field], BigInt(bits)) };
    }
    const parts = (literal.parts ?? literal).map((part, index) =>
      this.input(partType(type, index, literal.tag), part)
    );
    const Typed = isSequence(type) && parts.length % 2 === 1 && TYPED_ARRAYS[type.inner.kind];
    const isSound = Typed && literal.every((part) => typeof part === "string");
    return isSound ? Typed.from(parts) : assemble(type, parts, literal.tag);
  }

  #misfit(type, { misfit, choice, value }) {
    const { target } = this.allocator;
    if (misfit !== "foreign") return misfitValue(misfit, type, target, choice);
    return Box.new(this.types.of(type.inner), this.input(type, value), new Heap({ target }));
  }

  /** Names the handles in a value that came out, and gives the value as text. */
  receive(value, name) {
    let count = 0;
    const visit = (part) => {
      if (typeof part !== "object" || part === null) return;
      if ("host" in part) this.hosts.set(`${name}_${count++}`, part);
      else if ("alive" in part) this.handles.set(`${name}_${count++}`, part);
      else Object.values(part).forEach(visit);
    };
    visit(value);
    return show(detach(value));
  }

  perform(step) {
    return CALLS[step.op](this, step, this.handles.get(step.subject));
  }

  runStep(step) {
    [running, this.#step, this.#events, this.#hooksRun] = [this, step, [], 0];
    const armed = step.op === "cloneElsewhere" ? this.elsewhere : this.allocator;
    armed.failAfter(step.faults?.failedAllocation ?? Infinity);
    try {
      return { events: this.#events, result: this.perform(step), thrown: [] };
    } catch (error) {
      return { events: this.#events, result: undefined, thrown: unchained(error) };
    } finally {
      armed.failAfter(Infinity);
    }
  }
}

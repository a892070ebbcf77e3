// A generated class for each element type, with its own `length`, `at`, `set` and iterator. Shared
// methods see every type in the program, and V8 inlines none: a loop takes 20 times as long.

import type { Codec, Viewer } from "../codec/codec.ts";
import { checkIndex } from "../codec/messages.ts";
import { beneath, ElementLease } from "../views/leases.ts";
import { type Elements, isTracked, refuseLength, type Sequence } from "../views/slices/run.ts";
import { Chain, EPOCH } from "./chain.ts";
import { Code, emitElementAddress, FRACTION, isLow } from "./code.ts";
import type { EmitMembers, Members } from "./members.ts";
import { emitView, hasEpochs } from "./record_view.ts";
import * as views from "./view_class.ts";

export type ElementsClass = { readonly prototype: Elements };

/** Code for the parts of the run that `this` shows. */
interface RunCode {
  /** Declares what the rest may name. */
  readonly locals?: string;
  /** The view of memory. It throws if the run is gone. */
  readonly open: string;
  readonly address: string;
  readonly length: string;
  /** What the views of the elements rest on, and its chain. */
  readonly lease: string;
  readonly chain: Chain;
  /** Whether the run will always lie in low memory. */
  readonly low?: boolean;
  /** Further members. */
  readonly others?: string;
}

export const SLICE_KEYS = ["length", "at", "set", Symbol.iterator, "~step"];

/** The members that a loop uses. */
export function sliceMembers(
  Base: ElementsClass,
  element: Codec,
  emitRun: (code: Code, members: Members) => RunCode,
): EmitMembers {
  // These outlast the members, or a loop would see a new class each time that those are replaced.
  let Iterator: views.ViewClass, lazyStep: object;
  return (code, members) => {
    const run = emitRun(code, members);
    const { locals = "", open, length, low = false } = run;
    const needsLease = isTracked(element) && run.chain !== EPOCH;
    const chain = needsLease ? run.chain.element : run.chain;
    const a = emitElementAddress("start", element.size, low);
    const lease = code.construct(ElementLease, "lease", "a", `${element.size}`);
    const locate = `const a = ${a}; ${needsLease ? `lease = ${lease};` : ""}`;
    const withRun = (body: string) =>
      code.call([{ lease: run.lease, start: run.address, n: length }, "i", "d"], `{ ${body} }`);
    const view = emitView(code, element, 0, chain);
    const step = isTracked(element) && element.kind.fields !== undefined
      ? emitLazyStep(code, lazyStep ??= stepPrototype(element, chain))
      : `({ value: done ? undefined : ${view}, done })`;
    const takeStep = code.call(["lease", "a", "d", { done: "i >= n" }], step);
    return `{
      get length() { ${locals} ${open}; return ${length}; },
      set length(_) { ${code.constant(refuseLength)}(); },
      at(i) {
        ${locals} const d = ${open};
        return ${withRun(`${emitCheckIndex(code, members)}; ${locate} return ${view};`)};
      },
      set(i, v) { ${locals} ${emitSet(code, members, Base, element, run)} },
      [Symbol.iterator]() { return ${code.construct(Iterator ??= iteratorClass(), "this")}; },
      "~step"(i, _) {
        ${locals} const d = ${open};
        return ${withRun(`${locate} return ${takeStep};`)};
      },
      ${run.others ?? ""}
    }`;
  };
}

const IS_INDEX = '(i, n) => typeof i === "number" && i >>> 0 === i && i < n';

/** Throws unless `i` is an index below `n`. */
function emitCheckIndex(code: Code, members: Members): string {
  const check = `${code.constant(members.notingErrors(checkIndex))}(i, n)`;
  return code.call(["i", "n"], `${code.expected(`${code.define(IS_INDEX)}(i, n)`)} || ${check}`);
}

function emitSet(code: Code, members: Members, Base: ElementsClass, element: Codec, run: RunCode) {
  const general = members.notingErrors((view: Elements, index: number, value: never) =>
    Base.prototype.set.call(view, index, value)
  );
  // The index is checked after the value, whose getters may have changed a `Vec`.
  const test = `(opened = ${run.open}, ${code.define(IS_INDEX)}(i, ${run.length}))`;
  const a = emitElementAddress(run.address, element.size, run.low ?? false);
  const otherwise = `${code.constant(general)}(this, i, v);`;
  return `let opened; ${views.emitWrite(code, element, 0, { d: "opened", a, test }, otherwise)}`;
}

/** V8 allocates a `value` that is either a view or undefined, so a struct's is made on request. */
function emitLazyStep(code: Code, prototype: object): string {
  return `{
    const step = Object.create(${code.constant(prototype)});
    step.done = done, step.lease = lease, step.a = a;
    return step;
  }`;
}

function stepPrototype(element: Codec, chain: Chain): object {
  const code = new Code();
  return code.compile(`{
    get value() {
      const { lease, a } = this;
      return ${code.expected("!this.done")} ? ${emitView(code, element, 0, chain)} : undefined;
    },
  }`);
}

function iteratorClass(): views.ViewClass {
  const code = new Code();
  const isUnfinished = code.call(["i"], code.expected("i >= 0"));
  const finish = code.define("() => ({ value: undefined, done: true })");
  const Views = code.compile<views.ViewClass>(`class {
    constructor(elements, _) { this.elements = elements; this.index = 0; }
    next() {
      const i = this.index;
      if (!${isUnfinished}) return ${finish}();
      const step = this.elements["~step"](i, ${FRACTION});
      this.index = step.done ? -1 : i + 1;
      return step;
    }
  }`);
  Object.setPrototypeOf(Views.prototype, Object.getPrototypeOf(Object.getPrototypeOf([].values())));
  return Views;
}

/** Makes views of arrays and slices. Those of one element type share a class. */
export function generatedSliceViewer(Base: ElementsClass, codec: Codec): Viewer {
  const { element, meta: length } = codec.kind as Sequence;
  return (lease, address) => {
    const [chain, under] = [Chain.of(lease), beneath(lease)];
    const usesEpochs = isTracked(element) && hasEpochs(under, element);
    if (usesEpochs) under.startEpochs();
    // A number is read at once, so a range need not outlive it.
    const isRange = isTracked(element) && under !== lease;
    const low = isLow(address + codec.size);
    const classes = chain.classFor(element.alone, (): views.ViewClass[] => []);
    const sort = 4 * Number(usesEpochs) + 2 * Number(isRange) + Number(low);
    const View = classes[sort] ??= sliceClass(Base, element, chain, {
      chain: usesEpochs ? EPOCH : isRange ? Chain.of(under) : chain,
      lease: `this.#lease${isRange ? ".outer" : ""}${usesEpochs ? ".epoch" : ""}`,
      low,
    });
    return new View(lease, address, codec, length);
  };
}

/** With `array`, it is for that type alone, and has a shorter constructor. */
function sliceClass(
  Base: ElementsClass,
  element: Codec,
  chain: Chain,
  run: Partial<RunCode>,
  array?: Codec,
): views.ViewClass {
  const members = sliceMembers(Base, element, (code, members) => ({
    open: views.emitOpenView(code, members, chain),
    address: "this.#address",
    length: array ? `${array.kind.meta}` : "this.#length",
    lease: views.emitLeaseOfView(code, chain),
    chain: chain.leased,
    ...run,
  }));
  const emitPlace = (code: Code) => {
    const codec = array ? code.constant(array) : "this.#codec";
    const lease = views.emitLeaseOfView(code, chain);
    return `{ lease: ${lease}, codec: ${codec}, address: this.#address }`;
  };
  const fields = array ? views.FIELDS : [...views.FIELDS, "codec", "length"];
  return views.viewClass(Base, fields, emitPlace, members);
}

export function arrayClass(Base: ElementsClass, codec: Codec, chain: Chain): views.ViewClass {
  const { element } = codec.kind as Sequence;
  return chain.classFor(codec, () => sliceClass(Base, element, chain, {}, codec));
}

// A generated class for each element type, with its own `length`, `at`, `set` and iterator. Shared
// methods see every type in the program, and V8 inlines none: a loop takes 20 times as long.

import type { Codec, Viewer } from "../codec/codec.ts";
import { checkIndex } from "../codec/messages.ts";
import { beneath, ElementLease } from "../views/leases.ts";
import { type Elements, isTracked, refuseLength, type Sequence } from "../views/slices/run.ts";
import { Chain, EPOCH } from "./chain.ts";
import { Code, emitElementAddress, isLow, quote } from "./code.ts";
import type { EmitMembers, Members } from "./members.ts";
import { emitView, hasEpochs } from "./record_view.ts";
import * as views from "./view_class.ts";

type ElementsClass = { readonly prototype: Elements };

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
}

/** The members that a loop uses. */
export function sliceMembers(
  Base: ElementsClass,
  element: Codec,
  emitRun: (code: Code, members: Members) => RunCode,
): EmitMembers {
  const Iterator = iteratorClass(element);
  return (code, members) => {
    const { locals = "", open, address, length, lease, chain, low = false } = emitRun(
      code,
      members,
    );
    const a = emitElementAddress(address, element.size, low);
    const general = code.constant(
      members.notingErrors((view: Elements, index: number, value: never) =>
        Base.prototype.set.call(view, index, value)
      ),
    );
    // The index is checked after the value, whose getters may have changed a `Vec`.
    const place = { d: open, a, test: emitIsIndex(code, length) };
    const set = views.emitWrite(code, element, 0, place, `${general}(this, i, v);`);
    return `{
      get length() { ${locals} ${open}; return ${length}; },
      at(i) {
        ${locals}
        const d = ${open};
        ${emitCheckIndex(code, members, length)};
        let lease = ${lease}, a = ${a};
        return ${emitElement(code, element, chain)};
      },
      set(i, v) { ${locals} ${set} },
      ${emitSharedMembers(code, Iterator)}
    }`;
  };
}

/** The members that every generated class of elements has alike. */
export function emitSharedMembers(code: Code, Iterator: views.ViewClass): string {
  const iterate = `{ return ${code.construct(Iterator, "this")}; }`;
  return `
    set length(_) { ${code.constant(refuseLength)}(); },
    iter() ${iterate},
    [Symbol.iterator]() ${iterate},`;
}

export function emitIsIndex(code: Code, length: string): string {
  return `${
    code.define('(i, n) => typeof i === "number" && i >>> 0 === i && i < n')
  }(i, ${length})`;
}

/** Throws unless `i` is an index. */
function emitCheckIndex(code: Code, members: Members, length: string): string {
  const check = `${code.constant(members.notingErrors(checkIndex))}(i, n)`;
  return code.call(["i", { n: length }], `${code.expected(emitIsIndex(code, "n"))} || ${check}`);
}

/** As `emitView`, for the element at `a` of a run that rests on `lease`. */
export function emitElement(code: Code, element: Codec, chain: Chain): string {
  if (!isTracked(element) || chain === EPOCH) return emitView(code, element, 0, chain);
  const lease = code.construct(ElementLease, "lease", "a", `${element.size}`);
  return `(lease = ${lease}, ${emitView(code, element, 0, chain.element)})`;
}

/** Its `method` gives an element, from an index that is below a length. */
export function iteratorClass(element: Codec, method = "at"): views.ViewClass {
  const code = new Code();
  const at = (of: string) => `${of}elements[${quote(method)}](${of}i, ${of}n)`;
  // V8 allocates a `value` that is either a view or undefined, so a struct's is made on request.
  const value = `${code.expected("!step.done")} ? ${at("step.")} : undefined`;
  const lazy = code.define(`{ get value() { return ${code.call([{ step: "this" }], value)}; } }`);
  const step = element.kind.fields === undefined
    ? `({ value: i < n ? ${at("")} : undefined, done: i >= n })`
    : `{
      const step = Object.create(${lazy});
      step.done = i >= n, step.elements = elements, step.i = i, step.n = n;
      return step;
    }`;
  const advance = `{
    const { elements, index: i } = it, n = i < 0 ? i : elements.length;
    it.index = i < n ? i + 1 : -1;
    return ${code.call(["elements", "i", "n"], step)};
  }`;
  const Views = code.compile<views.ViewClass>(`class {
    constructor(elements, _) { this.elements = elements; this.index = 0; }
    next() { return ${code.call([{ it: "this" }], advance)}; }
  }`);
  Object.setPrototypeOf(Views.prototype, Object.getPrototypeOf(Object.getPrototypeOf([].values())));
  return Views;
}

/** Makes views of arrays and slices. Those of one element type share a class. */
export function generatedSliceViewer(Base: ElementsClass, codec: Codec): Viewer {
  const { element, meta: length } = codec.kind as Sequence;
  return (lease, address) => {
    const [chain, under] = [Chain.of(lease), beneath(lease)];
    const usesEpochs = isTracked(element) && hasEpochs(under, element) && under.startEpochs();
    // A number is read at once, so a range need not outlive it.
    const isRange = isTracked(element) && under !== lease;
    const run = {
      chain: usesEpochs ? EPOCH : isRange ? Chain.of(under) : chain,
      lease: `this.#lease${isRange ? ".outer" : ""}${usesEpochs ? ".epoch" : ""}`,
      low: isLow(address + codec.size),
    };
    const classes = chain.classFor(element.alone, () => new Map<string, views.ViewClass>());
    const key = `${run.lease} ${run.low}`;
    if (!classes.has(key)) classes.set(key, sliceClass(Base, element, chain, run));
    return new (classes.get(key)!)(lease, address, codec, length);
  };
}

function sliceClass(
  Base: ElementsClass,
  element: Codec,
  chain: Chain,
  run: Pick<RunCode, "chain" | "lease" | "low">,
): views.ViewClass {
  const members = sliceMembers(Base, element, (code, members) => ({
    open: views.emitOpenView(code, members, chain),
    address: "this.#address",
    length: "this.#length",
    ...run,
  }));
  const place = "{ lease: this.#lease, codec: this.#codec, address: this.#address }";
  return views.viewClass(Base, [...views.FIELDS, "codec", "length"], () => place, members);
}

/** As `emitView`, for an array. It has a class of its own, whose constructor is shorter. */
export function emitArrayView(
  code: Code,
  codec: Codec,
  at: number,
  chain: Chain,
  Base: ElementsClass,
) {
  const { element, meta: length } = codec.kind as Sequence;
  const lease = (code: Code) => views.emitLeaseOfView(code, chain);
  const emitPlace = (code: Code) =>
    `{ lease: ${lease(code)}, codec: ${code.constant(codec)}, address: this.#address }`;
  const make = () =>
    views.viewClass(
      Base,
      views.FIELDS,
      emitPlace,
      sliceMembers(Base, element, (code, members) => ({
        open: views.emitOpenView(code, members, chain),
        address: "this.#address",
        length: `${length}`,
        lease: lease(code),
        chain: chain.leased,
      })),
    );
  return views.emitNew(code, chain.classFor(codec, make), at);
}

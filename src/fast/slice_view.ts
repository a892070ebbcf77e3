// A generated class for each element type, with its own `length`, `at`, `set` and iterator. Shared
// methods see every type in the program, and V8 inlines none: a loop takes 20 times as long.

import type { Codec, Viewer } from "../codec/codec.ts";
import { checkIndex } from "../codec/messages.ts";
import { beneath, ElementLease } from "../views/leases.ts";
import { type Elements, isTracked, refuseLength, type Sequence } from "../views/slices/run.ts";
import { Code, emitElementAddress, isLow } from "./code.ts";
import type { Holds } from "./guard.ts";
import { emitFunction, type EmitMembers, type Members } from "./members.ts";
import { emitView } from "./record_view.ts";
import * as views from "./view_class.ts";

type ElementsClass = { readonly prototype: Elements };

/** Code for the parts of a run, within its class. */
interface RunCode {
  readonly access: views.Access;
  /** A shorter check than `access.open`, for where no memory is read. */
  readonly alive?: string;
  readonly lease: string;
  readonly address: string;
  readonly length: string;
  /** Whether the run will always lie in low memory. */
  readonly low?: boolean;
  /** What the views of its elements hold, and their guard. */
  readonly holds: Holds;
  readonly elementGuard: string;
}

/** The members that a loop uses. */
export function sliceMembers(
  Base: ElementsClass,
  element: Codec,
  emitRun: (code: Code, members: Members) => RunCode,
): EmitMembers {
  const Iterator = iteratorClass(element);
  return (code, members) => {
    const { access, lease, address, length, holds, elementGuard, alive, low = false } = emitRun(
      code,
      members,
    );
    const isBelow = code.define('(i, n) => typeof i === "number" && i >>> 0 === i && i < n');
    const isIndex = `${isBelow}(i, ${length})`;
    const locate = `const a = ${emitElementAddress(address, element.size, low)};`;
    const own = `new ${code.constant(ElementLease)}(${lease}, a, ${element.size})`;
    const load = isTracked(element)
      ? views.emitReturn(emitView(code, element, 0, holds), own, elementGuard)
      : views.emitReturn(emitView(code, element, 0, "lease"), lease);
    // It gives a view of the same class, so that the loop around it goes on seeing only one.
    const check = `${code.constant(members.notingErrors(checkIndex))}(i, ${length});`;
    const at = emitFunction(code, access.open + check + locate + load, "i");
    // The index is checked after the value, whose getters may have changed a `Vec`.
    const store = (fits: string, stores: string) =>
      access.when(`${fits} && ${isIndex}`, locate + stores);
    const set = views.emitGeneral(
      code,
      members,
      access,
      (view, ...args) => Base.prototype.set.apply(view, args),
    );
    return `{
      get length() { ${alive ?? access.open} return ${length}; },
      set length(_) { ${code.constant(refuseLength)}(); },
      at(i) { ${access.when(isIndex, locate + load)} return ${at}(this, i); },
      set(i, v) { ${views.emitStore(code, element, 0, store)} ${set}(this, i, v); },
      iter() { return new ${code.constant(Iterator)}(this); },
      [Symbol.iterator]() { return new ${code.constant(Iterator)}(this); },
    }`;
  };
}

/** V8 allocates a `value` that is either a view or undefined, so a struct's is made on request. */
export function iteratorClass(element: Codec): views.ViewClass {
  const code = new Code();
  const isAnother = views.emitExpected(code, "!this.done");
  const lazy = code.define(`{
    get value() { return ${isAnother} ? this.elements.at(this.index) : undefined; },
  }`);
  const step = element.kind.fields === undefined
    ? "return { value: done ? undefined : elements.at(i), done };"
    : `const step = Object.create(${lazy});
       step.done = done, step.elements = elements, step.index = i;
       return step;`;
  const Views = code.compile<views.ViewClass>(`class {
    #elements;
    #index = 0;
    constructor(elements) { this.#elements = elements; }
    next() {
      const elements = this.#elements, i = this.#index, done = i < 0 || i >= elements.length;
      this.#index = done ? -1 : i + 1;
      ${step}
    }
  }`);
  Object.setPrototypeOf(Views.prototype, Object.getPrototypeOf(Object.getPrototypeOf([].values())));
  return Views;
}

/** `holds` is what the view itself holds, and `elementsHold` what the views of its elements do. */
function elementsClass(
  Base: ElementsClass,
  codec: Codec,
  holds: Holds,
  elementsHold: Holds,
  anyLength?: { readonly low: boolean },
): views.ViewClass {
  const { element, meta } = codec.kind as Sequence;
  const isFixed = anyLength === undefined;
  const emitPlace = (code: Code) =>
    `{
    lease: ${views.emitLease(code, holds)},
    codec: ${isFixed ? code.constant(codec) : "this.#codec"},
    address: this.#address,
  }`;
  const members = sliceMembers(Base, element, (code, members) => ({
    access: views.viewAccess(code, members, holds),
    lease: isFixed ? views.emitLease(code, holds) : `${code.constant(beneath)}(this.#lease)`,
    address: "this.#address",
    length: isFixed ? `${meta}` : "this.#length",
    low: anyLength?.low,
    holds: elementsHold,
    elementGuard: "this.#guard.elements",
  }));
  const fields = [...isFixed ? [] : ["codec", "length"], ...views.fieldsOf(holds)];
  return views.viewClass(Base, fields, emitPlace, members);
}

/** Makes views of arrays and slices. Those of one element type share a class. */
export function generatedSliceViewer(Base: ElementsClass, codec: Codec): Viewer {
  const { element, meta: length } = codec.kind as Sequence;
  return (lease, address, guard = lease.guard) => {
    const holds = !guard ? "lease" : ElementLease.areOfCell(lease, element) ? "guard" : "both";
    if (isTracked(element)) lease.elementGuard;
    const low = isLow(address + codec.size);
    const make = () => elementsClass(Base, codec, guard ? "both" : "lease", holds, { low });
    // Low and high memory have a class each, so each needs its own key for this element type.
    const View = views.cached(low ? element.kind : element.alone, holds, make);
    return new View(codec, length, address, lease, guard);
  };
}

/** As `emitView`, for an array. It has a class of its own, whose constructor is shorter. */
export function emitArrayView(
  code: Code,
  codec: Codec,
  at: number,
  holds: Holds,
  Base: ElementsClass,
) {
  const make = () => elementsClass(Base, codec, holds, holds === "lease" ? "lease" : "both");
  const view = views.emitNew(code, views.cached(codec, holds, make), at, holds);
  const needsGuard = holds !== "lease" && isTracked((codec.kind as Sequence).element);
  return needsGuard ? `(guard.elements ?? lease.elementGuard, ${view})` : view;
}

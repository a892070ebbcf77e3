// A generated class for each element type, with its own `length`, `at`, `set` and iterator. Shared
// methods see every type in the program, and V8 inlines none: a loop takes many times as long.

import type { Codec } from "../codec/codec.ts";
import { ElementLease } from "../views/leases.ts";
import { type Elements, isTracked, refuseLength, type Sequence } from "../views/slices/run.ts";
import { Code } from "./code.ts";
import type { EmitMembers, Members } from "./members.ts";
import { emitNew, emitView, placeClass } from "./record_view.ts";
import {
  type Access,
  classCache,
  emitExpected,
  emitGeneral,
  emitReturn,
  emitStore,
  viewAccess,
  type ViewClass,
  viewClass,
  withMembers,
} from "./view_class.ts";

type ElementsClass = { readonly prototype: Elements };

/** Expressions for the parts of a run, within its class. */
interface RunCode {
  readonly lease: string;
  readonly address: string;
  readonly length: string;
  /** The guard for views of its elements, if they have one. */
  readonly elementGuard: string | undefined;
}

/** The members that a loop uses. */
export function sliceMembers(
  Base: ElementsClass,
  element: Codec,
  { lease, address, length, elementGuard }: RunCode,
  accessOf: (code: Code, members: Members) => Access,
): EmitMembers {
  const Iterator = iteratorClass(element);
  const isIndex = `typeof i === "number" && i >>> 0 === i && i < ${length}`;
  const locate = `const a = ${address} + i * ${element.size};`;
  return (code, members) => {
    const access = accessOf(code, members);
    const [at, set] = [Base.prototype.at, Base.prototype.set].map((method) =>
      emitGeneral(code, members, access, (view, ...args) => Reflect.apply(method, view, args))
    );
    const own = `new ${code.constant(ElementLease)}(${lease}, a, ${element.size})`;
    const load = isTracked(element)
      ? emitReturn(emitView(code, element, 0, elementGuard !== undefined), own, elementGuard)
      : emitReturn(emitView(code, element, 0, false), lease);
    // The index is checked after the value, whose getters may have changed a `Vec`.
    const store = emitStore(
      code,
      element,
      0,
      (stores) => access.when(`fits && ${isIndex}`, locate + stores),
    );
    return `{
      get length() { ${access.open} return ${length}; },
      set length(_) { ${code.constant(refuseLength)}(); },
      at(i) { ${access.when(isIndex, locate + load)} return ${at}(this, i); },
      set(i, v) { ${store} ${set}(this, i, v); },
      iter() { return new ${code.constant(Iterator)}(this); },
      [Symbol.iterator]() { return new ${code.constant(Iterator)}(this); },
    }`;
  };
}

/** V8 allocates a `value` that is either a view or undefined, so a struct's is made on request. */
function iteratorClass(element: Codec): ViewClass {
  const code = new Code();
  const isAnother = emitExpected(code, "!this.done");
  const lazy = code.define(`{
    get value() { return ${isAnother} ? this.elements.at(this.index) : undefined; },
  }`);
  const step = element.kind.fields === undefined
    ? "return { value: done ? undefined : elements.at(i), done };"
    : `const step = Object.create(${lazy});
       step.done = done, step.elements = elements, step.index = i;
       return step;`;
  const Views = code.compile<ViewClass>(`class {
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

const cached = /* @__PURE__ */ classCache();

function runMembers(Base: ElementsClass, element: Codec, length: string, isGuarded: boolean) {
  const elementGuard = isGuarded ? "this.#guard.elements" : undefined;
  const run = { lease: "this.#lease", address: "this.#address", length, elementGuard };
  return sliceMembers(Base, element, run, (code, members) => viewAccess(code, members, isGuarded));
}

/** The class for elements of any number. It takes a lease, an address, a length, a codec and any guard. */
export function sliceClass(Base: ElementsClass, element: Codec, isGuarded: boolean): ViewClass {
  return cached(element.kind, isGuarded, () => {
    const fields = ["lease", "address", "length", "codec", ...isGuarded ? ["guard"] : []];
    const place = "{ lease: this.#lease, codec: this.#codec, address: this.#address }";
    const View = viewClass(Base, fields, () => place);
    return withMembers(View, runMembers(Base, element, "this.#length", isGuarded));
  });
}

/** As `emitView`, for an array. It has a class of its own, whose constructor is shorter. */
export function emitArrayView(
  code: Code,
  codec: Codec,
  at: number,
  isGuarded: boolean,
  Base: ElementsClass,
): string {
  const { element, meta } = codec.kind as Sequence;
  const View = cached(
    codec,
    isGuarded,
    () =>
      withMembers(
        placeClass(Base, codec, isGuarded),
        runMembers(Base, element, `${meta}`, isGuarded),
      ),
  );
  const view = emitNew(code, View, at, isGuarded);
  return isGuarded && isTracked(element) ? `(guard.elements ?? lease.elementGuard, ${view})` : view;
}

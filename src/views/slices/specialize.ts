import type { Codec } from "../../codec/codec.ts";
import type { Lease } from "../../codec/place.ts";
import { Code, emitElementAddress, isLow, mayGenerate } from "../../fast/code.ts";
import { emitExpected, emitSteadyView, emitStoreOr } from "../inlining.ts";
import { emitView } from "../record_view.ts";
import { refuseBrackets } from "../unknown_keys.ts";
import { leaseClassOf } from "./element_lease.ts";
import { isTracked, refuseLength } from "./run.ts";
import { sharedFixed } from "./shared_subclass.ts";

// Each element type gets a subclass with its own `length`, `at`, `set` and iterator. Shared methods
// would see every type in the program, and V8 would inline none.

/** Expressions for the parts of a run, within a subclass. */
export interface RunCode {
  readonly lease: string;
  readonly address: string;
  readonly length: string;
  /** Whether the run will always lie in low memory. */
  readonly low: boolean;
}

/** A subclass of `Base` for one element type. `members` are its constructor and what else it has. */
export function subclass<C>(
  code: Code,
  Base: { readonly name: string },
  element: Codec,
  run: RunCode,
  members: string,
): C {
  const inRange = `typeof i === "number" && (i | 0) === i && i >= 0 && i < ${run.length}`;
  const locate = `let lease = ${run.lease};
    const a = ${emitElementAddress(run.address, element.size, run.low)};`;
  const open = `const d = ${emitSteadyView(code, "lease", "lease.view")};`;
  const track = () =>
    `lease = new ${code.constant(leaseClassOf(element))}(lease.whole ?? lease, a);`;
  // The place is found after the checks, whose getters may have changed a `Vec`.
  const store = (stores: string) => `if (!(${inRange})) break fit; ${locate} ${open} ${stores}`;
  const iterators = Object.getPrototypeOf(Object.getPrototypeOf([].values()));
  const Special = code.compile<C>(`(() => {
    class Views {
      #elements;
      #index = 0;
      constructor(elements) { this.#elements = elements; }
      next() {
        const done = this.#index < 0 || this.#index >= this.#elements.length;
        let value;
        if (done) this.#index = -1;
        else value = this.#elements.at(this.#index++);
        return { value, done };
      }
    }
    Object.setPrototypeOf(Views.prototype, ${code.constant(iterators)});
    return class extends ${code.constant(Base)} {
      ${members}
      get length() { const lease = ${run.lease}; ${open} return ${run.length}; }
      set length(_) { ${code.constant(refuseLength)}(); }
      at(i) {
        if (!${emitExpected(code, inRange)}) return super.at(i);
        ${locate}
        ${open}
        ${isTracked(element) ? track() : ""}
        return ${emitView(code, element, 0)};
      }
      set(i, v) {
        ${emitStoreOr(code, element, store, "super.set(i, v);")}
      }
      iter() { return new Views(this); }
      [Symbol.iterator]() { return new Views(this); }
    };
  })()`);
  return Object.defineProperty(Special, "name", { value: Base.name });
}

/** Makes a `Base` for a run that never changes, from that run and then `Base`'s own arguments. */
export function specializer<A extends unknown[], R>(
  Base: new (...args: A) => R,
  finish?: (Class: { prototype: object }) => void,
): (element: Codec, lease: Lease, address: number, length: number, ...args: A) => R {
  type Special = new (lease: Lease, address: number, length: number, ...args: A) => R;
  refuseBrackets(Base);
  finish?.(Base);
  const [lowClasses, highClasses] = [new WeakMap<Codec, Special>(), new WeakMap<Codec, Special>()];
  return (element, lease, address, length, ...args) => {
    const low = isLow(address + length * element.size);
    const classes = low ? lowClasses : highClasses;
    let Special = classes.get(element);
    if (Special === undefined) {
      classes.set(element, Special = fixed<Special>(Base, element, low));
      finish?.(Special);
    }
    return new Special(lease, address, length, ...args);
  };
}

function fixed<C>(Base: { readonly name: string }, element: Codec, low: boolean): C {
  if (!mayGenerate()) return sharedFixed(Base, element);
  const run = { lease: "this.#lease", address: "this.#address", length: "this.#length", low };
  const code = new Code();
  // A private field that the constructor assigns is `undefined` first, and V8 then checks its type
  // at every use. So the arguments go round by `given`, to be the fields' first values.
  const given = code.constant([]);
  const members = `
    #length = ${given}.pop();
    #address = ${given}.pop();
    #lease = ${given}.pop();
    constructor(lease, address, length, ...args) {
      ${given}.push(lease, address, length);
      super(...args);
    }`;
  return subclass(code, Base, element, run, members);
}

import type { Guard } from "./cell.ts";
import type { Codec } from "./codec.ts";
import { Code, mayGenerate } from "./generate/code.ts";
import { emitElementAddress, isLow } from "./generate/element_address.ts";
import type { Parts, Viewer } from "./kind.ts";
import { checkIndex } from "./misfit.ts";
import { assign } from "./ops/assign.ts";
import { PLACE, type Viewed } from "./place_of.ts";
import { readPlace } from "./reader.ts";
import { emitStore, emitView } from "./record_view.ts";
import { openPlace, SharedView } from "./views.ts";

function elementsOf({ guard, codec, address }: Viewed): Parts {
  return codec.kind.parts!(guard.open(), address);
}

export function elementAt(viewed: Viewed, index: number): unknown {
  const parts = elementsOf(viewed);
  checkIndex(index, parts.count);
  return parts.codec(index).viewer(viewed.guard, viewed.address + parts.offset(index));
}

export function setElement(viewed: Viewed, index: number, value: unknown): void {
  const parts = elementsOf(viewed);
  checkIndex(index, parts.count);
  const path = { parent: { key: viewed.codec }, key: index };
  assign(viewed.guard, parts.codec(index), viewed.address + parts.offset(index), value, path);
}

export function* iterate<V>(
  elements: { readonly length: number; at(index: number): V },
): Generator<V, undefined> {
  for (let index = 0; index < elements.length; index++) yield elements.at(index);
}

class ElementsView extends SharedView {
  get length(): number {
    return elementsOf(this[PLACE]()).count;
  }

  at(index: number): unknown {
    return elementAt(this[PLACE](), index);
  }

  set(index: number, value: unknown): void {
    setElement(this[PLACE](), index, value);
  }

  read(): unknown {
    return readPlace(openPlace(this[PLACE]()));
  }

  [Symbol.iterator](): Iterator<unknown> {
    return iterate(this);
  }
}

/** Makes `elements[0] = x` throw, which in untyped code would write to no memory. */
export function refuseBrackets(prototype: object): void {
  const refuse = () => {
    throw new TypeError("Cannot use [index] on elements in memory: call at() or set()");
  };
  Object.defineProperty(prototype, 0, { set: refuse });
}

refuseBrackets(ElementsView.prototype);

/**
 * Gives, for each element type, a subclass of `Base` with its own `length`, `at` and `set`: shared
 * methods would see every type in the program, and V8 would inline none. The subclass is built
 * with the guard, the address and the length, and then `Base`'s own arguments.
 */
export function specializer<A extends unknown[], R>(
  Base: new (...args: A) => R,
): (element: Codec, guard: Guard, address: number, length: number, ...args: A) => R {
  type Special = new (guard: Guard, address: number, length: number, ...args: A) => R;
  const [lowClasses, highClasses] = [new WeakMap<Codec, Special>(), new WeakMap<Codec, Special>()];
  return (element, guard, address, length, ...args) => {
    if (!mayGenerate()) return new Base(...args);
    const low = isLow(address + length * element.size);
    const classes = low ? lowClasses : highClasses;
    let Special = classes.get(element);
    if (Special === undefined) {
      classes.set(element, Special = subclass<Special>(Base, element, low));
    }
    return new Special(guard, address, length, ...args);
  };
}

function subclass<C>(Base: { readonly name: string }, element: Codec, low: boolean): C {
  const code = new Code();
  const inRange = `typeof i === "number" && (i | 0) === i && i >= 0 && i < this.#length`;
  const locate = `const g = this.#guard, a = ${
    emitElementAddress("this.#address", element.size, low)
  };`;
  const Special = code.compile<C>(`class extends ${code.constant(Base)} {
    #guard;
    #address;
    #length;
    constructor(guard, address, length, ...args) {
      super(...args);
      this.#guard = guard;
      this.#address = address;
      this.#length = length;
    }
    get length() { this.#guard.view; return this.#length; }
    at(i) {
      if (!(${inRange})) return super.at(i);
      ${locate}
      const d = g.view;
      return ${emitView(code, element, 0)};
    }
    set(i, v) {
      if (${inRange}) {
        ${locate}
        ${emitStore(code, element, 0)}
      }
      super.set(i, v);
    }
  }`);
  return Object.defineProperty(Special, "name", { value: Base.name });
}

const makeView = specializer(ElementsView);

export function sliceViewer(codec: Codec, element: Codec, length: number): Viewer {
  return (guard, address) => makeView(element, guard, address, length, guard, address, codec);
}

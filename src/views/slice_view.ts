import { Code, mayGenerate } from "../codec/code.ts";
import type { Codec, Parts, Viewer } from "../codec/codec.ts";
import { checkIndex } from "../codec/misfit.ts";
import { type Lease, type LeasedPlace, PLACE } from "../codec/place.ts";
import type { Input, Plain, View } from "../codec/type.ts";
import { assign } from "../engine/assign.ts";
import { emitElementAddress, isLow } from "../engine/element_address.ts";
import { readPlace, viewerOf } from "../engine/read.ts";
import { emitStore, emitView } from "./record_view.ts";
import { type TypedArrayOf, typedArrayOver } from "./typed_array.ts";
import { refuseBrackets } from "./unknown_keys.ts";
import { openPlace, SharedView } from "./view.ts";

/** The elements of an array or a slice, seen in place. */
export interface SliceView<T> extends Iterable<View<T>> {
  /** How many elements there are. */
  readonly length: number;
  /** A view of one element. An index outside `0` to `length - 1` throws. */
  at(index: number): View<T>;
  /** Writes one element, and drops the old one. */
  set(index: number, value: Input<T>): void;
  /** A detached copy of the elements. */
  read(): Plain<T>[];
  /**
   * A typed array over elements that are numbers, with no copy. Nothing checks it: it must not
   * outlive them, and it becomes empty when their memory grows.
   */
  typedArray(): TypedArrayOf<T>;
}

function elementsOf({ lease, codec, address }: LeasedPlace): Parts {
  return codec.kind.parts!(lease.open(), address);
}

export function elementAt(viewed: LeasedPlace, index: number): unknown {
  const parts = elementsOf(viewed);
  checkIndex(index, parts.count);
  return viewerOf(parts.codec(index))(viewed.lease, viewed.address + parts.offset(index));
}

export function setElement(viewed: LeasedPlace, index: number, value: unknown): void {
  const parts = elementsOf(viewed);
  checkIndex(index, parts.count);
  const path = { parent: { key: viewed.codec }, key: index };
  assign(viewed.lease, parts.codec(index), viewed.address + parts.offset(index), value, path);
}

export function* iterate<V>(
  elements: { readonly length: number; at(index: number): V },
): Generator<V, undefined> {
  for (let index = 0; index < elements.length; index++) yield elements.at(index);
}

/** Without a setter, code that is not in strict mode would get no error. */
function refuseLength(): never {
  throw new TypeError("Cannot assign the length of elements in memory");
}

class ElementsView extends SharedView {
  get length(): number {
    return elementsOf(this[PLACE]()).count;
  }

  set length(_: number) {
    refuseLength();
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

  typedArray(): ArrayBufferView {
    return typedArrayOver(this[PLACE]());
  }

  [Symbol.iterator](): Iterator<unknown> {
    return iterate(this);
  }
}

/**
 * Gives, for each element type, a subclass of `Base` with its own `length`, `at` and `set`: shared
 * methods would see every type in the program, and V8 would inline none. The subclass is built
 * with the lease, the address and the length, and then `Base`'s own arguments.
 */
export function specializer<A extends unknown[], R>(
  Base: new (...args: A) => R,
): (element: Codec, lease: Lease, address: number, length: number, ...args: A) => R {
  type Special = new (lease: Lease, address: number, length: number, ...args: A) => R;
  refuseBrackets(Base);
  const [lowClasses, highClasses] = [new WeakMap<Codec, Special>(), new WeakMap<Codec, Special>()];
  return (element, lease, address, length, ...args) => {
    if (!mayGenerate()) return new Base(...args);
    const low = isLow(address + length * element.size);
    const classes = low ? lowClasses : highClasses;
    let Special = classes.get(element);
    if (Special === undefined) {
      classes.set(element, Special = subclass<Special>(Base, element, low));
    }
    return new Special(lease, address, length, ...args);
  };
}

function subclass<C>(Base: { readonly name: string }, element: Codec, low: boolean): C {
  const code = new Code();
  const inRange = `typeof i === "number" && (i | 0) === i && i >= 0 && i < this.#length`;
  const locate = `const lease = this.#lease, a = ${
    emitElementAddress("this.#address", element.size, low)
  };`;
  const Special = code.compile<C>(`class extends ${code.constant(Base)} {
    #lease;
    #address;
    #length;
    constructor(lease, address, length, ...args) {
      super(...args);
      this.#lease = lease;
      this.#address = address;
      this.#length = length;
    }
    get length() { this.#lease.view; return this.#length; }
    set length(_) { ${code.constant(refuseLength)}(); }
    at(i) {
      if (!(${inRange})) return super.at(i);
      ${locate}
      const d = lease.view;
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

const makeView = /* @__PURE__ */ specializer(ElementsView);

export function sliceViewer(codec: Codec, element: Codec, length: number): Viewer {
  return (lease, address) => makeView(element, lease, address, length, lease, address, codec);
}

import type { Code } from "../../codec/code.ts";
import type { Store } from "../../codec/codec.ts";
import { define } from "../../codec/descriptor.ts";
import { CHECKED, type Key, type Kind, type Reader, type Writer } from "../../codec/kind.ts";
import { misfit, type Path, wrongType } from "../../codec/misfit.ts";
import type { ShapeDetails } from "../../codec/shape.ts";
import type { ScalarType } from "../../codec/type.ts";
import type { Target } from "../../layout/target.ts";
import type { MemoryView, Region } from "../../memory/memory.ts";

/** All that tells one scalar from another. */
export interface Scalar<V> {
  readonly size: number;
  /** The `typeof` of its values. */
  readonly type: "number" | "bigint" | "boolean" | "string" | "undefined";
  readonly zero: V;
  /** Whether `get` may throw. */
  readonly checked?: boolean;
  fits(value: V): boolean;
  /** Why a value does not fit. */
  complain(value: V): string;
  get(view: MemoryView, address: number): V;
  set(view: MemoryView, address: number, value: V): void;
  key?(value: V): Key;
  /** For values that JSON lacks. `fromJson` passes on what it does not know. */
  toJson?(value: V): unknown;
  fromJson?(json: unknown): unknown;
  /** The `DataView` methods' suffix and the code for `fits`, to be inlined in place of calls. */
  readonly inline?: { readonly method: string; fits(value: string): string };
}

class ScalarKind<V> implements Kind {
  readonly size: number;
  readonly align: number;
  readonly traits: number;
  readonly weight = 1;
  readonly #name: string;
  readonly #scalar: Scalar<V>;

  constructor(name: string, scalar: Scalar<V>) {
    this.#name = name;
    this.#scalar = scalar;
    this.size = scalar.size;
    this.align = Math.max(scalar.size, 1);
    this.traits = scalar.checked ? CHECKED : 0;
  }

  readonly store: Store = (into, at, value) => {
    const scalar = this.#scalar;
    const actual: string = typeof value;
    if (actual !== scalar.type || !scalar.fits(value as V)) return false;
    scalar.set(into.view, at, value as V);
    return true;
  };

  write(writer: Writer, offset: number, given: unknown, path: Path): void {
    const scalar = this.#scalar;
    const value = (writer.mode === "json" && scalar.fromJson ? scalar.fromJson(given) : given) as V;
    const actual: string = typeof value;
    if (actual !== scalar.type) {
      throw wrongType(path, scalar.type === "undefined" ? scalar.type : `a ${scalar.type}`, value);
    }
    if (!scalar.fits(value)) throw misfit(path, RangeError, scalar.complain(value));
    const { view } = writer.memory;
    // Another field of a union may have given this NaN its bits.
    if (Number.isNaN(value) && Number.isNaN(scalar.get(view, offset))) return;
    scalar.set(view, offset, value);
  }

  read(reader: Reader, memory: Region, address: number): unknown {
    const scalar = this.#scalar;
    const value = scalar.get(memory.view, address);
    return reader.mode === "json" && scalar.toJson ? scalar.toJson(value) : value;
  }

  blank(): V {
    return this.#scalar.zero;
  }

  shape(): ShapeDetails {
    return { form: "scalar", scalar: this.#name.startsWith("*") ? "ptr" : this.#name };
  }

  key(memory: Region, address: number): Key {
    const value = this.#scalar.get(memory.view, address);
    return this.#scalar.key?.(value) ?? value as Key;
  }

  check(memory: Region, address: number): void {
    this.#scalar.get(memory.view, address);
  }

  emitRead(code: Code, at: number): string {
    const { inline, get } = this.#scalar;
    return inline
      ? `d.get${inline.method}(a + ${at}, true)`
      : `${code.constant(get)}(d, a + ${at})`;
  }

  emitWrite(code: Code, value: string, at: number): string {
    const { inline, type, fits, set } = this.#scalar;
    const condition = inline?.fits(value) ?? `${code.constant(fits)}(${value})`;
    code.require(`typeof ${value} === "${type}" && ${condition}`);
    return inline
      ? `d.set${inline.method}(a + ${at}, ${value}, true);`
      : `${code.constant(set)}(d, a + ${at}, ${value});`;
  }
}

export function scalar<V, N extends string>(
  name: N,
  on: (target: Target) => Scalar<V>,
): ScalarType<V, N> {
  return define({
    form: "scalar",
    name: () => name,
    kind: (target) => new ScalarKind(name, on(target)),
  });
}

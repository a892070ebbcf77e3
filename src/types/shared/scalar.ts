import type { Codec, Load, Store } from "../../codec/codec.ts";
import { define } from "../../codec/descriptor.ts";
import { CHECKED, type Key, type Kind, type Reader, type Writer } from "../../codec/kind.ts";
import { type Path, writeError, wrongType } from "../../codec/messages.ts";
import type { ShapeDetails } from "../../codec/shape.ts";
import type { ScalarType } from "../../codec/type.ts";
import type { Code } from "../../fast/code.ts";
import type { Target } from "../../layout/target.ts";
import type { MemoryView, Region } from "../../memory/memory.ts";

/** How a scalar's values stand for whole numbers, so that a bitfield can hold them. */
export interface IntegerCoding<V> {
  readonly signed: boolean;
  /** The widest bitfield, if that is not all of its bits. */
  readonly bits?: number;
  /** Every value, if a bitfield must have room for them all. */
  readonly all?: readonly V[];
  to(value: V): number | bigint;
  /** Throws for a number that stands for no value. */
  from(integer: number | bigint): V;
}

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
  /** Sets only the bytes that `get` will look at, where `set` also clears others. */
  setSparingly?(view: MemoryView, address: number, value: V): void;
  key?(value: V): Key;
  /** For values that JSON lacks. `fromJson` passes on what it does not know. */
  toJson?(value: V): unknown;
  fromJson?(json: unknown): unknown;
  /** Turns another way to say a value into the value, and passes on what it does not know. */
  convert?(given: unknown): unknown;
  /** What to do instead, for a value of another type that is a likely mistake. */
  advise?(given: unknown): string | undefined;
  readonly integer?: IntegerCoding<V>;
  /** Code to stand in place of calls. It has the view `d`, and is given expressions. */
  readonly inline?: {
    fits(value: string): string;
    get(address: string): string;
    set(address: string, value: string): string;
    /** The suffix of the `DataView` methods, if one call of those is all there is to it. */
    readonly method?: string;
  };
}

/** The code for a number that one method of `DataView` reads, and another writes. */
export function inlineMethod(
  method: string,
  fits: (value: string) => string,
  isLittleEndian = true,
): NonNullable<Scalar<unknown>["inline"]> {
  return {
    method,
    fits,
    get: (address) => `d.get${method}(${address}, ${isLittleEndian})`,
    set: (address, value) => `d.set${method}(${address}, ${value}, ${isLittleEndian});`,
  };
}

/** The scalar behind a number, a `bool`, a `char` or an enum without fields. */
export function scalarOf({ kind }: Codec): Scalar<unknown> | undefined {
  return (kind as { scalar?: Scalar<unknown> }).scalar;
}

export class ScalarKind<V> implements Kind {
  readonly size: number;
  readonly align: number;
  readonly traits: number;
  readonly weight = 1;
  readonly scalar: Scalar<V>;
  readonly load: Load;
  readonly store: Store;
  readonly #shape: ShapeDetails;

  constructor(
    scalar: Scalar<V>,
    shape: ShapeDetails,
    align = Math.max(scalar.size, 1),
    traits = 0,
  ) {
    this.scalar = scalar;
    this.#shape = shape;
    this.size = scalar.size;
    this.align = align;
    this.traits = traits | (scalar.checked ? CHECKED : 0);
    // Over constants, so that V8 can inline them into a view's accessors.
    const { type, fits, get, set } = scalar;
    this.load = (memory, address) => get(memory.view, address);
    this.store = (into, at, value) => {
      const actual: string = typeof value;
      if (actual !== type || !fits(value as V)) return false;
      set(into.view, at, value as V);
      return true;
    };
  }

  write(writer: Writer, offset: number, given: unknown, path: Path): void {
    const { scalar } = this;
    const parsed = writer.mode === "json" && scalar.fromJson ? scalar.fromJson(given) : given;
    const value = (scalar.convert ? scalar.convert(parsed) : parsed) as V;
    const actual: string = typeof value;
    if (actual !== scalar.type) {
      const expected = scalar.type === "undefined" ? scalar.type : `a ${scalar.type}`;
      throw wrongType(path, expected, value, scalar.advise?.(value));
    }
    if (!scalar.fits(value)) throw writeError(path, RangeError, scalar.complain(value));
    const { view } = writer.memory;
    // Another field of a union may have given this NaN its bits, or lie past this text's NUL.
    if (Number.isNaN(value) && Number.isNaN(scalar.get(view, offset))) return;
    (scalar.setSparingly ?? scalar.set)(view, offset, value);
  }

  read(reader: Reader, memory: Region, address: number): unknown {
    const { scalar } = this;
    const value = scalar.get(memory.view, address);
    return reader.mode === "json" && scalar.toJson ? scalar.toJson(value) : value;
  }

  blank(): V {
    return this.scalar.zero;
  }

  shape(): ShapeDetails {
    return this.#shape;
  }

  key(memory: Region, address: number): Key {
    const value = this.scalar.get(memory.view, address);
    return this.scalar.key?.(value) ?? value as Key;
  }

  check(memory: Region, address: number): void {
    this.scalar.get(memory.view, address);
  }

  emitRead(code: Code, at: number): string {
    const { inline, get } = this.scalar;
    return inline?.get(`a + ${at}`) ?? `${code.constant(get)}(d, a + ${at})`;
  }

  emitWrite(code: Code, value: string, at: number): string {
    const { inline, type, fits, set } = this.scalar;
    const condition = inline?.fits(value) ?? `${code.constant(fits)}(${value})`;
    code.require(`typeof ${value} === "${type}" && ${condition}`);
    return inline?.set(`a + ${at}`, value) ?? `${code.constant(set)}(d, a + ${at}, ${value});`;
  }
}

export function scalar<V, N extends string>(
  name: N,
  on: (target: Target, name: string) => Scalar<V>,
): ScalarType<V, N> {
  const shape = { form: "scalar", scalar: name.startsWith("*") ? "ptr" : name } as const;
  return define({
    form: "scalar",
    name: () => name,
    kind: (target) => new ScalarKind(on(target, name), shape),
  });
}

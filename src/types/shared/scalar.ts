import type { Codec } from "../../codec/codec.ts";
import { define } from "../../codec/descriptor.ts";
import { CHECKED, type Key, type Kind } from "../../codec/kind.ts";
import { writeError, wrongType } from "../../codec/messages.ts";
import type { ShapeDetails } from "../../codec/shape.ts";
import type { ScalarType } from "../../codec/type.ts";
import type { Target } from "../../layout/target.ts";
import type { MemoryView } from "../../memory/memory.ts";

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

export function scalarKind<V>(
  scalar: Scalar<V>,
  shape: ShapeDetails,
  align = Math.max(scalar.size, 1),
): Kind & { readonly scalar: Scalar<V> } {
  // Constants, so that V8 can inline them into a view's accessors.
  const { size, type, fits, get, set, inline } = scalar;
  return {
    scalar,
    size,
    align,
    traits: scalar.checked ? CHECKED : 0,
    weight: 1,
    write(writer, offset, given, path) {
      const parsed = writer.mode === "json" && scalar.fromJson ? scalar.fromJson(given) : given;
      const value = (scalar.convert ? scalar.convert(parsed) : parsed) as V;
      const actual: string = typeof value;
      if (actual !== type) {
        const expected = type === "undefined" ? type : `a ${type}`;
        throw wrongType(path, expected, value, scalar.advise?.(value));
      }
      if (!fits(value)) throw writeError(path, RangeError, scalar.complain(value));
      const { view } = writer.memory;
      // Another field of a union may have given this NaN its bits, or lie past this text's NUL.
      if (Number.isNaN(value) && Number.isNaN(get(view, offset))) return;
      (scalar.setSparingly ?? set)(view, offset, value);
    },
    read(reader, memory, address) {
      const value = get(memory.view, address);
      return reader.mode === "json" && scalar.toJson ? scalar.toJson(value) : value;
    },
    blank: () => scalar.zero,
    shape: () => shape,
    key(memory, address) {
      const value = get(memory.view, address);
      return scalar.key?.(value) ?? value as Key;
    },
    check: (memory, address) => get(memory.view, address),
    load: (memory, address) => get(memory.view, address),
    store(into, at, value) {
      const actual: string = typeof value;
      if (actual !== type || !fits(value as V)) return false;
      set(into.view, at, value as V);
      return true;
    },
    emitRead: (code, at) => inline?.get(`a + ${at}`) ?? `${code.constant(get)}(d, a + ${at})`,
    emitWrite(code, value, at) {
      const condition = inline?.fits(value) ?? `${code.constant(fits)}(${value})`;
      code.require(`typeof ${value} === "${type}" && ${condition}`);
      return inline?.set(`a + ${at}`, value) ?? `${code.constant(set)}(d, a + ${at}, ${value});`;
    },
  };
}

export function scalar<V, N extends string>(
  name: N,
  on: (target: Target, name: string) => Scalar<V>,
): ScalarType<V, N> {
  const shape = { form: "scalar", scalar: name.startsWith("*") ? "ptr" : name } as const;
  return define({
    form: "scalar",
    name: () => name,
    kind: (target) => scalarKind(on(target, name), shape),
  });
}

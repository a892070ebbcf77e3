/** A descriptor from `t`: a type's layout, and how its values are read, written and dropped. */
export interface Type {
  /** Its name in messages, close to Rust's. */
  readonly name: string;
  /** False for `t.slice`, `t.str`, `t.cstr` and `t.any`, which live only in a box. */
  readonly sized: boolean;
}

/** A type whose size is known, so that it can be a field, an element or a stage. */
export interface SizedType extends Type {
  /** Always true. */
  readonly sized: true;
}

/**
 * The four TypeScript types of a descriptor's values. It exists only for the type checker.
 * @internal
 */
export interface Forms<In, Out = In, Seen = Out, Data = Out> {
  /** See {@link Input}. */
  readonly input: In;
  /** See {@link Output}. */
  readonly output: Out;
  /** See {@link View}. */
  readonly view: Seen;
  /** See {@link Plain}. */
  readonly plain: Data;
}

/**
 * One of a descriptor's {@link Forms}.
 * @internal
 */
export type Form<T, K extends keyof Forms<unknown>> = T extends
  { readonly "~forms": { readonly [P in K]: infer V } } ? V
  : unknown;

/** What may be written as a `T`: plain data, with handles where something is to be moved in. */
export type Input<T> = Form<T, "input">;

/** A `T` moved out of memory: plain data, with an owning handle for each box and resource. */
export type Output<T> = Form<T, "output">;

/** A `T` seen in place: reading and assigning its fields goes to memory. */
export type View<T> = Form<T, "view">;

/** A detached copy of a `T`, as plain data throughout. */
export type Plain<T> = Form<T, "plain">;

/** The fields of a struct, a union or an enum's variant, in order. */
export type Fields = Readonly<Record<string, SizedType>>;

/** A type whose value is one JavaScript value in every form. `Name` tells `u8` from `f32`. */
export interface ScalarType<V, Name extends string = string> extends SizedType {
  /** Its name in messages. */
  readonly name: Name;
  /** For the type checker only. */
  readonly "~forms": Forms<V>;
}

/**
 * The fields of a struct, a union or a variant, seen in place.
 * @internal
 */
export type RecordView<F> = { -readonly [K in keyof F]: View<F[K]> } & { readonly "~fields"?: F };

/** The type of `t.struct`. */
export interface StructType<F> extends SizedType {
  /** For the type checker only. */
  readonly "~forms": Forms<
    { readonly [K in keyof F]: Input<F[K]> },
    { -readonly [K in keyof F]: Output<F[K]> },
    RecordView<F>,
    { -readonly [K in keyof F]: Plain<F[K]> }
  >;
  /** For the type checker only. */
  readonly "~fields": F;
}

/** The type of `t.union`. One field goes in; every field comes out, and may go back in. */
export interface UnionType<F> extends SizedType {
  /** For the type checker only. */
  readonly "~forms": Forms<
    { [K in keyof F]: { readonly [Only in K]: Input<F[K]> } }[keyof F],
    { readonly [K in keyof F]: Plain<F[K]> },
    RecordView<F>
  >;
}

/** The type of `t.enum` with fields. */
export interface EnumType<V> extends SizedType {
  /** For the type checker only. */
  readonly "~forms": Forms<
    { [K in keyof V]: { readonly tag: K } & Input<StructType<V[K]>> }[keyof V],
    { [K in keyof V]: { tag: K } & Output<StructType<V[K]>> }[keyof V],
    { [K in keyof V]: { readonly tag: K } & View<StructType<V[K]>> }[keyof V],
    { [K in keyof V]: { tag: K } & Plain<StructType<V[K]>> }[keyof V]
  >;
}

/** The type of `t.option`. */
export interface OptionType<T> extends SizedType {
  /** For the type checker only. */
  readonly "~some": T;
  /** For the type checker only. */
  readonly "~forms": Forms<Input<T> | null, Output<T> | null, View<T> | null, Plain<T> | null>;
}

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
}

/** The type of `t.array`. */
export interface ArrayType<T, N> extends SizedType {
  /** For the type checker only. */
  readonly "~forms": Forms<Iterable<Input<T>>, Output<T>[], SliceView<T>, Plain<T>[]>;
  /** For the type checker only. */
  readonly "~element": T;
  /** For the type checker only. */
  readonly "~length": N;
}

/** The type of `t.slice`. */
export interface SliceType<T> extends Type {
  /** Always false. */
  readonly sized: false;
  /** For the type checker only. */
  readonly "~forms": Forms<Iterable<Input<T>>, Output<T>[], SliceView<T>, Plain<T>[]>;
  /** For the type checker only. */
  readonly "~element": T;
}

/** The type of `t.str` and `t.cstr`. */
export interface TextType<Name> extends Type {
  /** `"str"` or `"CStr"`. */
  readonly name: Name & string;
  /** Always false. */
  readonly sized: false;
  /** For the type checker only. */
  readonly "~forms": Forms<string>;
}

/** The type of `t.any`. Nothing goes in but through `intoAny()`. */
export interface AnyType extends Type {
  /** Always `"dyn Any"`. */
  readonly name: "dyn Any";
  /** Always false. */
  readonly sized: false;
  /** For the type checker only. */
  readonly "~forms": Forms<never, unknown>;
}

/** The type of `t.lazy`. */
export interface LazyType<F> extends SizedType {
  /** For the type checker only. */
  readonly "~forms": F extends () => { readonly "~forms": infer Inner } ? Inner : never;
  /** For the type checker only. */
  readonly "~lazy": F;
}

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
export type Input<T> = T extends { readonly "~accepts": infer V } ? V : Form<T, "input">;

/** A `T` moved out of memory: plain data, with an owning handle for each box and resource. */
export type Output<T> = Form<T, "output">;

/** A `T` seen in place: reading and assigning its fields goes to memory. */
export type View<T> = Form<T, "view">;

/** A detached copy of a `T`, as plain data throughout. */
export type Plain<T> = Form<T, "plain">;

/** A type whose value is one JavaScript value in every form. `Name` tells `u8` from `f32`. */
export interface ScalarType<V, Name extends string = string> extends SizedType {
  /** Its name in messages. */
  readonly name: Name;
  /** For the type checker only. */
  readonly "~forms": Forms<V>;
}

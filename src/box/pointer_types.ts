import type {
  ArrayType,
  Forms,
  Input,
  OptionType,
  Plain,
  SizedType,
  SliceType,
} from "../types/type.ts";
import type { Box } from "./box.ts";
import type { EvolveBox } from "./evolve_box.ts";

/**
 * `T` with each `t.lazy` replaced by the type that it stands for, as far as the next struct or enum.
 * @internal
 */
export type Resolved<T> = T extends { readonly "~lazy": () => infer R } ? R
  : T extends { readonly "~element": infer E; readonly "~length": infer N }
    ? ArrayType<Resolved<E>, N>
  : T extends { readonly "~element": infer E } ? SliceType<Resolved<E>>
  : T extends { readonly "~some": infer E } ? OptionType<Resolved<E>>
  : T extends { readonly "~pointee": infer E } ? BoxType<Resolved<E>>
  : T;

/** The type of `t.box`. */
export interface BoxType<T> extends SizedType {
  /** For the type checker only. */
  readonly "~pointee": T;
  /** For the type checker only. */
  readonly "~forms": Forms<
    Input<T> | Box<T> | Box<Resolved<T>>,
    Box<Resolved<T>>,
    Box<Resolved<T>>,
    Plain<T>
  >;
}

/** The type of `t.evolveBox`. */
export interface EvolveBoxType<S extends readonly SizedType[], P extends number> extends SizedType {
  /** For the type checker only. */
  readonly "~forms": Forms<
    Input<S[P]> | EvolveBox<S, P>,
    EvolveBox<S, P>,
    EvolveBox<S, P>,
    Plain<S[P]>
  >;
}

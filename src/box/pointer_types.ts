import type { Forms, Input, Plain, Resolved, SizedType } from "../types/type.ts";
import type { Box } from "./box.ts";
import type { EvolveBox } from "./evolve_box.ts";

/** The type of `t.box`. */
export interface BoxType<T> extends SizedType {
  /** For the type checker only. */
  readonly "~forms": Forms<
    Input<T> | Box<Resolved<T>>,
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

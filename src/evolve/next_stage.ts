import type { StageLayout } from "../box/stages.ts";
import type { Codec } from "../codec/codec.ts";

/**
 * The stage after `P`, or `never` after the last.
 * @internal
 */
export type NextStage<S extends readonly unknown[], P, Before extends unknown[] = []> = S extends
  readonly [unknown, ...infer Rest]
  ? Before["length"] extends P ? Rest extends [] ? never : [...Before, unknown]["length"] & number
  : NextStage<Rest, P, [...Before, unknown]>
  : never;

/**
 * A callback from stage `P` to the next one, or `never` after the last.
 * @internal
 */
export type Evolution<S extends readonly unknown[], P, F> = [NextStage<S, P>] extends [never]
  ? never
  : F;

export function nextCodec(call: string, { codecs, stages }: StageLayout, stage: number): Codec {
  if (stage + 1 < codecs.length) return codecs[stage + 1];
  throw new TypeError(`Cannot call ${call}: this is the last stage of ${stages.name}`);
}

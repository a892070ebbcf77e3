/** A success, from {@link ok}. */
export interface Ok<V> {
  /** Always true. */
  readonly ok: true;
  /** What was made. */
  readonly value: V;
}

/** A failure, from {@link err}. */
export interface Err<E> {
  /** Always false. */
  readonly ok: false;
  /** What went wrong. */
  readonly error: E;
}

/** What a `try` method returns, and what its callback gives it. */
export type Result<V, E> = Ok<V> | Err<E>;

/**
 * The errors among a callback's results.
 * @internal
 */
export type ErrorOf<R> = R extends Err<infer E> ? E : never;

/**
 * Makes a successful {@link Result}.
 *
 * @example
 * ```ts
 * import { ok } from "@evolvebox/core";
 * import assert from "node:assert/strict";
 *
 * assert.deepEqual(ok(7), { ok: true, value: 7 });
 * ```
 */
export function ok<const V>(value: V): Ok<V> {
  return { ok: true, value };
}

/**
 * Makes a failed {@link Result}.
 *
 * @example
 * ```ts
 * import { err } from "@evolvebox/core";
 * import assert from "node:assert/strict";
 *
 * assert.deepEqual(err("too big"), { ok: false, error: "too big" });
 * ```
 */
export function err<E>(error: E): Err<E> {
  return { ok: false, error };
}

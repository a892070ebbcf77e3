import { define } from "../descriptor.ts";
import type { ScalarType } from "../type.ts";
import { HostKind } from "../kinds/host.ts";

const HOST = define<ScalarType<unknown>>({
  form: "host",
  uncloneable: "a t.host in it cannot be cloned",
  name: () => "Host",
  kind: (target) => new HostKind(target),
});

/**
 * Owns a JavaScript value, as `Box<dyn Fn>` owns a closure. Dropping it closes the value by
 * `Symbol.dispose`, `Symbol.asyncDispose`, an iterator's `return` or a stream's `cancel` or `close`,
 * whichever comes first, and lets go of it.
 *
 * @example
 * ```ts
 * import { Box, t } from "@evolvebox/core";
 * import assert from "node:assert/strict";
 *
 * using double = Box.new(t.host<(n: number) => number>(), (n) => n * 2);
 * assert.equal(double.value(21), 42);
 * ```
 */
export function host<V>(): ScalarType<V> {
  return HOST as ScalarType<V>;
}

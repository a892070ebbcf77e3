import { Descriptor, sizedDescriptorOf } from "../descriptor.ts";
import { checkFunction } from "../misfit.ts";
import type { Input, SizedType, Type } from "../type.ts";
import { checkOptions } from "../kinds/fields.ts";
import { ResourceKind, type ResourceOptions, type ResourceType } from "../kinds/resource.ts";

/**
 * A type with a destructor, laid out as `type`. A plain value goes in, and from then on it is
 * owned. It comes out as an {@link Owned} handle.
 *
 * @example
 * ```ts
 * import { Box, t } from "@evolvebox/core";
 * import assert from "node:assert/strict";
 *
 * const closed: number[] = [];
 * const Socket = t.resource(t.struct({ fd: t.i32 }), { drop: ({ fd }) => closed.push(fd) });
 * Box.new(t.slice(Socket), [{ fd: 3 }, { fd: 4 }]).drop();
 * assert.deepEqual(closed, [3, 4]);
 * ```
 */
export function resource<T extends SizedType, const Copy extends Input<T> = Input<T>>(
  type: T,
  options: ResourceOptions<T, Copy>,
): ResourceType<T> {
  const inner = sizedDescriptorOf(type, "t.resource");
  checkOptions(options, "t.resource", ["name", "drop", "clone"]);
  const hooks = { ...options } as ResourceOptions<unknown>;
  checkFunction("t.resource() with this drop", hooks.drop);
  if (hooks.clone !== undefined) checkFunction("t.resource() with this clone", hooks.clone);
  const self: Descriptor = new Descriptor({
    form: "resource",
    children: [inner],
    uncloneable: hooks.clone ? undefined : "a t.resource in it has no clone",
    name: () => hooks.name ?? `Resource<${inner.name}>`,
    kind: (target) => new ResourceKind(inner.codec(target), hooks, () => self.codec(target)),
  });
  return self as Type as ResourceType<T>;
}

import type { Codec } from "../codec/codec.ts";
import { describe } from "../codec/messages.ts";
import type { Cell } from "./cell.ts";

/**
 * Handles declare these as fields, since JavaScriptCore is slow to add a property by assignment where
 * a proxy lies behind. Each also has a place ahead of the proxy, for fields compiled to assignments.
 */
const OWN_KEYS = ["~cell", "~owner", "~address", "~generation", "~list", "~state"];

/**
 * Refuses `box[1] = 9` and `box.x = 9`, which would never reach memory. Any other property is the
 * program's to keep. A proxy behind every real member sees only the keys that a handle lacks.
 */
export function refuseLostWrites({ prototype }: { prototype: object }): unknown {
  for (const key of OWN_KEYS) {
    Object.defineProperty(prototype, key, { writable: true, configurable: true });
  }
  const guard = new Proxy({}, {
    set(target, key, value, handle: { "~cell": Cell }) {
      const isOwner = typeof key === "string" && "value" in handle &&
        // A prototype has no value: this is a program that adds a method to every box.
        !Object.hasOwn(handle, "constructor");
      if (isOwner && (isIndex(key) || hasField(handle["~cell"].codec, key))) {
        throw forgottenValue(handle.constructor.name, key);
      }
      return Reflect.set(target, key, value, handle);
    },
  });
  return Object.setPrototypeOf(prototype, guard);
}

/** The error for a write to a handle that was meant for its value. */
export function forgottenValue(handle: string, key: string): TypeError {
  const form = isIndex(key) ? `.value.set(${key}, …)` : ".value";
  return new TypeError(`Cannot write ${describe(key)} on the ${handle} itself: use ${form}`);
}

function isIndex(key: string): boolean {
  return /^-?\d+$/.test(key);
}

function hasField({ kind }: Codec, key: string): boolean {
  if (kind.inner !== undefined) return hasField(kind.inner, key);
  if (kind.variants !== undefined && key === "tag") return true;
  const records = kind.variants ?? [kind.fields ?? kind.members];
  return records.some((parts) => parts?.names.includes(key));
}

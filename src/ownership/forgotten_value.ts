import type { Codec } from "../codec/codec.ts";
import { describe } from "../codec/messages.ts";
import { VIEW_KEY } from "../codec/place.ts";
import type { Cell } from "./cell.ts";

/**
 * Handles declare these as fields, since JavaScriptCore is slow to add a property by assignment where
 * a proxy lies behind. Each also has a place ahead of the proxy, for fields compiled to assignments.
 */
const OWN_KEYS = ["~cell", "~owner", "~address", "~generation", "~list", "~state"];

const WITH_LENGTH = ["array", "slice", "str", "cstr", "chars", "string", "growableString", "vec"];

/**
 * Refuses `box.x`, `box.length` and `box[1] = 9`, which would never reach memory. Any other property
 * is the program's to keep. A proxy behind every real member sees only the keys that a handle lacks.
 */
export function catchForgottenValue({ prototype }: { prototype: object }): unknown {
  for (const key of [...OWN_KEYS, VIEW_KEY]) {
    Object.defineProperty(prototype, key, { writable: true, configurable: true });
  }
  const guard = new Proxy({}, {
    get(target, key, handle) {
      // `await` asks everything for its `then`.
      if (key in target || key === "then" || !isMeantForValue(handle, key)) {
        return Reflect.get(target, key, handle);
      }
      throw forgottenValue(handle.constructor.name, key, "read");
    },
    set(target, key, value, handle) {
      if (isMeantForValue(handle, key)) throw forgottenValue(handle.constructor.name, key);
      return Reflect.set(target, key, value, handle);
    },
  });
  return Object.setPrototypeOf(prototype, guard);
}

/** The error for using a handle in place of its value. */
export function forgottenValue(handle: string, key: string, action = "write"): TypeError {
  const element = action === "write" ? `.value.set(${key}, …)` : `.value.at(${key})`;
  const form = isIndex(key) ? element : ".value";
  return new TypeError(`Cannot ${action} ${describe(key)} on the ${handle} itself: use ${form}`);
}

/** `Symbol.toPrimitive` for handles and views. WebAssembly would take their NaN for the address 0. */
export function asText(text: string, hint: string): string {
  if (hint !== "number") return text;
  throw new TypeError(`Cannot use ${text} as a number: pass addressOf() of it, or read its value`);
}

function isMeantForValue(handle: { "~cell": Cell }, key: string | symbol): key is string {
  // A prototype has no value, and nor has the copy that Jest makes for a diff.
  const isOwner = "value" in handle && Object.hasOwn(handle, VIEW_KEY);
  return typeof key === "string" && isOwner &&
    (isIndex(key) || hasField(handle["~cell"].codec, key));
}

function isIndex(key: string): boolean {
  return /^-?\d+$/.test(key);
}

function hasField({ kind, type }: Codec, key: string): boolean {
  if (kind.inner !== undefined) return hasField(kind.inner, key);
  if (key === "length" && WITH_LENGTH.includes(type.recipe.form)) return true;
  if (kind.variants !== undefined && key === "tag") return true;
  const records = kind.variants ?? [kind.fields ?? kind.members];
  return records.some((parts) => parts?.names.includes(key));
}

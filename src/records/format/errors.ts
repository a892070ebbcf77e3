import type { Descriptor } from "../../codec/descriptor.ts";
import { isInvalid, type Path, pathText } from "../../codec/messages.ts";

/** `action` completes "Cannot ...". */
export function refusal(action: string, reason: string): RangeError {
  return new RangeError(`Cannot ${action}: ${reason}`);
}

export function damaged(action: string, reason: string): RangeError {
  return refusal(action, `the data is damaged: ${reason}`);
}

/** Where messages start a path into a value. That of a slice starts at its element's name. */
export function rootOf(type: Descriptor): Path {
  const isSlice = type.recipe.form === "slice";
  const { name } = isSlice ? type.children[0] : type;
  return { key: { name: isSlice && name.includes("{") ? "record" : name } };
}

/** Bytes that are no value. It gathers the way to them as it is thrown outwards. */
export class InvalidValue {
  readonly reason: string;
  /** Whether the value is sound, and only too large for its new place. */
  readonly isTooLarge: boolean;
  readonly keys: Path["key"][] = [];

  constructor(reason: string, isTooLarge = false) {
    this.reason = reason;
    this.isTooLarge = isTooLarge;
  }

  /** The fault in words. `first` is the index of the first element of the slice that held it. */
  explain(type: Descriptor, first: number): string {
    const keys = this.keys.toReversed();
    if (typeof keys[0] === "number") keys[0] += first;
    const path = keys.reduce<Path>((parent, key) => ({ parent, key }), rootOf(type));
    return `at ${pathText(path)}, ${this.reason}`;
  }
}

/** What a kind's own check has thrown, without the words that `explain` replaces. */
export function reasonOf(error: Error): string {
  return error.message.replace(/^Cannot (read|write) .*?: /s, "");
}

/** Notes that an error came from the part `key`, if it is about the bytes. */
export function atKey(error: unknown, key?: Path["key"]): unknown {
  const thrown = isInvalid(error) ? new InvalidValue(reasonOf(error as Error)) : error;
  if (thrown instanceof InvalidValue && key !== undefined) thrown.keys.push(key);
  return thrown;
}

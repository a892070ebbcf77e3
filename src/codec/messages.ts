import { shown } from "../layout/shown.ts";
import { OwnershipError } from "../memory/errors.ts";

/** Where a value lies within the one being written. The first step is a type. */
export interface Path {
  readonly parent?: Path;
  readonly key: string | number | { readonly name: string };
}

/** Lets a handle say what it is in a message, without this file knowing handles. */
export const LABEL: unique symbol = /* @__PURE__ */ Symbol("label");

const SHOWN_STEPS = 12;
const SHOWN_CHARACTERS = 40;

function stepText(key: Path["key"]): string {
  if (typeof key === "number") return `[${key}]`;
  if (typeof key === "object") return key.name.includes("{") ? "value" : key.name;
  return /^[\p{ID_Start}$_][\p{ID_Continue}$]*$/u.test(key)
    ? `.${key}`
    : `[${JSON.stringify(key)}]`;
}

export function pathText(path: Path): string {
  const keys: Path["key"][] = [];
  for (let step: Path | undefined = path; step !== undefined; step = step.parent) {
    keys.push(step.key);
  }
  keys.reverse();
  const text = (part: Path["key"][]) => part.map(stepText).join("");
  if (keys.length <= 2 * SHOWN_STEPS) return text(keys);
  const skipped = keys.length - 2 * SHOWN_STEPS;
  return `${text(keys.slice(0, SHOWN_STEPS))}…(${skipped} more)…${text(keys.slice(-SHOWN_STEPS))}`;
}

export function describe(value: unknown): string {
  if (typeof value === "string" && value.length > SHOWN_CHARACTERS) {
    return shown(`${value.slice(0, SHOWN_CHARACTERS)}…`);
  }
  if (typeof value === "object" && value !== null && LABEL in value) {
    return `a handle to ${value[LABEL]}`;
  }
  return value instanceof Promise ? "a promise" : shown(value);
}

/** The error for a value that does not fit where it is being written. */
export function writeError(
  path: Path,
  Failure: new (message: string) => Error,
  reason: string,
): Error {
  return new Failure(`Cannot write ${pathText(path)}: ${reason}`);
}

/** The error for writing a view that owns something, which would get a second owner. */
export function borrowedView(path: Path, type: string): Error {
  const remedy = "clone it with Box.cloneFromRef(type, view).intoInner()";
  return writeError(path, OwnershipError, `a view of ${type} is borrowed, so ${remedy}`);
}

export function wrongType(path: Path, expected: string, value: unknown, advice?: string): Error {
  const reason = `expected ${expected}, got ${describe(value)}`;
  return writeError(path, TypeError, advice === undefined ? reason : `${reason}. ${advice}`);
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !(LABEL in value);
}

export function checkIterable(value: unknown, path: Path): Iterable<unknown> {
  if (typeof value === "object" && value !== null && Symbol.iterator in value) {
    return value as Iterable<unknown>;
  }
  if (typeof value !== "string") throw wrongType(path, "an array or another iterable", value);
  throw wrongType(path, "an array, such as [...text] for a string's characters", value);
}

const invalids = /* @__PURE__ */ new WeakSet<object>();

/** The error for bytes that are no value of their type. */
export function invalid(type: string, reason: string): RangeError {
  const error = new RangeError(`Cannot read ${type}: ${reason}`);
  invalids.add(error);
  return error;
}

/** Whether an error came from `invalid`. */
export function isInvalid(error: unknown): boolean {
  return invalids.has(error as object);
}

export function checkFunction(call: string, f: unknown): void {
  if (typeof f === "function") return;
  throw new TypeError(`Cannot call ${call}: expected a function, got ${describe(f)}`);
}

export function checkIndex(index: number, length: number): void {
  if (Number.isInteger(index) && index >= 0 && index < length) return;
  const Failure = typeof index === "number" ? RangeError : TypeError;
  throw new Failure(`Cannot use the index ${describe(index)}: the length is ${length}`);
}

// What the calls of every area share.
import assert from "node:assert/strict";
import { AllocError } from "../../mod.ts";

export class Panic extends Error {
  name = "Panic";
}

export const tryName = (name) => `try${name[0].toUpperCase()}${name.slice(1)}`;
export const inputOf = (lib, { valueType, value }) => lib.input(valueType, value);
export const elementOf = (lib, step) => lib.types.of(step.type.inner.inner);

export function bind(lib, step, handle) {
  lib.handles.set(step.into, handle);
}

/** Calls a constructor, or its try twin. */
export function construct(lib, step, owner, name, ...args) {
  if (!step.try) return bind(lib, step, owner[name](...args));
  const result = owner[tryName(name)](...args);
  if (result.ok) return bind(lib, step, result.value);
  assert.ok(result.error instanceof AllocError);
  return "out of memory";
}

export const method = (lib, step, it) => bind(lib, step, it[step.op]());

export function* itemsOf(lib, step) {
  for (const item of step.value) yield lib.input(step.valueType.inner, item);
  if (step.throws) throw new Panic("iterator");
}

// Random types that can be stored, and random values of them.
import { Heap, TracingAllocator } from "../../mod.ts";
import { box, FIELD_NAMES, leaf, partType } from "../reference/types.ts";
import { assemble, atom, node, parseLeaf, unionField } from "../reference/values.ts";
import { literalOf } from "../model/literals.ts";
import { typeArbitrary } from "../model/type_arbitraries.ts";
import fc from "fast-check";

export const TARGETS = ["native64", "wasm32"];

/** The type, with something that can be stored in place of each part that cannot. */
function storable(type) {
  if (["host", "any", "ptr", "ref"].includes(type.kind)) return leaf("usize");
  if (type.kind === "resource") return box(storable(type.inner));
  const all = (types) => types.map(storable);
  return {
    ...type,
    ...type.inner && { inner: storable(type.inner) },
    ...type.fields && { fields: all(type.fields) },
    ...type.stages && { stages: all(type.stages) },
    ...type.variants && { variants: type.variants.map(all) },
  };
}

export const storableType = fc.oneof(
  { weight: 3, arbitrary: typeArbitrary({ growable: true }) },
  { weight: 1, arbitrary: typeArbitrary({ cOnly: true }) },
).map(storable);

function fromLiteral(type, literal) {
  if (type.kind === "union") return { ...atom(type, BigInt(literal.bits)), field: literal.field };
  if (typeof literal === "string") return atom(type, parseLeaf(type, literal));
  const { tag, parts = literal } = literal;
  return node(type, parts.map((part, at) => fromLiteral(partType(type, at, tag), part)), tag);
}

/** A value of the interpreter's. Its words fit both targets. */
export function randomValue(random, type, length) {
  const planner = { random, world: { target: "wasm32" }, movable: () => undefined };
  // Deep enough that no box is given as a handle.
  return fromLiteral(type, literalOf(planner, type, { depth: 3, length }));
}

/** What is written to make this value. */
export function inputOf(value) {
  const { type, parts, tag, data, field } = value;
  if (type.kind === "union") return { [FIELD_NAMES[field]]: unionField(type.fields[field], data) };
  return "data" in value ? data : assemble(type, parts.map(inputOf), tag);
}

/** Its blocks start out as anything but zeros, so that a byte that is not written shows. */
export function dirtyAllocator(target, options) {
  class Dirty extends Heap {
    allocate(size, align) {
      const address = super.allocate(size, align);
      this.memory.bytes(address, size).fill(0xa5);
      return address;
    }
  }
  return new TracingAllocator(new Dirty({ target }), options);
}

import type { Parts } from "../codec/codec.ts";
import { describe } from "../codec/messages.ts";
import type { Place } from "../codec/place.ts";
import { readPlace } from "./read.ts";
import { partOf, pointeeOf } from "./walk.ts";

const DEEPEST = 8;
const MOST_ELEMENTS = 100;

function formatLeaf(value: unknown): string {
  if (typeof value === "string") return JSON.stringify(value);
  if (typeof value === "function") return `[Function: ${value.name || "anonymous"}]`;
  if (value instanceof Error) return `[${value}]`;
  if (typeof value === "object" && value !== null) {
    return `[${value.constructor?.name ?? "Object"}]`;
  }
  return Object.is(value, -0) ? "-0" : describe(value);
}

function formatParts(place: Place, parts: Parts, depth: number): string {
  const { style, count, names, label } = parts;
  const part = (index: number, depth: number) => formatValue(partOf(place, parts, index), depth);
  if (style === "wrapper") return count === 0 ? "null" : part(0, depth);
  if (style === "record" && count === 0) return label ?? "{}";
  const shown = depth >= DEEPEST ? 0 : style === "run" ? Math.min(count, MOST_ELEMENTS) : count;
  const prefix = (index: number) => style === "run" ? "" : `${names[index]}: `;
  const items = Array.from({ length: shown }, (_, index) => prefix(index) + part(index, depth + 1));
  if (shown < count) items.push(shown > 0 ? `… ${count - shown} more` : "…");
  const list = items.join(", ");
  return style === "run" ? `[${list}]` : `${label === undefined ? "" : `${label} `}{ ${list} }`;
}

/** Close to Rust's `Debug`. It stops at a depth and a length, and never throws. */
export function formatValue(place: Place, depth = 0): string {
  const { memory, address, codec: { kind } } = place;
  try {
    if (kind.pointee !== undefined) {
      if (depth >= 2 * DEEPEST) return "…";
      const block = pointeeOf(place);
      // A chain of bare boxes has no record or run to count its depth.
      const isChain = !["struct", "enum", "array", "slice"].includes(block.codec.type.recipe.form);
      return formatValue(block, isChain ? depth + 1 : depth);
    }
    const parts = kind.members ?? kind.parts?.(memory, address);
    return parts === undefined ? formatLeaf(readPlace(place)) : formatParts(place, parts, depth);
  } catch (error) {
    return `<${(error as Error).message}>`;
  }
}

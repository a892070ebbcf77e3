import type { Code } from "../codec/code.ts";
import { freeBlock, type Site } from "../codec/place.ts";
import type { Layout } from "../layout/layout.ts";
import { attempt, combine } from "../memory/errors.ts";

/** Expressions for the layout and the region of a value's own block, and for allocating it. */
export interface OwnBlock {
  readonly layout: string;
  readonly home: string;
  readonly allocate: string;
}

/** A block that is absent, or not yet allocated, has no address. */
type Made = readonly [Layout, number | undefined];

/** Frees the blocks, last first, and returns what to throw. */
function undo(site: Site, made: readonly Made[], error: unknown): unknown {
  const errors = [error];
  for (const [layout, address] of made.toReversed()) {
    if (address) attempt(errors, () => freeBlock(site, address, layout));
  }
  return combine(errors);
}

/**
 * Statements that follow the checks: they allocate the value's inner blocks from `allocator`, then its
 * own block if it is to have one, and set `d` to the view of `home`. `check` follows the allocator's last
 * call. If they throw, nothing is left allocated.
 */
export function emitAllocation(code: Code, own?: OwnBlock, check = ""): string {
  const { blocks, moves } = code;
  // Written out, so that this call learns only the allocators of this type.
  const allocate = (codec: string) =>
    `${codec}.size === 0 ? ${codec}.align : allocator.allocate(${codec}.size, ${codec}.align, ${codec})`;
  const steps = [
    ...blocks.map(({ codec, address }) =>
      `if (${codec} !== undefined) ${address} = ${allocate(codec)};`
    ),
    own ? `a = ${own.allocate};` : "",
    // The allocator is user code, and may have reset the arena or consumed a handle.
    "d = home.view;",
    check,
    ...moves.map((cell) => `if (${cell} !== undefined) ${cell}.claim(call);`),
  ].join("\n");
  if (blocks.length + moves.length === 0) return steps;
  const made = blocks.map(({ codec, address }) => `[${codec}, ${address}]`);
  if (own) made.push(`[${own.layout}, a]`);
  return `try { ${steps} } catch (error) {
    throw ${code.constant(undo)}({ allocator, home }, [${made.join()}], error);
  }`;
}

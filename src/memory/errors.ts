import type { Layout } from "../layout/layout.ts";

/**
 * An allocator could not supply a block.
 *
 * @example
 * ```ts
 * import { AllocError, Box, Heap, t } from "@evolvebox/core";
 * import assert from "node:assert/strict";
 *
 * const small = new Heap({ limit: 1024 });
 * assert.throws(() => Box.newZeroedSlice(t.u8, 4096, small), AllocError);
 * ```
 */
export class AllocError extends Error {
  /** Always `"AllocError"`. */
  override name = "AllocError";
  /** The block that was asked for. */
  readonly layout: Layout;

  /** Reports that no block of `layout` could be had, and why. */
  constructor(layout: Layout, reason: string, options?: ErrorOptions) {
    super(`Cannot allocate ${layout.size} bytes aligned to ${layout.align}: ${reason}`, options);
    this.layout = { size: layout.size, align: layout.align };
  }
}

/**
 * A use that Rust's borrow checker would have refused: after a move, a drop or a reset, or of a
 * box that belongs to something else.
 *
 * @example
 * ```ts
 * import { Box, OwnershipError, t } from "@evolvebox/core";
 * import assert from "node:assert/strict";
 *
 * const box = Box.new(t.u8, 1);
 * box.intoInner();
 * assert.throws(() => box.value, OwnershipError);
 * ```
 */
export class OwnershipError extends Error {
  /** Always `"OwnershipError"`. */
  override name = "OwnershipError";
}

const CHAINED = "An error was thrown while cleaning up after another";

/** Chains errors as `using` does: the latest is `error`, and all before it are `suppressed`. */
export function combine(errors: readonly unknown[]): unknown {
  return errors.reduce((suppressed, error) =>
    typeof SuppressedError === "function"
      ? new SuppressedError(error, suppressed, CHAINED)
      : Object.assign(new Error(CHAINED), { name: "SuppressedError", error, suppressed })
  );
}

export function throwAny(errors: readonly unknown[]): void {
  if (errors.length > 0) throw combine(errors);
}

/** Runs one part of a clean-up that must go on whatever this part does. */
export function attempt(errors: unknown[], action: () => void): void {
  try {
    action();
  } catch (error) {
    errors.push(error);
  }
}

import { describe } from "../../codec/messages.ts";
import { isAlignment } from "../../layout/layout.ts";
import { checkOptionNames } from "../../memory/options.ts";

/** Refuses an option that is misspelt, rather than lay the type out without it. */
export function checkOptions(options: unknown, use: string, known: readonly string[]): void {
  checkOptionNames(options, use, known);
  const { name } = options as { name?: unknown };
  if (name === undefined || (typeof name === "string" && name !== "")) return;
  throw new TypeError(`Cannot use ${describe(name)} as the name of a type`);
}

export function checkAlignment(value: unknown, use: string, option = ""): void {
  if (isAlignment(value)) return;
  throw new RangeError(
    `Cannot use ${option}${describe(value)} in ${use}: an alignment is a power of two up to 2^29`,
  );
}

import { isLength } from "../layout/layout.ts";
import { shown } from "../layout/shown.ts";

/** Refuses a misspelt or misplaced option, rather than work without it. */
export function checkOptionNames(options: unknown, use: string, known: readonly string[]): void {
  const isRecord = typeof options === "object" && options !== null && !("allocate" in options);
  const unknown = isRecord ? Object.keys(options).find((key) => !known.includes(key)) : undefined;
  if (isRecord && unknown === undefined) return;
  const what = isRecord ? `the option ${JSON.stringify(unknown)}` : "this argument";
  throw new TypeError(`Cannot use ${what}: ${use} takes { ${known.join(", ")} }`);
}

export function checkFlag(option: string, value: unknown, use: string): boolean {
  if (typeof value === "boolean") return value;
  throw new TypeError(`Cannot use ${option}: ${shown(value)} in ${use}: it is true or false`);
}

export function checkByteCount(option: string, value: unknown): number {
  if (isLength(value) || value === Infinity) return value as number;
  throw new RangeError(`Cannot use the ${option} ${shown(value)}: it is a whole number of bytes`);
}

export function checkFunctions(owner: string, functions: Record<string, unknown>): void {
  for (const [name, value] of Object.entries(functions)) {
    if (typeof value === "function") continue;
    throw new TypeError(`Cannot make a ${owner}: ${name} must be a function, not ${typeof value}`);
  }
}

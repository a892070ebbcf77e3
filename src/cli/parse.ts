import { parseArgs } from "node:util";
import { type Command, type Invocation, type Option, UsageError } from "./command.ts";
import { COMMON_OPTIONS } from "./help.ts";

/** Reads the arguments against a command's options. The runtimes word their own errors apart. */
export function parseArguments(
  args: string[],
  own: Command["options"],
): Pick<Invocation, "positionals" | "values" | "lists" | "flags"> {
  const known = new Map<string, Option>(Object.entries({ ...own, ...COMMON_OPTIONS }));
  const options = Object.fromEntries([...known].map(([name, { value }]) => [
    name,
    { type: value ? "string" : "boolean", ...(name === "help" && { short: "h" }) } as const,
  ]));
  const { tokens, positionals } = parseArgs({ args, options, strict: false, tokens: true });

  const values: Record<string, string> = {};
  const lists: Record<string, string[]> = {};
  const flags = new Set<string>();
  for (const token of tokens) {
    if (token.kind !== "option") continue;
    const option = known.get(token.name);
    if (option === undefined) throw new UsageError(`Unknown option ${token.rawName}`);
    if (option.value === undefined) {
      if (token.value !== undefined) throw new UsageError(`${token.rawName} takes no value`);
      flags.add(token.name);
    } else if (!token.value || (!token.inlineValue && token.value.startsWith("--"))) {
      // `--backup --dry-run` must not migrate for real, into a backup named "--dry-run".
      throw new UsageError(`${token.rawName} needs a value: ${token.rawName} <${option.value}>`);
    } else if (option.rule?.accepts(token.value) === false) {
      throw new UsageError(`Cannot use ${token.rawName} ${token.value}: ${option.rule.remedy}`);
    } else if (option.repeats) (lists[token.name] ??= []).push(token.value);
    else values[token.name] = token.value;
  }
  return { positionals, values, lists, flags };
}

/** Refuses a missing, empty or extra argument. */
export function checkPositionals(given: readonly string[], declared: readonly string[]): void {
  if (given.length > declared.length) {
    throw new UsageError(`Unexpected argument ${given[declared.length]}`);
  }
  for (const [at, name] of declared.entries()) {
    if (given[at] === "") throw new UsageError(`The argument <${name.slice(1, -1)}> is empty`);
    if (given[at] === undefined && name[0] === "<") {
      throw new UsageError(`Missing argument ${name}`);
    }
  }
}

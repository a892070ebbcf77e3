import { dirname, join } from "node:path";
import { isListed, readText } from "./files.ts";
import type { Source } from "./names.ts";

/** The settings that bear on a migration, Flyway's or Diesel's. Each is true by default. */
const KEYS = [
  "shouldExecute",
  "executeInTransaction",
  "placeholderReplacement",
  "run_in_transaction",
];

/** The path of a migration's settings. Diesel's are for both directions, and Flyway's for one file. */
export function settingsPathOf({ form, path }: Source): string | undefined {
  const file = form === "folder" ? join(dirname(path), "metadata.toml") : `${path}.conf`;
  return form !== "module" && isListed(file) ? file : undefined;
}

/** The settings that are false, and why the migration cannot run if one says neither yes nor no. */
export function settingsOf(source: Source): { off: string[]; refusal?: string } {
  const path = settingsPathOf(source), values = new Map<string, string>();
  for (const line of path ? readText(path).toLowerCase().split(/[\r\n]/) : []) {
    const [, word, , value] = /^(\w+)[\s=:]*(["']?)(.*)\2$/.exec(line.split("#")[0].trim()) ?? [];
    values.set(word, value);
  }
  const valueOf = (key: string) => values.get(key.toLowerCase()) ?? "true";
  const odd = KEYS.find((key) => !/^(true|false)$/.test(valueOf(key)));
  const refusal = odd &&
    `its setting ${odd} is ${JSON.stringify(valueOf(odd))}. Make it true or false`;
  return { off: KEYS.filter((key) => valueOf(key) === "false"), refusal };
}

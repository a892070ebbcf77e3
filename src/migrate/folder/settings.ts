import { readText } from "./files.ts";
import type { Source } from "./names.ts";

const KEYS = [
  "shouldExecute",
  "executeInTransaction",
  "placeholderReplacement",
  "run_in_transaction",
] as const;

/** The settings that bear on a migration, Flyway's or Diesel's. The values are in lower case. */
export type FileSettings = { [Key in typeof KEYS[number]]?: string };

/** Reads the `key=value` lines of a migration's settings, in any case and with any spaces. */
export function settingsOf({ settingsPath }: Source): FileSettings {
  const settings: FileSettings = {};
  if (settingsPath === undefined) return settings;
  for (const line of readText(settingsPath).toLowerCase().split(/[\r\n]/)) {
    const [, word, value] = /^(\w+)[\s=:]*(.*)/.exec(line.split("#")[0].trim()) ?? [];
    const key = KEYS.find((key) => key.toLowerCase() === word);
    if (key) settings[key] = value.replace(/^(["'])(.*)\1$/, "$2");
  }
  return settings;
}

/** Why a migration with these settings cannot be run, if one of them says neither yes nor no. */
export function invalidSetting(settings: FileSettings): string | undefined {
  const key = KEYS.find((key) => !["true", "false", undefined].includes(settings[key]));
  if (key === undefined) return undefined;
  const fault = key === "shouldExecute" && settings[key]
    ? "a condition, and every database gets the same list"
    : JSON.stringify(settings[key]);
  return `its setting ${key} is ${fault}. Make it true or false`;
}
